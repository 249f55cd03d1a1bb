"""Looks for what is allowed in a network, but would silently spoil its plans."""

from collections import deque
from collections.abc import Iterator

import numpy as np
from pydantic import BaseModel, Field

from stream_app.messages.network import Network
from stream_app.model.arithmetic import DAYS_PER_YEAR
from stream_app.model.network.arrays import Floats, Mask
from stream_app.model.network.lot_sizes import smallest, units_within
from stream_app.model.network.tolerances import exceeds
from stream_app.planner.instants import to_instant
from stream_app.planner.networks.coarse_periods import early_uses
from stream_app.planner.networks.memory import NetworkState
from stream_app.planner.networks.prepared import PreparedNetwork
from stream_app.planner.networks.situation import Situation
from stream_app.planner.networks.words import amount, day

_WAIT_WORTH_A_WARNING = 7
"""Days."""
_ITEMS_SEARCHED = 100


class Finding(BaseModel):
    code: str = Field(
        description="no_supply, cheaper_to_lose, short_horizon, overdue_demand, demand_outside_horizon, "
        "overdue_order, order_outside_horizon, unreachable_minimum, waits_by_default or used_before_arrival. "
        "More may be added."
    )
    part: str = Field(description="items, sources, demands or open_orders.")
    id: str
    text: str


def check(network: Network) -> list[Finding]:
    """Solves nothing, so it is quick."""
    prepared = PreparedNetwork(network)
    checks = (
        _unsupplied,
        _unprofitable,
        _short_horizon,
        _misdated_demands,
        _misdated_orders,
        _unreachable_minimums,
        _unreachable_setups,
        _long_waits,
    )
    return [finding for look in checks for finding in look(prepared)]


def check_plan(state: NetworkState) -> list[Finding]:
    """What only a plan shows."""
    uses = early_uses(Situation.of(state))
    return [Finding(code="used_before_arrival", part="open_orders", id=name, text=text) for name, text in uses]


def _unsupplied(prepared: PreparedNetwork) -> Iterator[Finding]:
    network, sources, open_orders = prepared.stated, prepared.stated.sources, prepared.open_orders
    on_hand = network.items.stock + prepared.calendar_limits.receipts.sum(axis=1)
    coming = [quantity * (instant < prepared.periods.end) for instant, quantity in open_orders.as_stated]
    np.add.at(on_hand, sources.item[open_orders.source], coming)
    can_be_had = on_hand > 0
    most = _largest_orders(prepared)
    can_start = (most > 0) & ~exceeds(smallest(sources), most)
    while True:
        works = can_start & (sources.inputs @ ~can_be_had == 0)
        if can_be_had[sources.item[works]].all():
            break
        can_be_had[sources.item[works]] = True
    is_made = np.bincount(sources.item[works], minlength=len(can_be_had)) > 0
    wanted = network.serves @ network.demands.wanted.sum(axis=1)
    for demand, item in zip(prepared.network.demands, network.demands.item.tolist(), strict=True):
        if not is_made[item] and wanted[item] > on_hand[item]:
            beyond = f" beyond the {amount(on_hand[item])} in stock or under way" if on_hand[item] else ""
            why = _obstacle(prepared, item, can_be_had)
            text = f"Nothing can supply {demand.item} for demand {demand.id}{beyond}: {why}."
            yield Finding(code="no_supply", part="demands", id=demand.id, text=text)


def _obstacle(prepared: PreparedNetwork, item: int, can_be_had: Mask) -> str:
    """Follows the first source to the item at the root of the trouble."""
    network, seen = prepared.network, set()
    while item not in seen:
        seen.add(item)
        name = network.items[item].id
        if not (ways := prepared.sources_by.get(("item", name))):
            return f"{name} has no source"
        taken = map(prepared.item_at.__getitem__, network.sources[ways[0]].inputs)
        if (lacking := next((other for other in taken if not can_be_had[other]), None)) is None:
            return f"no source of {name} can start an order that arrives within the periods"
        item = lacking
    return f"{network.items[item].id} is made only from itself"


def _unprofitable(prepared: PreparedNetwork) -> Iterator[Finding]:
    network = prepared.stated
    costs = network.cheapest_cost[network.demands.item]
    for demand, cost, loss in zip(prepared.network.demands, costs, network.demands.lost_sale_cost, strict=True):
        if cost > loss:
            text = (
                f"Demand {demand.id} costs {amount(cost)} a unit to meet, but only {amount(loss)} to lose, so plans "
                "will lose it. lost_sale_cost must include the price."
            )
            yield Finding(code="cheaper_to_lose", part="demands", id=demand.id, text=text)


def _long_waits(prepared: PreparedNetwork) -> Iterator[Finding]:
    """By default, a year of waiting costs as much as a lost sale. That is often less than a second source adds."""
    network, days_each = prepared.stated, prepared.periods.days_each
    for row, demand in enumerate(prepared.network.demands):
        if demand.back_order_cost is not None or not demand.lost_sale_cost:
            continue
        item, daily = network.demands.item[row], demand.lost_sale_cost / DAYS_PER_YEAR
        extra, source = _dearer_way(prepared, item, demand.lost_sale_cost - network.cheapest_cost[item])
        if (days := min(extra / daily, network.demands.max_wait[row] * days_each)) > _WAIT_WORTH_A_WARNING:
            text = (
                f"Demand {demand.id} states no back_order_cost, so a unit that waits costs only {amount(daily)} a day. "
                f"In an outage, plans let it wait for up to {days:,.0f} days before they pay {amount(extra)} more for "
                f"it through source {source}. State back_order_cost or max_wait_days."
            )
            yield Finding(code="waits_by_default", part="demands", id=demand.id, text=text)


