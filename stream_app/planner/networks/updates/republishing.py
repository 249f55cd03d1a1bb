"""What a network that is published again takes over from the one before: delays, and customers who wait."""

from collections.abc import Iterator, Sequence

from stream_app.messages.network import Demand, Network, OpenOrder
from stream_app.model.network.past import opening
from stream_app.planner.instants import to_instant
from stream_app.planner.networks.memory import Outage
from stream_app.planner.networks.order_ids import whole_of
from stream_app.planner.networks.rounding import stored
from stream_app.planner.networks.situation import Situation
from stream_app.planner.networks.updates.delays import as_it_stands
from stream_app.planner.networks.updates.roll import followed


def republished(before: Situation, outages: Sequence[Outage], network: Network) -> Network:
    """`outages` are those that are known, as they stand at the network's `as_of`."""
    periods, instant = before.prepared.periods, to_instant(network.as_of)
    if instant < periods.as_of:
        return network
    after = followed(before, outages, min(instant, periods.end - 1))
    demands = list(_with_waiting(after, network.demands)) if instant < periods.end else network.demands
    return network.model_copy(update={"demands": demands, "open_orders": list(_with_delays(after, network, instant))})


def _with_waiting(after: Situation, demands: list[Demand]) -> Iterator[Demand]:
    prepared, period, periods = after.prepared, after.plan.open_from, after.prepared.periods
    at_start = opening(after.balances, period)[1] if period else prepared.structure.demands.backlog
    passed = periods.days_to(after.now) / periods.days_each - period
    waiting = at_start + passed * (after.balances.waiting[:, period] - at_start)
    for demand in demands:
        if demand.waiting is None and (row := prepared.demand_at.get(demand.id)) is not None:
            known = prepared.network.demands[row]
            if (known.item, known.due) == (demand.item, demand.due) and (units := stored(waiting[row])):
                demand = demand.model_copy(update={"waiting": units})
        yield demand


def _with_delays(after: Situation, network: Network, instant: int) -> Iterator[OpenOrder]:
    families: dict[str, list[OpenOrder]] = {}
    stated = {order.id for order in network.open_orders}
    for position, order in enumerate(after.prepared.network.open_orders):
        for part in as_it_stands(after, position, instant) if position in after.slipped else [order]:
            families.setdefault(part.id if part.id in stated else whole_of(part.id), []).append(part)
    for order in network.open_orders:
        family = [
            part
            for part in families.get(order.id, ())
            if part.source == order.source and order.arrives in (part.arrives, part.was_due)
        ]
        if order.under_way or not any(part.was_due or part.order_on for part in family):
            yield order
        else:
            yield from _sharing(order, family)


def _sharing(order: OpenOrder, family: list[OpenOrder]) -> list[OpenOrder]:
    """If less is open than was, it is the earliest parts that have come."""
    *earlier, last = sorted(family, key=lambda part: (part.id == order.id, part.arrives))
    left, parts = order.quantity - last.quantity, []
    for part in reversed(earlier):
        if quantity := stored(min(part.quantity, left)):
            parts.append(part.model_copy(update={"quantity": quantity}))
            left -= quantity
    quantity = stored(last.quantity + left) if parts else order.quantity
    order_on = last.order_on if last.was_due else order.order_on or last.order_on
    return [*parts[::-1], last.model_copy(update={"id": order.id, "quantity": quantity, "order_on": order_on})]
