"""Dated outages on a chain with `keep_past`, where no report moves a lot to before its `reported_at`.

The schedule then depends on what was known when, so the outages alone no longer give it. It is kept as a list of
stops: windows, each with the outage that caused it. A report leaves alone every lot that started before it, unless it
says that this lot had no material. The stops behind those lots are planned again, and none resumes before the report.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import partial

from msgspec.structs import replace

from stream_app.planner.chains.corrections import corrections
from stream_app.planner.chains.history import History, Outage, Window
from stream_app.planner.chains.hits import ROUNDING, Lot, can_stop_a_lot, first_lot_from, lot_starts, window_until
from stream_app.planner.chains.notice import Notice
from stream_app.planner.chains.prepared import PreparedChain


def apply_report(prepared: PreparedChain, history: History, revised: Outage) -> tuple[History, list[Notice]]:
    """`history` has `revised` among its outages already, and the stops of before the report."""
    open_cycle = _first_open_cycle(prepared, history, revised)
    count = len(history.stops)
    if open_cycle is not None:
        count = bisect_left(history.stops, open_cycle, key=lambda stop: _window(stop).first_cycle)
    stops = [_as_revised(prepared, stop, revised) for stop in history.stops[:count]]

    if open_cycle is not None:
        last = stops[-1] if stops else history.settled_hit
        previous, undone = last.window if last else None, history.stops[count:]
        causes = _causes(prepared, history.outages, [_with_status(stop, revised) for stop in undone])
        now = revised.reported_at
        resumes_at = first_lot_from(prepared, previous, prepared.schedule_start, open_cycle).starts_at
        if now is not None and resumes_at < now:
            # The line stood still from then until this report, even if no outage accounts for that any more.
            causes.append(replace(revised, started_at=resumes_at, held_until=now))
        solved = {(before, *_what_decides(prepared, stop)): _window(stop) for before, stop in _pairs(previous, undone)}
        stops += _plan(prepared, previous, causes, open_cycle, now, solved)

    after = replace(history, stops=tuple(stops))
    return after, _notices(history, after, revised, count)


def plan_again(prepared: PreparedChain, history: History) -> tuple[History, list[Notice]]:
    """For a new revision of the chain. The times that the line is known to have waited carry over too."""
    outages = tuple(outage.with_window(None) for outage in history.outages)
    stops = tuple(_plan(prepared, None, _causes(prepared, outages, history.stops), 0, None, {}))
    hit = {stop.outage_id for stop in stops}
    harmless = [outage for outage in outages if outage.outage_id not in hit and can_stop_a_lot(prepared, outage)]
    notices = [Notice(outage) for outage in (*harmless, *stops)]
    return History(outages, history.overdue, None, history.settled_until, stops), notices


def _first_open_cycle(prepared: PreparedChain, history: History, revised: Outage) -> int | None:
    """The first cycle that the report may change, if there is one."""
    cycles = [_window(stop).first_cycle for stop in history.stops if stop.outage_id == revised.outage_id]
    if revised.reported_at is not None and cycles:
        not_started = _next_lot(prepared, history, revised.reported_at).cycle
        cycles = [cycle for cycle in cycles if cycle >= not_started]
    if can_stop_a_lot(prepared, revised) and (ends_at := prepared.end_of(revised)) > revised.started_at:
        lot = _next_lot(prepared, history, revised.started_at - ROUNDING)
        if lot.starts_at < ends_at or revised.reported_at is None or lot.starts_at >= revised.reported_at:
            cycles.append(lot.cycle)
    return min(cycles, default=None)


def _next_lot(prepared: PreparedChain, history: History, instant: int) -> Lot:
    """The first lot of the whole schedule that starts at or after `instant`."""
    hits = history.hits
    count = bisect_left(hits, instant, key=lambda hit: _window(hit).starts_at)
    cycle = first_lot_from(prepared, hits[count - 1].window if count else None, instant).cycle
    if count < len(hits):
        cycle = min(cycle, _window(hits[count]).first_cycle)
    if history.settled_hit is not None:
        cycle = max(cycle, _window(history.settled_hit).first_cycle)
    return Lot(cycle, lot_starts(prepared, hits, [cycle])[cycle])


def _causes(prepared: PreparedChain, outages: Sequence[Outage], stops: Sequence[Outage]) -> list[Outage]:
    """What can hold up a lot: the outages, and those of `stops` in which the line waited for a report."""
    real = [
        outage for outage in outages if can_stop_a_lot(prepared, outage) and prepared.end_of(outage) > outage.started_at
    ]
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
            over = (other for other in causes if _end(prepared, other) < now)
            stop = replace(max(over, key=partial(_end, prepared)), started_at=cause.started_at, held_until=now)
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
        return notices
    stop = after.stops[own[-1]]
    if notices[0].restored_cycles:
        return [replace(notices[0], outage=stop), *notices[1:]]
    others = [notice for notice in notices if notice.outage is not revised]
    if own[-1] >= kept:
        return others
    # Its window is past, and stays. It is shown again unless that would undo a later window.
    following = after.stops[own[-1] + 1 : own[-1] + 2]
    if others or any(_window(later).first_cycle < _window(stop).cycles.stop for later in following):
        return [Notice(revised, comes_too_late=True), *others]
    return [Notice(stop)]


def _as_revised(prepared: PreparedChain, stop: Outage, revised: Outage) -> Outage:
    """A stop that lies in the past, with the news of its outage. It lasts as long as it did."""
    if stop.outage_id != revised.outage_id:
        return stop
    end = _end(prepared, stop)
    still_explained = revised.status != "cancelled" and prepared.end_of(revised) == end
    return replace(_with_status(stop, revised), held_until=None if still_explained else end)


def _with_status(stop: Outage, revised: Outage) -> Outage:
    if stop.outage_id != revised.outage_id:
        return stop
    fixed = {"material": stop.material, "supplier": stop.supplier, "started_at": stop.started_at}
    return replace(revised, **fixed, window=stop.window, held_until=stop.held_until)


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
