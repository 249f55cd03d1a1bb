"""What a buyer should do about open orders. The plan itself takes them as they stand."""

from contextlib import suppress

import numpy as np

from stream_app.messages.network_plan import Action
from stream_app.model.network.rescheduling import Move, Receipts, Rescheduling
from stream_app.model.network.solver import NotSolved
from stream_app.planner.instants import to_instant
from stream_app.planner.networks.situation import Situation
from stream_app.planner.networks.words import amount, day, origin

_TRIFLE = 0.0025
"""Of an order's value. With default costs, that is five days of holding it, or two without it as safety stock."""
_SMALLEST_SAVING = 1.0
_IF_ON_TIME = 10
"""It takes so many times as much to chase an order that keeps the dates of its plan."""


def advice_on_open_orders(situation: Situation, at_most: int) -> tuple[list[Action], int]:
    """Those that save most, and how many there are in all. An order that waits for an outage or inputs gets none."""
    prepared, orders = situation.prepared, situation.prepared.open_orders
    if not orders.source:
        return [], 0
    source, (period, quantity) = np.array(orders.source, np.intp), orders.arrivals
    trifle = np.maximum(
        _TRIFLE * quantity * prepared.stated.items.value[prepared.stated.sources.item[source]], _SMALLEST_SAVING
    )
    is_open = (period >= situation.plan.open_from) & (quantity > 0)
    is_open[list(situation.slipped)] = False
    positions = np.flatnonzero(is_open)[np.argsort(period[is_open], kind="stable")]
    receipts = Receipts(source, period, quantity, trifle, orders.has_its_dates & np.array(orders.is_to_start)).only(
        positions
    )

    rescheduling, moves = Rescheduling(prepared.programme, situation.balances, situation.plan), {}
    with suppress(NotSolved):  # The plan is right without it.
        trifle = receipts.trifle * np.where(orders.has_its_dates[positions], _IF_ON_TIME, 1)
        moves = {int(positions[move.receipt]): move for move in rescheduling.sooner(receipts._replace(trifle=trifle))}
    [others] = np.nonzero(orders.can_be_put_off[positions] & ~np.isin(positions, list(moves)))
    later = rescheduling.later(receipts.only(others), prepared.goes_on_beyond, situation.stock_band[0])
    moves |= {int(positions[others[move.receipt]]): move for move in later}
    largest = sorted(moves, key=lambda position: -moves[position].saving)[:at_most]
    return [_described(situation, position, moves[position]) for position in largest], len(moves)


def _described(situation: Situation, position: int, move: Move) -> Action:
    prepared, periods = situation.prepared, situation.prepared.periods
    order = prepared.network.open_orders[position]
    source, due = prepared.network.sources[prepared.source_at[order.source]], to_instant(order.arrives)
    needed, saving = max(periods.start(move.period), situation.now), round(max(move.saving, 0), 2)
    what = f"open order {order.id} for {amount(order.quantity)} {source.item}{origin(source)}"
    if move.period == periods.number:
        kind, text = "cancel_order", f"Cancel {what}: it is not needed before the plan ends on {day(periods, needed)}."
    elif needed < due:
        kind = "expedite_order"
        text = f"Chase {what}: it is due on {day(periods, due)}, but needed on {day(periods, needed)}."
    else:
        kind = "postpone_order"
        text = f"Postpone {what}: it is due on {day(periods, due)}, but not needed before {day(periods, needed)}."
    return Action(
        kind=kind,
        text=f"{text} That would save {saving:,.2f}.",
        item=source.item,
        source_id=source.id,
        supplier=source.supplier,
        line_id=source.first_line,
        open_order_id=order.id,
        starts_at=periods.moment(min(due, needed)),
        ends_at=periods.moment(max(due, needed)),
        quantity=order.quantity,
        needed_at=None if kind == "cancel_order" else periods.moment(needed),
        saving=saving,
    )
