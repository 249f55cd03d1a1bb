"""Takes back the arrivals that rolls have assumed, where a late report shows that the orders never left."""

from typing import NamedTuple

from stream_app.messages.network import Network
from stream_app.planner.instants import to_datetime, to_instant
from stream_app.planner.networks.memory import Facts, Outage
from stream_app.planner.networks.order_ids import unused_id
from stream_app.planner.networks.outages import Disruption, sources_stopped
from stream_app.planner.networks.prepared import PreparedNetwork
from stream_app.planner.networks.rounding import stored
from stream_app.planner.networks.updates.assumptions import Assumptions


class TakenBack(NamedTuple):
    network: Network
    facts: Facts
    in_doubt: list[str]
    """Items of which the rolls had used up more than has really come."""


def taken_back(prepared: PreparedNetwork, facts: Facts, outage: Outage) -> TakenBack | None:
    """The orders become overdue open ones, which the outage then delays. Until it does, no plan is any different."""
    if not outage.applies:
        return None
    network, assumptions = prepared.network, Assumptions(facts)
    stopped = {network.sources[source].id for source in sources_stopped(prepared, outage)}
    suspects = [order for order in assumptions.arrived_since(outage.started_at) if order.source in stopped]
    if not suspects:
        return None
    then = PreparedNetwork(network.model_copy(update={"open_orders": suspects}))
    stock, orders, taken = {item.id: item.stock for item in network.items}, [], set(prepared.order_at)
    slipped = Disruption(then, [outage]).slipped
    for position, parts in slipped.items():
        order, item = suspects[position], network.sources[prepared.source_at[suspects[position].source]].item
        if parts[-1].instant < prepared.periods.as_of:
            continue
        stock[item] -= parts[-1].quantity * assumptions.is_in_stock(item, order)
        leaves = max(then.open_orders.leaves(position), prepared.periods.next_day_from(outage.started_at))
        arrives = max(then.open_orders.arrives(position, leaves), to_instant(order.arrives))
        taken.add(name := unused_id(order.id, taken))
        changes = {"id": name, "quantity": stored(parts[-1].quantity), "was_due": order.was_due or order.arrives}
        if order.order_on is not None:
            changes |= {"order_on": prepared.periods.date_of_day(leaves), "arrives": to_datetime(arrives)}
        orders.append((order.id, order.model_copy(update=changes)))
    if not orders:
        return None
    items = [item.model_copy(update={"stock": stored(stock[item.id])}) for item in network.items]
    network = network.model_copy(update={"items": items, "open_orders": [*network.open_orders, *dict(orders).values()]})
    in_doubt = [name for name, units in stock.items() if stored(-units) > 1e-6]
    return TakenBack(network, assumptions.without(dict(orders)), in_doubt)
