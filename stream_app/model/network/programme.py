"""The linear programme of a network, one function for each rule.

Every row is an equation. Stock is written as the safety stock, plus a surplus, less a shortfall, which spares a row for
each item and period. Outages change only `upper` and `totals`, so one programme serves a whole revision.
"""

from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats, Indices, Matrix, by_columns
from stream_app.model.network.balances import Balances
from stream_app.model.network.lot_sizes import rounded_down
from stream_app.model.network.structure import Flows, Limits, Structure
from stream_app.model.network.ties import tie_breakers

_USUAL_TIE = 1e-4
_LARGEST_COST = 1e9


class Columns(NamedTuple):
    """Tables of column numbers."""

    orders: Indices
    deliveries: Indices
    lost: Indices
    waiting: Indices
    surplus: Indices
    shortfall: Indices
    idle_hours: Indices


class Rows(NamedTuple):
    """Tables of row numbers."""

    stock: Indices
    demand: Indices
    hours: Indices


_Entries = list[tuple[Indices, Indices, Floats | float]]
"""Rows, columns and coefficients, which broadcast against each other."""


class Programme:
    """Minimise `cost @ x`, where `matrix @ x == totals(limits)` and `0 <= x <= upper(limits)`."""

    def __init__(self, network: Structure) -> None:
        self.network = network
        items, demands = np.arange(len(network.items.stock)), network.demands.item
        lines = len(items) + np.arange(network.line_count)
        of_columns = (network.sources.item, demands, demands, demands, items, items, lines)
        of_rows = (items, demands, lines)
        self.columns = Columns(*_numbered(of_columns, network.periods))
        self.rows = Rows(*_numbered(of_rows, network.periods))
        self.column_nodes, self.row_nodes = np.concatenate(of_columns), np.concatenate(of_rows)
        """The item or line that each run of `periods` columns or rows belongs to."""
        self.shape = len(self.row_nodes) * network.periods, len(self.column_nodes) * network.periods

        rules = (_orders_take_inputs, _orders_take_hours, _orders_arrive, _stock_carries_over, _demand_is_settled)
        self.matrix = _assembled([entry for rule in rules for entry in rule(self)], self.shape)
        self.cost = _costs(self)
        ties = _ties(self)
        self.cost_scale = _cost_scale(self.cost, ties)
        self.steering_cost = (self.cost + ties) * self.cost_scale
        """What the solver minimises."""

    def upper(self, limits: Limits) -> Floats:
        network, columns = self.network, self.columns
        capacity = rounded_down(network.sources, limits.capacity)
        upper = np.full(self.shape[1], np.inf)
        upper[columns.orders] = np.where(network.arrival < network.periods, capacity, 0)  # Rule 1
        upper[columns.shortfall] = network.items.safety_stock[:, None]  # Rule 3
        upper[columns.waiting] = network.may_wait  # Rule 4
        return upper

    def totals(self, limits: Limits) -> Floats:
        items = self.network.items
        inflow = limits.receipts.copy()  # Rule 2
        inflow[:, 0] += items.stock - items.safety_stock
        return np.concatenate([inflow, self.network.demands.wanted, limits.hours]).ravel()

    def values(self, balances: Balances) -> Floats:
        surplus = np.maximum(balances.stock - self.network.items.safety_stock[:, None], 0)
        idle_hours = np.maximum(balances.limits.hours - balances.hours, 0)
        return np.concatenate([*balances.flows, balances.waiting, surplus, balances.shortfall, idle_hours]).ravel()

    def costs_by_part(self, balances: Balances) -> Floats:
        """In the solver's unit."""
        network, parts = self.network, self.network.parts
        fixed = network.items.holding_cost * network.items.safety_stock * network.periods * self.cost_scale
        varying = (self.steering_cost * self.values(balances)).reshape(-1, network.periods).sum(axis=1)
        return np.bincount(
            np.concatenate([parts.nodes[self.column_nodes], parts.items]), np.concatenate([varying, fixed])
        ).astype(float)

    def flows(self, values: Floats) -> Flows:
        return Flows(values[self.columns.orders], values[self.columns.deliveries], values[self.columns.lost])


