"""Writes into an open order what has held it back, before the outage is forgotten or the plan replaced."""

from datetime import date

from stream_app.messages.network import OpenOrder
from stream_app.planner.instants import to_datetime
from stream_app.planner.networks.order_ids import unused_id
from stream_app.planner.networks.rounding import stored
from stream_app.planner.networks.situation import Situation


def as_it_stands(situation: Situation, position: int, instant: int) -> list[OpenOrder]:
    """An open order that slips, as parts that need no memory of the time before `instant`. The last keeps the id.

    What has left gets the date on which it arrives. What has not is only put off as far as it is known to be, so that
    it still comes sooner if the outage is cut short.
    """
    prepared, disruption, periods = situation.prepared, situation.disruption, situation.prepared.periods
    orders, order, parts = prepared.open_orders, prepared.network.open_orders[position], situation.slipped[position]
    source, due, is_to_start = orders.source[position], orders.leaves(position), orders.is_to_start[position]
    out_since = disruption.out_since(source, instant)
    nothing_has_come = instant == periods.as_of or parts[0].instant >= instant
    if due >= instant or (not is_to_start and out_since is not None and out_since <= due and nothing_has_come):
        return [order]

    def part(leaves: int, quantity: float, *, under_way: bool = False) -> OpenOrder:
        day: date | None = None if order.order_on is None else periods.date_of_day(leaves)
        changes = {"quantity": stored(quantity), "under_way": under_way}
        if leaves != due:
            arrives = to_datetime(orders.arrives(position, leaves))
            changes |= {"arrives": arrives, "was_due": order.was_due or order.arrives, "order_on": day}  # type: ignore[dict-item]
        return order.model_copy(update=changes)

    pieces, held = [], 0.0
    for arrives, quantity in parts:
        leaves = orders.leaves(position, arrives)
        if leaves < instant or (not is_to_start and out_since is None):
            pieces.append(part(leaves, quantity, under_way=disruption.out_since(source, leaves) is not None))
        else:
            held += quantity
    if held:
        # An order that counted as having left has had its inputs, and must not look as if it were still to start.
        waits_from = instant if is_to_start or out_since is None else max(due, periods.next_day_from(out_since))
        pieces.append(part(waits_from, held).model_copy(update={"was_due": order.was_due or order.arrives}))
    taken = set(prepared.order_at) if len(pieces) > 1 else set()
    for number, piece in enumerate(pieces[:-1]):
        taken.add(name := unused_id(order.id, taken))
        pieces[number] = piece.model_copy(update={"id": name})
    return pieces
