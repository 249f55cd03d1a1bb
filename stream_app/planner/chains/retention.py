"""Keeps a chain's history bounded, by the log's own time."""

from msgspec.structs import replace

from stream_app.limits import KEPT_HISTORY_DAYS, KEPT_OUTAGES_AT_LEAST, KEPT_OUTAGES_AT_MOST, KEPT_OVERDUE_OUTAGES
from stream_app.planner.chains.history import History, Outage
from stream_app.planner.chains.prepared import PreparedChain
from stream_app.planner.instants import DAY


def settle(prepared: PreparedChain, history: History) -> History:
    """Let go of the outages that ended long ago, except for what still carries over and those never closed."""
    outages = history.outages
    if len(history.stops) > KEPT_OUTAGES_AT_MOST:
        history = _without_old_stops(history)
    if len(history.drops) > KEPT_OUTAGES_AT_MOST:
        history = replace(history, drops=history.drops[-KEPT_OUTAGES_AT_MOST:])
    if len(outages) <= KEPT_OUTAGES_AT_LEAST:
        return history
    # The latest start is no safe "now": one mistyped year would settle everything.
    horizon = outages[-KEPT_OUTAGES_AT_LEAST].started_at - KEPT_HISTORY_DAYS * DAY
    count = max(0, len(outages) - KEPT_OUTAGES_AT_MOST)
    while prepared.end_of(outages[count]) < horizon:
        count += 1
    if count == 0:
        return history

    latest = outages[count - 1].started_at
    settled_until = latest if history.settled_until is None else max(latest, history.settled_until)
    settled = History(
        outages[count:],
        _with_overdue(history.overdue, outages[:count]),
        history.hit_before(count),
        settled_until,
        history.stops,
        history.drops,
    )
    return _without_old_drops(_without_old_stops(settled), settled_until)


def _without_old_drops(history: History, settled_until: int) -> History:
    """The window that still carries over is still shown, so it keeps its drops."""
    shown = history.settled_hit.window.cycles if history.settled_hit and history.settled_hit.window else ()
    drops = [d for d in history.drops if d.until > settled_until or any(lot.cycle in shown for lot in d.lots)]
    return replace(history, drops=tuple(drops))


def _without_old_stops(history: History) -> History:
    stops = history.stops
    count = max(0, len(stops) - KEPT_OUTAGES_AT_MOST)
    while count < len(stops) and history.settled_until is not None and stops[count].started_at <= history.settled_until:
        count += 1
    return replace(history, settled_hit=stops[count - 1], stops=stops[count:]) if count else history


def _with_overdue(overdue: tuple[Outage, ...], settled: tuple[Outage, ...]) -> tuple[Outage, ...]:
    """Some monitors never close an outage. Of those with a stated end, years ago, only the latest are kept."""
    still_open = [outage.with_window(None) for outage in settled if outage.status == "open"]
    if not still_open:
        return overdue
    kept = [*overdue, *still_open]
    with_end = [index for index, outage in enumerate(kept) if outage.ends_at is not None]
    for index in reversed(with_end[:-KEPT_OVERDUE_OUTAGES]):
        del kept[index]
    return tuple(kept)
