"""How a later report of a dated outage replaces an earlier one, for both kinds of chain."""

from typing import ClassVar, TypeVar

import msgspec

from stream_app.errors import Rejected
from stream_app.limits import MAX_OUTAGE_DAYS
from stream_app.messages.fields import Status
from stream_app.messages.outage import OutageEvent, too_long
from stream_app.planner.instants import DAY, to_instant


class Report(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """An outage as last revised. Times are instants. Each model adds its own fields, with defaults."""

    outage_id: str
    material: str | None
    supplier: str | None
    status: Status
    started_at: int
    ends_at: int | None
    reported_at: int | None
    longest_days: ClassVar[int] = MAX_OUTAGE_DAYS

    def end(self, assumed_length: int) -> int:
        """The stated end, or else `assumed_length` after the start, or after a report that it is open beyond that."""
        if self.ends_at is not None:
            return self.ends_at
        assumed = self.started_at + assumed_length
        if self.status != "open" or (known := self.known_until()) is None or known < assumed:
            return assumed
        return min(known + assumed_length, self.started_at + self.longest_days * DAY)

    def known_until(self) -> int | None:
        """The latest instant at which it is known to have had its status."""
        return self.reported_at

    @property
    def estimate_passed(self) -> bool:
        """Whether it was reported open after its stated end. That end is still trusted, but plans warn."""
        if self.status != "open" or self.ends_at is None or self.reported_at is None:
            return False
        return self.reported_at > self.ends_at


R = TypeVar("R", bound=Report)


def revise(record: type[R], known: Report | None, event: OutageEvent) -> R | None:
    """The outage as a dated `event` leaves it, or None if a newer report is known.

    The fields that `record` adds to `Report` get their defaults. A cancellation keeps the dates that were known.
    Keep the cancellation of an unknown outage too, so that an older report which comes late finds it. Its dates are
    unchecked, and mean nothing.
    """
    reported_at = None if event.reported_at is None else to_instant(event.reported_at)
    if known is not None and known.reported_at is not None:
        if reported_at is None:
            reported_at = known.reported_at
        elif reported_at < known.reported_at:
            return None

    outage_id = event.outage_id or event.event_id
    if event.status == "cancelled" and known is not None:
        named = event if event.material or event.supplier else known
        return record(
            outage_id, named.material, named.supplier, "cancelled", known.started_at, known.ends_at, reported_at
        )
    ends_at: int | None
    if event.started_at is None:
        started_at = ends_at = reported_at or 0
    else:
        started_at = to_instant(event.started_at)
        ends_at = None if (end := event.end) is None else max(started_at, to_instant(end))
        if event.status != "cancelled" and end and (days := (to_instant(end) - started_at) / DAY) > record.longest_days:
            raise Rejected("over_limit", f"ends_at {too_long(end, days)}", "ends_at")
    return record(outage_id, event.material, event.supplier, event.status, started_at, ends_at, reported_at)