def _dearer_way(prepared: PreparedNetwork, item: int, margin: float) -> tuple[float, str]:
    """The source upstream that adds most to a unit of `item`, but less than `margin`, with what it adds."""
    network, sources, best = prepared.stated, prepared.network.sources, (0.0, "")
    queue, seen = deque([(item, 1.0)]), {item}
    while queue:
        item, units = queue.popleft()
        for way in prepared.sources_by.get(("item", prepared.network.items[item].id), ()):
            inputs = {prepared.item_at[name]: each for name, each in sources[way].inputs.items()}
            cost = sources[way].unit_cost + network.holding_on_the_way[way]
            cost += sum(each * network.cheapest_cost[taken] for taken, each in inputs.items())
            if best[0] < (extra := units * (cost - network.cheapest_cost[item])) < margin:
                best = float(extra), sources[way].id
            if len(seen) < _ITEMS_SEARCHED:
                queue.extend((taken, units * each) for taken, each in inputs.items() if taken not in seen)
                seen.update(inputs)
    return best


def _short_horizon(prepared: PreparedNetwork) -> Iterator[Finding]:
    network = prepared.stated
    paths = network.bill.longest(network.sources.lead.astype(float))
    if paths.max() >= network.periods:
        item, days = prepared.network.items[int(paths.argmax())].id, prepared.periods.days_each
        text = (
            f"The periods cover {network.periods * days:,} days, but the longest path of lead times, to {item}, takes "
            f"{paths.max() * days:,.0f}. Plans order nothing along it, so an outage there seems to cost nothing."
        )
        yield Finding(code="short_horizon", part="items", id=item, text=text)


def _misdated_demands(prepared: PreparedNetwork) -> Iterator[Finding]:
    periods = prepared.periods
    for demand, wanted in zip(prepared.network.demands, prepared.stated.demands.wanted, strict=True):
        if demand.due is not None and (due := to_instant(demand.due)) < periods.as_of:
            text = f"Demand {demand.id} was due on {day(periods, due)}, before as_of. It counts as due in period 0."
            yield Finding(code="overdue_demand", part="demands", id=demand.id, text=text)
        elif (demand.per_day or demand.quantity) and not wanted.any():
            text = f"Demand {demand.id} falls outside the periods, so plans leave it out."
            yield Finding(code="demand_outside_horizon", part="demands", id=demand.id, text=text)


def _misdated_orders(prepared: PreparedNetwork) -> Iterator[Finding]:
    periods = prepared.periods
    for order in prepared.network.open_orders:
        if (arrives := to_instant(order.arrives)) < periods.as_of:
            text = (
                f"Open order {order.id} was due on {day(periods, arrives)}, before as_of. It counts as arriving in "
                "period 0. If it has come and is in the stock already, remove it."
            )
            yield Finding(code="overdue_order", part="open_orders", id=order.id, text=text)
        elif arrives >= periods.end:
            text = f"Open order {order.id} arrives after the last period, so plans leave it out."
            yield Finding(code="order_outside_horizon", part="open_orders", id=order.id, text=text)


def _unreachable_minimums(prepared: PreparedNetwork) -> Iterator[Finding]:
    least, most = smallest(prepared.stated.sources), _largest_orders(prepared, arriving=False)
    for position in np.flatnonzero(exceeds(least, most) & ~(prepared.stated.sources.is_superseded & (most == 0))):
        source = prepared.network.sources[position]
        text = (
            f"The smallest order that source {source.id} takes is {amount(least[position])}, but no more than "
            f"{amount(most[position])} can start in one period, so plans will never use it. Longer periods may help."
        )
        yield Finding(code="unreachable_minimum", part="sources", id=source.id, text=text)


def _unreachable_setups(prepared: PreparedNetwork) -> Iterator[Finding]:
    longest = prepared.calendar_limits.hours.max(axis=1, initial=0)
    for position in np.flatnonzero(prepared.stated.sources.setup_hours).tolist():
        source, hours = prepared.network.sources[position], longest[list(prepared.lines_of(position))].min()
        if source.setup_hours >= hours:
            text = (
                f"Setting up source {source.id} takes {amount(source.setup_hours)} hours, but its line has at most "
                f"{amount(hours)} in one period, so plans will never use it. Longer periods may help."
            )
            yield Finding(code="unreachable_minimum", part="sources", id=source.id, text=text)


def _largest_orders(prepared: PreparedNetwork, *, arriving: bool = True) -> Floats:
    """By source, with the line to itself."""
    network, limits, sources = prepared.stated, prepared.calendar_limits, prepared.stated.sources
    most = np.where(network.arrival < network.periods, limits.capacity, 0) if arriving else limits.capacity.copy()
    hours = sources.hours.tocoo()
    left, per_unit = limits.hours[hours.col] - sources.setup_hours[hours.row, None], hours.data[:, None]
    np.minimum.at(most, hours.row, units_within(left, per_unit))
    largest: Floats = most.max(axis=1)
    return largest
