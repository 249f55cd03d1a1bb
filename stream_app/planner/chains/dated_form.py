"""Outages with dates, which may be revised, cancelled, and reported in any order.

The schedule is a function of the outages as last revised, applied in order of their start. An event edits that list,
and the outages behind the edit are planned again until the result rejoins the old one. A chain that keeps its past
has the same list, but its schedule is planned in `kept_past.py`.
"""

from bisect import bisect_left, insort
from operator import attrgetter

from msgspec.structs import replace

from stream_app.errors import Rejected, shown
from stream_app.limits import MAX_OUTAGE_DAYS, MAX_YEARS_BEFORE_SCHEDULE
from stream_app.messages.fields import iso
from stream_app.messages.outage import OutageEvent
from stream_app.planner.chains import kept_past
from stream_app.planner.chains.corrections import corrections
from stream_app.planner.chains.history import History, Outage, Window
from stream_app.planner.chains.hits import ROUNDING, can_stop_a_lot, first_lot_from, lot_starts, window_until
from stream_app.planner.chains.notice import Notice
from stream_app.planner.chains.prepared import PreparedChain
from stream_app.planner.instants import DAY, to_datetime, to_instant
from stream_app.planner.revisions import revise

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
        revised = replace(
            revised,
            partial=event.is_partial,
            had_possible_ends=event.has_possible_ends,
            ended_by=_ended_by(prepared, known, revised),
        )
    elif known is None:
        revised = _among_the_kept(prepared, history, revised)
    was_overdue = known is not None and old_position is None
    if was_overdue:
        history = replace(history, overdue=tuple(outage for outage in history.overdue if outage is not known))
    if prepared.keeps_past:
        outages = [outage for outage in history.outages if outage is not known]
        insort(outages, revised, key=_order)
        history, notices = kept_past.apply_report(prepared, replace(history, outages=tuple(outages)), revised)
    else:
        before = history
        history, notices = _edit(prepared, history, old_position, revised)
        if revised.reported_at is not None:
            notices = _mark_past(prepared, before, history, notices, revised.reported_at)
    if was_overdue or _is_settled(history, revised.started_at):
        notices = [replace(notice, history_settled=True) for notice in notices]
    return history, notices


def plan_again(prepared: PreparedChain, history: History) -> tuple[History, list[Notice]]:
    """Carry the outages over to a new revision of the chain, and plan those that are not over when it starts."""
    if prepared.keeps_past:
        return kept_past.plan_again(prepared, history)
    outages, notices = [], []
    previous = None
    for kept in history.outages:
        outage = kept.with_window(_window_for(prepared, previous, kept))
        previous = outage.window or previous
        outages.append(outage)
        if can_stop_a_lot(prepared, outage):
            notices.append(Notice(outage))
    return History(tuple(outages), history.overdue, None, history.settled_until), notices


def _ended_by(prepared: PreparedChain, known: Outage | None, revised: Outage) -> int | None:
    """Closing an outage without saying when it ended must not shrink it back to the assumed length."""
    if revised.status != "resolved" or revised.ends_at is not None or known is None or known.status == "cancelled":
        return None
    if not prepared.outlasts_assumption(known) or revised.reported_at is None:
        return None
    ended_by = min(known.ended_by or revised.reported_at, revised.started_at + MAX_OUTAGE_DAYS * DAY)
    return max(ended_by, revised.started_at)


def _mark_past(
    prepared: PreparedChain, before: History, after: History, notices: list[Notice], reported_at: int
) -> list[Notice]:
    """Mark the notices that hold a lot which the report has moved to before its own time."""
    past = {cycle for notice in notices for cycle in notice.cycles if prepared.scheduled_start(cycle) < reported_at}
    if not past:
        return notices
    old, new = lot_starts(prepared, before.hits, past), lot_starts(prepared, after.hits, past)
    moved = {cycle for cycle in past if new[cycle] < reported_at and abs(new[cycle] - old[cycle]) > ROUNDING}
    return [notice if moved.isdisjoint(notice.cycles) else replace(notice, replans_past=True) for notice in notices]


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
    if not can_stop_a_lot(prepared, outage):
        return None
    ends_at = prepared.end_of(outage)
    lot = first_lot_from(prepared, previous, outage.started_at - ROUNDING)
    return (
        None
        if lot.starts_at >= ends_at or ends_at == outage.started_at
        else window_until(prepared, previous, lot, ends_at, outage)
    )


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
