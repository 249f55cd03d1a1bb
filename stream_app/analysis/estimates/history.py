"""The outages of a log, each with its estimates and, if it is known, its true end."""

from collections.abc import Iterable
from typing import NamedTuple

from stream_app.messages.outage import OutageEvent
from stream_app.planner.instants import DAY, to_instant


class Estimate(NamedTuple):
    """Times are instants."""

    reported_at: int
    ends_at: int | None


class PastOutage(NamedTuple):
    event: OutageEvent
    """The latest, which says what was out."""
    started_at: int
    estimates: list[Estimate]
    """Of the reports that it was open, in order."""
    end: Estimate | None
    """The report that it was over."""


class Observation(NamedTuple):
    """A report of an open outage, and what came of it."""

    supplier: str | None
    stated_days: float | None
    """None if it had no estimate, or one that had passed."""
    true_days: float
    """If it has not ended, it has lasted at least so long."""
    has_ended: bool
    weight: float
    """Each outage has 1 to share among its reports."""


class History(NamedTuple):
    outages: list[PastOutage]
    """By their first report."""
    known_until: int

    @classmethod
    def of(cls, events: Iterable[OutageEvent]) -> "History":
        """Cancelled outages never happened, and those in the paper's form have no estimates."""
        reports: dict[tuple[str | None, str], list[OutageEvent]] = {}
        seen = set()
        for event in events:
            # An export has a supplier's event once for each chain.
            mark = event.event_id, event.supplier or event.chain_id, event.status, event.started_at, event.end
            if event.is_dated and mark not in seen:
                seen.add(mark)
                reports.setdefault((event.chain_id, event.outage_id or event.event_id), []).append(event)
        outages = [outage for outage in map(_outage, reports.values()) if outage is not None]
        times = (one.reported_at for outage in outages for one in (*outage.estimates, outage.end) if one)
        return cls(sorted(outages, key=lambda outage: outage.estimates[0].reported_at), max(times, default=0))

    def before(self, instant: int) -> "History":
        """As it was known then."""
        outages = []
        for outage in self.outages:
            if estimates := [one for one in outage.estimates if one.reported_at < instant]:
                end = outage.end if outage.end and outage.end.reported_at < instant else None
                outages.append(outage._replace(estimates=estimates, end=end))
        return History(outages, min(instant, self.known_until))

    def since(self, instant: int) -> "History":
        """The outages that were first reported then or later."""
        return self._replace(outages=[one for one in self.outages if one.estimates[0].reported_at >= instant])

    def time_of_share(self, share: float) -> int:
        """By which that share of the outages had been reported."""
        return self.outages[int(share * len(self.outages))].estimates[0].reported_at if self.outages else 0

    def observations(self) -> list[Observation]:
        found = []
        for outage in self.outages:
            end = self.known_until if outage.end is None else outage.end.ends_at or outage.end.reported_at
            for reported_at, ends_at in outage.estimates:
                if (since := max(reported_at, outage.started_at)) < end:
                    stated = None if ends_at is None or ends_at <= since else (ends_at - since) / DAY
                    true, weight = (end - since) / DAY, 1 / len(outage.estimates)
                    found.append(Observation(outage.event.supplier, stated, true, outage.end is not None, weight))
        return found


def _outage(events: list[OutageEvent]) -> PastOutage | None:
    reports, latest = [], 0
    for event in events:  # With no time of its own, a report is dated as the planner would date it.
        moment = event.reported_at or (event.end if event.status == "resolved" else None) or event.started_at
        at = latest if moment is None else to_instant(moment)
        latest = max(latest, at)
        reports.append(
            (Estimate(at if event.reported_at else latest, to_instant(event.end) if event.end else None), event)
        )
    reports.sort(key=lambda report: report[0].reported_at)
    (last, event), estimates = reports[-1], [estimate for estimate, one in reports if one.status == "open"]
    if event.status == "cancelled" or event.started_at is None or not estimates:
        return None
    return PastOutage(event, to_instant(event.started_at), estimates, last if event.status == "resolved" else None)
