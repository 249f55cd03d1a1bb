"""How a later report of a dated outage replaces an earlier one, for both kinds of chain."""

from typing import TypeVar

import msgspec

from stream_app.messages.fields import Status
from stream_app.messages.outage import OutageEvent
from stream_app.planner.instants import to_instant


class Report(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """An outage as last revised. Times are instants. Each model adds its own fields, with defaults."""

    outage_id: str
    material: str | None
    supplier: str | None
    status: Status
    started_at: int
    ends_at: int | None
    reported_at: int | None

    def end(self, assumed_length: int) -> int:
        """The stated end, or else the assumed one."""
        return self.started_at + assumed_length if self.ends_at is None else self.ends_at


R = TypeVar("R", bound=Report)


def revise(record: type[R], known: Report | None, event: OutageEvent) -> R | None:
    """The outage as a dated `event` leaves it, or None if a newer report is known."""
    assert event.started_at is not None
    reported_at = None if event.reported_at is None else to_instant(event.reported_at)
    if known is not None and known.reported_at is not None:
        if reported_at is None:
            reported_at = known.reported_at
        elif reported_at < known.reported_at:
            return None
    started_at, ends_at = to_instant(event.started_at), None if (end := event.end) is None else to_instant(end)
    outage_id = event.outage_id or event.event_id
    return record(outage_id, event.material, event.supplier, event.status, started_at, ends_at, reported_at)