def _orders_take_inputs(programme: Programme) -> _Entries:
    """Rule 1: in the period in which they start."""
    inputs = programme.network.sources.inputs.tocoo()
    return [(programme.rows.stock[inputs.col], programme.columns.orders[inputs.row], inputs.data[:, None])]


def _orders_take_hours(programme: Programme) -> _Entries:
    """Rule 1: hours worked and hours idle add up to the line's hours."""
    hours, rows, columns = programme.network.occupies.tocoo(), programme.rows, programme.columns
    return [
        (rows.hours[hours.row], columns.orders[hours.col], hours.data[:, None]),
        (rows.hours, columns.idle_hours, 1),
    ]


def _orders_arrive(programme: Programme) -> _Entries:
    """Rule 1: a lead time after they start."""
    network = programme.network
    source, start = np.nonzero(network.arrival < network.periods)
    arrives_in = programme.rows.stock[network.sources.item[source], network.arrival[source, start]]
    return [(arrives_in, programme.columns.orders[source, start], -1)]


def _stock_carries_over(programme: Programme) -> _Entries:
    """Rule 3: what leaves, and the rise in stock, add up to what comes in."""
    stock, columns = programme.rows.stock, programme.columns
    return [
        (stock[programme.network.demands.item], columns.deliveries, 1),
        (stock, columns.surplus, 1),
        (stock, columns.shortfall, -1),
        (stock[:, 1:], columns.surplus[:, :-1], -1),
        (stock[:, 1:], columns.shortfall[:, :-1], 1),
    ]


def _demand_is_settled(programme: Programme) -> _Entries:
    """Rule 4: demand is delivered, waits, or is lost."""
    demand, columns = programme.rows.demand, programme.columns
    return [
        (demand, columns.deliveries, 1),
        (demand, columns.lost, 1),
        (demand, columns.waiting, 1),
        (demand[:, 1:], columns.waiting[:, :-1], -1),
    ]


def _costs(programme: Programme) -> Floats:
    """Rule 5, less the cost of holding the safety stock, which is fixed."""
    network, columns, items = programme.network, programme.columns, programme.network.items
    cost = np.zeros(programme.shape[1])
    cost[columns.orders] = network.sources.unit_cost[:, None]
    cost[columns.lost] = network.demands.lost_sale_cost[:, None]
    cost[columns.waiting] = network.demands.back_order_cost[:, None]
    cost[columns.surplus] = items.holding_cost[:, None]
    cost[columns.shortfall] = (items.shortfall_cost - items.holding_cost)[:, None]
    cost[columns.shortfall[:, -1]] += items.value
    return cost


def _ties(programme: Programme) -> Floats:
    ties, columns = tie_breakers(programme.network), programme.columns
    cost = np.zeros(programme.shape[1])
    cost[columns.orders] = ties.orders
    cost[columns.lost] = 2 * ties.delay[:, None]
    cost[columns.waiting] = ties.delay[:, None]
    cost[columns.shortfall] = ties.shortfall[:, None] / programme.network.periods
    cost[columns.shortfall[:, -1]] += ties.shortfall
    return cost


def _cost_scale(cost: Floats, ties: Floats) -> float:
    """The solver's tolerance is absolute. This power of two lifts most ties above it, as far as large costs allow."""
    usual_tie = np.quantile(ties[ties > 0], 0.1, method="lower")
    return float(2 ** np.floor(np.log2(min(_USUAL_TIE / usual_tie, _LARGEST_COST / np.abs(cost + ties).max()))))


def _numbered(tables: tuple[Indices, ...], periods: int) -> list[Indices]:
    lengths = [len(table) for table in tables]
    return np.split(np.arange(sum(lengths) * periods).reshape(-1, periods), np.cumsum(lengths)[:-1])


def _assembled(entries: _Entries, shape: tuple[int, int]) -> Matrix:
    flat = [[np.ravel(array) for array in np.broadcast_arrays(*entry)] for entry in entries]
    rows, columns, values = (np.concatenate(arrays) for arrays in zip(*flat, strict=True))
    return by_columns(values, rows, columns, shape)
