"""Dated outages on a chain with `keep_past`, where no report moves a lot to before its `reported_at`.

The schedule then depends on what was known when, so the outages alone no longer give it. It is kept as a list of
stops: windows, each with the outage that caused it. A report leaves alone every lot that started before it, unless it
says that this lot had no material. If the line has gone on since, such a lot is dropped (see `drops.py`). If not, the
line has waited. The stops behind the lots that stay are planned again, and none resumes before the report.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import partial

from msgspec.structs import replace

from stream_app.planner.chains.corrections import corrections
from stream_app.planner.chains.drops import after_its_drops, drop_again, drop_notices, line_went_on, with_drop
from stream_app.planner.chains.history import Drop, History, Outage, Window, empty_window
from stream_app.planner.chains.hits import ROUNDING, can_stop_a_lot, first_lot_from, next_lot, window_until
from stream_app.planner.chains.notice import Notice
from stream_app.planner.chains.prepared import PreparedChain


def apply_report(prepared: PreparedChain, history: History, revised: Outage) -> tuple[History, list[Notice]]:
    """`history` has `revised` among its outages already, and the stops of before the report."""
    went_on = _is_real(prepared, revised) and line_went_on(prepared, history, revised)
    after = with_drop(prepared, history, revised) if went_on else history
    open_cycle = _first_open_cycle(prepared, history, revised, went_on=went_on)
    count = len(history.stops)
    if open_cycle is not None:
        count = bisect_left(history.stops, open_cycle, key=lambda stop: _window(stop).first_cycle)
    after = replace(after, stops=tuple(_as_revised(prepared, s, revised, after.drops) for s in history.stops[:count]))
    if open_cycle is not None:
        after = _plan_behind(prepared, after, history.stops[count:], revised, open_cycle)

    notices = _notices(history, after, revised, count)
    dropping = drop_notices(after.drops, history.drops, notices)
    if len(after.drops) > len(history.drops):
        notices = [notice for notice in notices if notice.cycles]
    return after, notices + dropping


def plan_again(prepared: PreparedChain, history: History) -> tuple[History, list[Notice]]:
    """For a new revision of the chain. The times in which the line waited, or lots were dropped, carry over too."""
    outages = tuple(outage.with_window(None) for outage in history.outages)
    after = History(outages, history.overdue, None, history.settled_until, drops=history.drops)
    stops = tuple(_plan(prepared, None, _causes(prepared, after, history.stops), 0, None, {}))
    after = drop_again(prepared, replace(after, stops=stops), 0)
    notices = [*map(Notice, stops), *drop_notices(after.drops, (), ())]
    hit = {notice.outage.outage_id for notice in notices}
    harmless = [outage for outage in outages if outage.outage_id not in hit and can_stop_a_lot(prepared, outage)]
    return after, [*map(Notice, harmless), *notices]


def _first_open_cycle(prepared: PreparedChain, history: History, revised: Outage, *, went_on: bool) -> int | None:
    """The first cycle that the report may move, if there is one."""
    cycles = [_window(stop).first_cycle for stop in history.stops if stop.outage_id == revised.outage_id]
    if revised.reported_at is not None and cycles:
        not_started = next_lot(prepared, history, revised.reported_at).cycle
        cycles = [cycle for cycle in cycles if cycle >= not_started]
    if not went_on and _is_real(prepared, rest := after_its_drops(prepared, revised, history.drops)):
        lot = next_lot(prepared, history, rest.started_at - ROUNDING)
        if lot.starts_at < prepared.end_of(rest) or rest.reported_at is None or lot.starts_at >= rest.reported_at:
            cycles.append(lot.cycle)
    return min(cycles, default=None)


def _plan_behind(
    prepared: PreparedChain, kept: History, undone: Sequence[Outage], revised: Outage, open_cycle: int
) -> History:
    """Add the stops from `open_cycle` on, which were `undone` for the report."""
    last = kept.stops[-1] if kept.stops else kept.settled_hit
    previous, now = last.window if last else None, revised.reported_at
    causes = _causes(prepared, kept, [_with_status(prepared, stop, revised) for stop in undone])
    resumes_at = first_lot_from(prepared, previous, prepared.schedule_start, open_cycle).starts_at
    if now is not None and resumes_at < now:
        # The line stood still from then until this report, even if no outage accounts for that any more.
        causes.append(_starting_at(prepared, revised, resumes_at, held_until=now))
    solved = {(before, *_what_decides(prepared, stop)): _window(stop) for before, stop in _pairs(previous, undone)}
    stops = (*kept.stops, *_plan(prepared, previous, causes, open_cycle, now, solved))
    return drop_again(prepared, replace(kept, stops=stops), open_cycle)


def _causes(prepared: PreparedChain, history: History, stops: Sequence[Outage]) -> list[Outage]:
    """What can hold up a lot: the outages, and those of `stops` in which the line waited for a report."""
    outages = (after_its_drops(prepared, outage, history.drops) for outage in history.outages)
    real = [outage for outage in outages if _is_real(prepared, outage)]
    return real + [stop for stop in stops if stop.held_until is not None]


def _plan(
    prepared: PreparedChain,
    previous: Window | None,
    causes: list[Outage],
    from_cycle: int,
    now: int | None,
    solved: dict[tuple[object, ...], Window],
) -> Iterator[Outage]:
    """The stops from `from_cycle` on. `solved` spares the solver the windows that stay as they were."""
    earliest = first_lot_from(prepared, previous, prepared.schedule_start, from_cycle).starts_at
    causes = [cause for cause in causes if _end(prepared, cause) > earliest]
    for cause in sorted(causes, key=lambda cause: (cause.started_at, cause.outage_id, -_end(prepared, cause))):
        lot = first_lot_from(prepared, previous, cause.started_at - ROUNDING, from_cycle)
        if lot.starts_at >= _end(prepared, cause):
            continue
        stop = cause
        if now is not None and _end(prepared, cause) < now:
            # One stop stands for all the outages that the line has waited out. It is named after the last to end.
            over = (other for other in causes if _end(prepared, other) <= now and other.held_until != now)
            stop = _starting_at(prepared, max(over, key=partial(_end, prepared)), cause.started_at, held_until=now)
        known = solved.get((previous, *_what_decides(prepared, stop)))
        if known is None or known.first_cycle != lot.cycle:
            known = window_until(prepared, previous, lot, _end(prepared, stop), stop)
        previous = known
        yield stop.with_window(known)


def _notices(before: History, after: History, revised: Outage, kept: int) -> list[Notice]:
    """The first `kept` stops have the same windows in both."""
    old = {(stop.outage_id, stop.window) for stop in before.stops[kept:]}
    new = {(stop.outage_id, stop.window) for stop in after.stops[kept:]}
    displaced = [_window(stop) for stop in before.stops[kept:] if (stop.outage_id, stop.window) not in new]
    dropped = after.dropped_cycles
    displaced += [empty_window(lot) for drop in before.drops for lot in drop.lots if lot.cycle not in dropped]
    # `corrections` reads one list of outages, in which the report stands for itself until a stop is found to.
    entries = (*after.stops[:kept], revised, *after.stops[kept:])
    changed = [
        index
        for index, entry in enumerate(entries[kept:], kept)
        if entry.outage_id == revised.outage_id or (entry.outage_id, entry.window) not in old
    ]
    notices = corrections(History(entries, (), after.settled_hit), revised, changed, displaced)

    own = [index for index, stop in enumerate(after.stops) if stop.outage_id == revised.outage_id]
    if not own:
        if any(drop.lots and drop.cause.outage_id == revised.outage_id for drop in after.drops):
            return [notice if notice.cycles else replace(notice, comes_too_late=True) for notice in notices]
        return notices
    stop = after.stops[own[-1]]
    if notices[0].restored_cycles:
        return [replace(notices[0], outage=stop), *notices[1:]]
    others = [notice for notice in notices if notice.outage is not revised]
    if own[-1] >= kept:
        return others
    # Its window is past, and stays. It is shown again unless that would undo a later window or a drop.
    following = after.stops[own[-1] + 1 : own[-1] + 2]
    overwritten = dropped.union(_window(later).first_cycle for later in following)
    if others or not overwritten.isdisjoint(_window(stop).cycles):
        return [Notice(revised, comes_too_late=True), *others]
    return [Notice(stop)] if len(after.drops) == len(before.drops) else []


def _as_revised(prepared: PreparedChain, stop: Outage, revised: Outage, drops: Sequence[Drop]) -> Outage:
    """A stop that lies in the past, with the news of its outage. It lasts as long as it did."""
    if stop.outage_id != revised.outage_id:
        return stop
    end = _end(prepared, stop)
    # A stop that its outage would not cause again, in a new revision of the chain, has to remember its own end.
    has_drops = any(drop.cause.outage_id == revised.outage_id for drop in drops)
    still_explained = revised.status != "cancelled" and prepared.end_of(revised) == end and not has_drops
    return replace(_with_status(prepared, stop, revised), held_until=None if still_explained else end)


def _with_status(prepared: PreparedChain, stop: Outage, revised: Outage) -> Outage:
    if stop.outage_id != revised.outage_id:
        return stop
    news = replace(revised, material=stop.material, supplier=stop.supplier, window=stop.window)
    return _starting_at(prepared, news, stop.started_at, held_until=stop.held_until)


def _starting_at(prepared: PreparedChain, outage: Outage, start: int, *, held_until: int | None) -> Outage:
    """An assumed end must not move with the start."""
    return replace(outage, started_at=start, ended_by=prepared.end_of(outage), held_until=held_until)


def _is_real(prepared: PreparedChain, outage: Outage) -> bool:
    return can_stop_a_lot(prepared, outage) and prepared.end_of(outage) > outage.started_at


def _end(prepared: PreparedChain, cause: Outage) -> int:
    return prepared.end_of(cause) if cause.held_until is None else cause.held_until


def _what_decides(prepared: PreparedChain, stop: Outage) -> tuple[object, ...]:
    return stop.material, stop.supplier, _end(prepared, stop)


def _pairs(previous: Window | None, stops: Sequence[Outage]) -> Iterator[tuple[Window | None, Outage]]:
    """Each stop with the window before it."""
    return zip((previous, *(stop.window for stop in stops)), stops, strict=False)


def _window(stop: Outage) -> Window:
    assert stop.window is not None
    return stop.window
