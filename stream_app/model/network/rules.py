"""The rules of a network's linear programme, one function for each. docs/networks.md has a paragraph for each.

Every row is an equation. A rule declares its columns with the way to read them off a plan, and with their upper bound.
Outages change only bounds and totals, so one programme serves a whole revision.
"""

from typing import TYPE_CHECKING

import numpy as np

from stream_app.model.network.arrays import Floats
from stream_app.model.network.lot_sizes import largest_orders
from stream_app.model.network.structure import Limits, Structure

if TYPE_CHECKING:
    from stream_app.model.network.programme import Programme


def orders_keep_within_capacity(network: Structure, programme: "Programme") -> None:
    """Where they may start at all."""

    def most(limits: Limits) -> Floats:
        return largest_orders(network, limits.capacity)

    programme.add_columns("orders", "sources", lambda plan: plan.flows.orders, most)


def receipts_come_in(network: Structure, programme: "Programme") -> None:
    """So does the opening stock, in period 0. Stock is counted from the level of the safety stock."""

    def coming_in(network: Structure, limits: Limits) -> Floats:
        receipts = limits.receipts.copy()
        receipts[:, 0] += network.items.stock - network.items.safety_stock
        return receipts

    programme.add_rows("stock", "items", coming_in)


def demand_is_settled(network: Structure, programme: "Programme") -> None:
    """It is delivered, waits, or is lost."""
    settled = programme.add_rows("demand", "demands", lambda *_: network.demands.wanted)
    deliveries = programme.add_columns("deliveries", "demands", lambda plan: plan.flows.deliveries)
    lost = programme.add_columns("lost", "demands", lambda plan: plan.flows.lost)
    waiting = programme.add_columns("waiting", "demands", lambda plan: plan.waiting, lambda _: network.may_wait)
    for columns in (deliveries, lost, waiting):
        programme.builder.add(settled, columns, 1)
    programme.builder.add(settled[:, 1:], waiting[:, :-1], -1)


def stock_carries_over(network: Structure, programme: "Programme") -> None:
    """What leaves, and the rise in stock, add up to what comes in.

    Stock is the safety stock, plus a surplus, less a shortfall. That spares a row for each item and period.
    """
    safety_stock = network.items.safety_stock[:, None]
    stock = programme.rows["stock"]
    surplus = programme.add_columns("surplus", "items", lambda plan: np.maximum(plan.stock - safety_stock, 0))
    shortfall = programme.add_columns("shortfall", "items", lambda plan: plan.shortfall, lambda _: safety_stock)
    for columns, sign in ((surplus, 1), (shortfall, -1)):
        programme.builder.add(stock, columns, sign)
        programme.builder.add(stock[:, 1:], columns[:, :-1], -sign)


def lines_keep_within_their_hours(network: Structure, programme: "Programme") -> None:
    """Hours worked and hours idle add up to the line's hours."""
    hours = programme.add_rows("hours", "lines", lambda _, limits: limits.hours)
    idle = programme.add_columns("idle_hours", "lines", lambda plan: np.maximum(plan.limits.hours - plan.hours, 0))
    programme.builder.add(hours, idle, 1)


def activities_take_and_yield(network: Structure, programme: "Programme") -> None:
    """Orders and deliveries have the `effects` of the network."""
    rows, columns, effects = programme.rows, programme.columns, network.effects
    nodes, orders = np.concatenate([rows["stock"], rows["hours"]]), columns["orders"]
    programme.builder.add_matrix(nodes, np.concatenate([orders, columns["deliveries"]]), effects.takes)
    yields = effects.yields.tocoo()
    entry, start = np.nonzero(network.arrival[yields.col] < network.periods)
    node, source = yields.row[entry], yields.col[entry]
    programme.builder.add(nodes[node, network.arrival[source, start]], orders[source, start], -yields.data[entry])


def orders_are_set_up(network: Structure, programme: "Programme") -> None:
    """A set-up takes its hours. No row here ties it to its order: like a minimum, that is left to `rounding.py`."""
    if not network.sources.has_setup.any():
        return

    def most(limits: Limits) -> Floats:
        return np.where(largest_orders(network, limits.capacity) > 0, network.sources.has_setup[:, None], 0.0)

    setups = programme.add_columns("setups", "sources", lambda plan: plan.setups, most)
    programme.builder.add_matrix(programme.rows["hours"], setups, network.sets_up)


RULES = (
    orders_keep_within_capacity,
    receipts_come_in,
    demand_is_settled,
    stock_carries_over,
    lines_keep_within_their_hours,
    activities_take_and_yield,
    orders_are_set_up,
)
