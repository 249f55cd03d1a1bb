"""Moves a network on, as if its plan had been followed."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from stream_app.messages.network import Demand, Network, OpenOrder
from stream_app.model.network.arrays import Floats
from stream_app.model.network.past import opening, past_until
from stream_app.planner.instants import to_datetime, to_instant
from stream_app.planner.networks.memory import Outage
from stream_app.planner.networks.order_ids import proposed_id
from stream_app.planner.networks.outages import Disruption
from stream_app.planner.networks.rounding import stored
from stream_app.planner.networks.rows import OrderRow, proposed_orders
from stream_app.planner.networks.situation import Situation
from stream_app.planner.networks.updates.delays import as_it_stands


class Served(NamedTuple):
    """A single quantity of which nothing is wanted any more."""

    demand: Demand
    delivered: float


class Rolled(NamedTuple):
    network: Network
    """As of the start of the period that the roll has reached."""
    arrived: list[OpenOrder]
    served: list[Served]
    delayed: set[str]
    """The open orders that an outage holds back, or has."""
    stock_so_far: dict[str, float]
    """By item: what the part of that period which has passed has added to the stock."""
    waiting_so_far: dict[str, float]
    """By demand, likewise."""


def followed(before: Situation, outages: Sequence[Outage], instant: int, missing: Floats | None = None) -> Situation:
    """The plan as far as it could be carried out until `instant`, with these outages and without what is `missing`.

    That is by item and period, and is taken off the receipts.
    """
    prepared = before.prepared
    disruption = Disruption(prepared, outages)
    if missing is not None:
        disruption.limits = disruption.limits._replace(receipts=disruption.limits.receipts - missing)
    past = past_until(disruption.now(instant), before.balances, before.plan.history, disruption.limits)
    plan = before.plan._replace(flows=past.balances.flows, history=past.history)
    return Situation(prepared, disruption, plan, before.undisturbed, instant)


def roll(after: Situation, last_update: int, missing: Floats | None = None) -> Rolled:
    """`after` is what `followed` gives."""
    prepared, balances, period = after.prepared, after.balances, after.plan.open_from
    network, periods = prepared.network, prepared.periods
    stock, waiting = (column.copy() for column in opening(balances, period))
    if missing is not None:
        stock -= missing[:, period]

    as_of, today = periods.start(period), periods.later(periods.as_of, periods.day_holding(after.now))
    # Within a period, an order has come once its day is over. One that was last said to be overdue has not.
    expected_from = as_of if period else periods.later(periods.as_of, periods.day_holding(last_update))
    still_open, arrived, delayed = [], [], set()
    for order, is_held, is_work_ahead in _open_orders(after):
        arrives = to_instant(order.arrives)
        if is_held or order.was_due:
            delayed.add(order.id)
        if period and arrives < as_of and not is_held:
            arrived.append(order)
        elif expected_from <= arrives < today and not (is_held or is_work_ahead) and order.quantity:
            arrived.append(order)
            stock[prepared.stated.sources.item[prepared.source_at[order.source]]] += order.quantity
        elif order.quantity or order.order_on is None or periods.day_begins(order.order_on) >= as_of:
            still_open.append(order)

    items = [
        item if item.stock == units else item.model_copy(update={"stock": units})
        for item, units in zip(network.items, map(stored, stock.tolist()), strict=False)
    ]
    changes: dict[str, object] = {"items": items, "open_orders": still_open}
    served: list[Served] = []
    if period:
        sources = [one.model_copy(update={"in_transit": 0.0}) if one.in_transit else one for one in network.sources]
        demands, served = _demands(after, waiting)
        changes |= {"as_of": to_datetime(as_of), "sources": sources, "demands": demands}
    return Rolled(network.model_copy(update=changes), arrived, served, delayed, *_so_far(after))


def as_placed(row: OrderRow, quantity: float) -> OpenOrder:
    """With the `quantity` of the plan itself, where the row's is rounded."""
    return OpenOrder(
        id=row.id,
        source=row.source_id,
        quantity=stored(quantity),
        arrives=row.arrives_at,
        order_on=row.starts_at.date(),
    )


def _open_orders(after: Situation) -> Iterator[tuple[OpenOrder, bool, bool]]:
    """All that are placed by now: with whether an outage makes it later than it says, and whether it takes inputs."""
    prepared, period, orders = after.prepared, after.plan.open_from, after.prepared.open_orders
    as_of = prepared.periods.start(period)
    for position, order in enumerate(prepared.network.open_orders):
        if position not in after.slipped:
            yield order, False, orders.is_work(position) and orders.leaves(position) >= as_of
            continue
        last = after.slipped[position][-1].instant
        for part in as_it_stands(after, position, as_of):
            is_last, leaves = part.id == order.id, orders.leaves(position, to_instant(part.arrives))
            yield part, is_last and to_instant(part.arrives) < last, orders.is_work(position) and leaves >= as_of
    if period:
        yield from ((order, False, False) for order in _in_transit(after))
        for row in proposed_orders(after, np.arange(prepared.periods.number) < period):
            yield as_placed(row, after.orders[prepared.source_at[row.source_id], row.period]), False, False


def _in_transit(situation: Situation) -> Iterator[OpenOrder]:
    """What is still to come of it is no longer spread over a whole lead time, so it becomes open orders."""
    prepared, periods = situation.prepared, situation.prepared.periods
    for source, lead in zip(prepared.network.sources, prepared.stated.sources.lead.tolist(), strict=True):
        for period in range(situation.plan.open_from, lead if source.in_transit else 0):
            yield OpenOrder(
                id=proposed_id(source.id, periods.date(period - lead).date(), prepared.order_at),
                source=source.id,
                quantity=stored(source.in_transit / lead),
                arrives=periods.date(period),
                under_way=True,
            )


def _demands(situation: Situation, waiting: Floats) -> tuple[list[Demand], list[Served]]:
    period, periods = situation.plan.open_from, situation.prepared.periods
    delivered, demands, served = situation.plan.flows.deliveries[:, :period].sum(axis=1), [], []
    for row, demand in enumerate(situation.prepared.network.demands):
        units = stored(waiting[row]) or None
        if demand.due is None or to_instant(demand.due) >= periods.start(period):
            demands.append(demand if demand.waiting == units else demand.model_copy(update={"waiting": units}))
        elif units:
            demands.append(demand.model_copy(update={"quantity": units, "waiting": units}))
        else:
            served.append(Served(demand, stored(delivered[row])))
    return demands, served


def _so_far(situation: Situation) -> tuple[dict[str, float], dict[str, float]]:
    prepared, history, period = situation.prepared, situation.plan.history, situation.plan.open_from
    network, periods = prepared.structure, prepared.periods
    if situation.now == periods.start(period):
        return {}, {}
    orders, deliveries, lost = network.as_flows(history.done)
    stock = (network.effects.at_once @ np.concatenate([orders, deliveries]))[: len(prepared.item_at)]
    if not period:  # After a roll it has become open orders.
        passed = periods.days_to(situation.now) / periods.days_each
        stock += prepared.calendar_limits.receipts[:, 0] * passed
    wanted = network.demands.wanted[:, period] - network.demands.backlog * (not period)
    waiting = wanted * (1 - network.as_flows(history.ahead).deliveries) - deliveries - lost
    return dict(zip(prepared.item_at, stock.tolist(), strict=True)), dict(
        zip(prepared.demand_at, waiting.tolist(), strict=True)
    )
