"""Lots that a late report shows to have had no material, on a line that has gone on since.

Such a lot is dropped where it stands, and every other lot stays. So drops lie on top of the windows and leave their
timing alone: a subscriber is sent a drop after any plan that covers one of its lots.
"""

from collections.abc import Iterator, Sequence
from itertools import islice, takewhile

from msgspec.structs import replace

from stream_app.errors import Rejected, shown
from stream_app.limits import MAX_WINDOW_CYCLES
from stream_app.planner.chains.history import Drop, History, Lot, Outage
from stream_app.planner.chains.hits import ROUNDING, producing_lots
from stream_app.planner.chains.notice import Notice
from stream_app.planner.chains.prepared import PreparedChain


def line_went_on(prepared: PreparedChain, history: History, outage: Outage) -> bool:
    """Whether a lot was made between the outage's end and its report."""
    ends_at, now = prepared.end_of(outage), outage.reported_at
    return now is not None and ends_at < now and any(_made_between(prepared, history, ends_at, now))


def with_drop(prepared: PreparedChain, history: History, outage: Outage) -> History:
    """Drop the lots that start during `outage`, if any does."""
    drop = _filled(prepared, history, Drop(outage, prepared.end_of(outage)))
    return replace(history, drops=(*history.drops, drop)) if drop.lots else history


def drop_again(prepared: PreparedChain, history: History, from_cycle: int) -> History:
    """The lots from `from_cycle` on were planned again, so others may now start in the time of a drop."""
    drops = [replace(drop, lots=tuple(lot for lot in drop.lots if lot.cycle < from_cycle)) for drop in history.drops]
    for index, drop in enumerate(drops):
        if drop.until > prepared.scheduled_start(from_cycle):
            drops[index] = _filled(prepared, replace(history, drops=tuple(drops)), drop)
    return replace(history, drops=tuple(drops))


def after_its_drops(prepared: PreparedChain, outage: Outage, drops: Sequence[Drop]) -> Outage:
    """The part of an outage that the line waits for. It ran on through the time of the outage's drops."""
    start = outage.started_at
    for began, until in sorted((d.cause.started_at, d.until) for d in drops if d.cause.outage_id == outage.outage_id):
        if began <= start < until:
            start = until
    if start == outage.started_at:
        return outage
    return replace(outage, started_at=start, ended_by=prepared.end_of(outage))


def drop_notices(drops: Sequence[Drop], known: Sequence[Drop], sent: Sequence[Notice]) -> list[Notice]:
    """For the drops that subscribers do not know, or that the notices just `sent` overwrite."""
    overwritten, held = {cycle for notice in sent for cycle in notice.cycles}, {drop.lots for drop in known}
    return [
        Notice(drop.cause, dropped=drop.lots)
        for drop in drops
        if any(lot.cycle in overwritten for lot in drop.lots) or (drop.lots and drop.lots not in held)
    ]


def _filled(prepared: PreparedChain, history: History, drop: Drop) -> Drop:
    made = _made_between(prepared, history, drop.cause.started_at - ROUNDING, drop.until)
    lots = (*drop.lots, *islice(made, MAX_WINDOW_CYCLES + 1))
    if len(lots) > MAX_WINDOW_CYCLES:
        reason = f"Outage {shown(drop.cause.outage_id)} would drop more than {MAX_WINDOW_CYCLES:,} lots."
        raise Rejected("over_limit", f"{reason} That is the limit.")
    return replace(drop, lots=lots)


def _made_between(prepared: PreparedChain, history: History, start: int, end: int) -> Iterator[Lot]:
    dropped = history.dropped_cycles
    lots = takewhile(lambda lot: lot.starts_at < end, producing_lots(prepared, history, start))
    return (lot for lot in lots if lot.cycle not in dropped)
