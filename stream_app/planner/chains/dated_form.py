"""Outages with dates, which may be revised, cancelled, and reported in any order.

The schedule is a function of the outages as last revised, applied in order of their start. An event edits that list,
and the outages behind the edit are planned again until the result rejoins the old one.
"""

import math
from bisect import bisect_left
from operator import attrgetter

from msgspec.structs import replace

from stream_app.errors import Rejected, shown
from stream_app.limits import MAX_YEARS_BEFORE_SCHEDULE
from stream_app.messages.fields import iso
from stream_app.messages.outage import OutageEvent
from stream_app.planner.chains.corrections import corrections
from stream_app.planner.chains.history import History, Outage, Window
from stream_app.planner.chains.notice import Notice
from stream_app.planner.chains.prepared import PreparedChain
from stream_app.planner.chains.windows import lot_times, open_window, resuming_at
from stream_app.planner.instants import DAY, YEAR, to_datetime, to_instant
from stream_app.planner.revisions import revise

_ROUNDING = 10
"""Microseconds by which someone else's computation of a lot's start may differ from ours."""
_order = attrgetter("started_at", "outage_id")
_EARLIEST = round(MAX_YEARS_BEFORE_SCHEDULE * 365.25 * DAY)


def apply_dated_form(prepared: PreparedChain, history: History, event: OutageEvent) -> tuple[History, list[Notice]]:
    outage_id = event.outage_id or event.event_id
    old_position = _find(history.outages, outage_id)
    known = _overdue(history, outage_id) if old_position is None else history.outages[old_position]
    if event.status != "cancelled" and event.started_at is not None:
        _check_start(prepared, history, outage_id, to_instant(event.started_at), is_known=known is not None)

    if (revised := revise(Outage, known, event)) is None:
        return history, []
    if event.status != "cancelled":
        revised = replace(revised, partial=event.is_partial)
    elif known is None:
        revised = _among_the_kept(prepared, history, revised)
    was_overdue = known is not None and old_position is None
    if was_overdue:
        history = replace(history, overdue=tuple(outage for outage in history.overdue if outage is not known))
    history, notices = _edit(prepared, history, old_position, revised)
    if was_overdue or _is_settled(history, revised.started_at):
        notices = [replace(notice, history_settled=True) for notice in notices]
    return history, notices


def plan_again(prepared: PreparedChain, history: History) -> tuple[History, list[Notice]]:
    """Carry the outages over to a new revision of the chain, and plan those that are not over when it starts."""
    outages, notices = [], []
    previous = None
    for kept in history.outages:
        outage = kept.with_window(_window_for(prepared, previous, kept))
        previous = outage.window or previous
        outages.append(outage)
        if _can_stop_a_lot(prepared, outage):
            notices.append(Notice(outage))
    return History(tuple(outages), history.overdue, None, history.settled_until), notices


def _among_the_kept(prepared: PreparedChain, history: History, cancelled: Outage) -> Outage:
    """Date the cancellation of an unknown outage so that it is not let go before the report that it overtook."""
    if cancelled.started_at >= prepared.schedule_start - _EARLIEST and not _is_settled(history, cancelled.started_at):
        return cancelled
    latest = history.outages[-1].started_at if history.outages else prepared.schedule_start
    return replace(cancelled, started_at=latest, ends_at=latest)


def _edit(
    prepared: PreparedChain, history: History, old_position: int | None, revised: Outage
) -> tuple[History, list[Notice]]:
    outages = list(history.outages)
    displaced = []
    if old_position is not None:
        displaced.append(outages.pop(old_position).window)
    position = bisect_left(outages, _order(revised), key=_order)
    outages.insert(position, revised)
    first, last = sorted((position, position if old_position is None else old_position))

    changed = []
    previous = old_previous = history.window_before(first)
    shift = 1 if old_position is None else 0
    for index in range(first, len(outages)):
        if index > last and previous == old_previous:
            break
        outage = outages[index]
        window = _window_for(prepared, previous, outage)
        if index == position or window != outage.window:
            displaced.append(outage.window)
            outages[index] = outage.with_window(window)
            changed.append(index)
        previous = window or previous
        if index - shift >= first:
            old_previous = history.outages[index - shift].window or old_previous

    edited = replace(history, outages=tuple(outages))
    return edited, corrections(edited, outages[position], changed, [window for window in displaced if window])


def _window_for(prepared: PreparedChain, previous: Window | None, outage: Outage) -> Window | None:
    if not _can_stop_a_lot(prepared, outage):
        return None
    ends_at = prepared.end_of(outage)
    cycle, planned_start = _first_lot_from(prepared, previous, outage.started_at - _ROUNDING)
    if planned_start >= ends_at or ends_at == outage.started_at:
        return None
    disrupted = prepared.disrupted(outage.material, outage.supplier)
    return resuming_at(open_window(prepared, previous, cycle, (ends_at - planned_start) / YEAR, disrupted), ends_at)


def _can_stop_a_lot(prepared: PreparedChain, outage: Outage) -> bool:
    return (
        outage.status != "cancelled"
        and prepared.end_of(outage) > prepared.schedule_start
        and bool(prepared.disrupted(outage.material, outage.supplier))
    )


def _first_lot_from(prepared: PreparedChain, previous: Window | None, instant: int) -> tuple[int, int]:
    """Cycle and planned start of the first lot that starts at or after `instant`.

    Only the last window matters: the lots before it start before its own outage did, and those after it are ideal.
    """
    cycle = max(0, math.floor((instant - prepared.schedule_start) / prepared.cycle_length))
    if previous is not None and cycle < previous.cycles.stop:
        for candidate, (start, _) in enumerate(lot_times(prepared, previous), previous.first_cycle):
            if start >= instant:
                return candidate, start
        cycle = previous.cycles.stop
    while prepared.scheduled_start(cycle) < instant:
        cycle += 1
    return cycle, prepared.scheduled_start(cycle)


def _find(outages: tuple[Outage, ...], outage_id: str) -> int | None:
    # Revisions are mostly of recent outages.
    for index in range(len(outages) - 1, -1, -1):
        if outages[index].outage_id == outage_id:
            return index
    return None


def _overdue(history: History, outage_id: str) -> Outage | None:
    position = _find(history.overdue, outage_id)
    return None if position is None else history.overdue[position]


def _is_settled(history: History, instant: int) -> bool:
    return history.settled_until is not None and instant <= history.settled_until


def _check_start(prepared: PreparedChain, history: History, outage_id: str, started_at: int, *, is_known: bool) -> None:
    if started_at < prepared.schedule_start - _EARLIEST:
        raise Rejected(
            "invalid_field",
            f"started_at is {_text(started_at)}, more than {MAX_YEARS_BEFORE_SCHEDULE} years before the chain's "
            f"schedule_start ({_text(prepared.schedule_start)}).",
            "started_at",
        )
    if not is_known and history.settled_until is not None and _is_settled(history, started_at):
        raise Rejected(
            "too_old",
            f"started_at is {_text(started_at)}, but the chain's history up to {_text(history.settled_until)} is "
            f"settled. Outage {shown(outage_id)} is too old to be added or revised.",
            "started_at",
        )


def _text(instant: int) -> str:
    return iso(to_datetime(instant))
