"""The linear programme of a network, put together from its rules and charges."""

from collections.abc import Callable, Mapping
from copy import copy
from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats, Indices, Mask
from stream_app.model.network.balances import Balances
from stream_app.model.network.builder import Builder
from stream_app.model.network.charges import charges
from stream_app.model.network.priorities import premium_on_firm_demands, premium_on_late_work, premium_on_shortages
from stream_app.model.network.rules import RULES
from stream_app.model.network.structure import Flows, Limits, List, Structure
from stream_app.model.network.ties import tie_breakers

_USUAL_TIE = 1e-4
_LARGEST_COST = 1e9
_HUGE = 1e17
"""HiGHS takes 1e20 for infinity."""

Blocks = tuple[tuple[str, int], ...]
"""The name of each table of columns and then of rows, with the number of its entries in one period."""


class Inputs(NamedTuple):
    """All that can differ between two solves of one programme. Each has a column for each period."""

    cost: Floats
    upper: Floats
    totals: Floats


class Programme:
    """Minimise `cost @ x`, where `matrix @ x == totals` and `0 <= x <= upper`.

    Columns and rows come in runs, with one for each period. Each run belongs to a node, which is an item or a line.
    """

    def __init__(self, network: Structure) -> None:
        self.network, self.builder = network, Builder()
        self.columns: dict[str, Indices] = {}
        self.rows: dict[str, Indices] = {}
        self.lists: dict[str, List] = {}
        """For each table of columns or rows, the list for whose entries it has a run."""
        self.column_nodes = self.row_nodes = np.zeros(0, np.intp)
        self._values: list[Callable[[Balances], Floats]] = []
        self._upper: dict[str, Callable[[Limits], Floats]] = {}
        self._totals: list[Callable[[Structure, Limits], Floats]] = []
        for rule in RULES:
            rule(network, self)
        self.matrix = self.builder.matrix()
        del self.builder
        self.blocks: Blocks = tuple((name, len(table)) for name, table in (*self.columns.items(), *self.rows.items()))

        self.cost, ties = self._charged(), self.by_column(tie_breakers(network))
        self.cost_scale = _cost_scale(self.cost, ties)
        premium, self.has_premium = premium_on_shortages(network)
        firm = premium_on_firm_demands(network)
        late = premium_on_late_work(network, network.demands.lost_sale_cost + firm["lost"][:, 0])
        premiums = self.by_column(premium) + self.by_column(firm) + self.by_column(late)
        self.steering_cost = np.minimum((self.cost + ties + premiums) * self.cost_scale, _HUGE)
        """What the solver minimises."""

    def counted(self, network: Structure) -> "Programme":
        """For a network that differs only in its stock."""
        other = copy(self)
        other.network = network
        return other

    def add_columns(
        self,
        name: str,
        entries: List,
        value: Callable[[Balances], Floats],
        upper: Callable[[Limits], Floats] | None = None,
    ) -> Indices:
        nodes, self.lists[name] = self.network.nodes_of(entries), entries
        self.columns[name] = self.builder.columns(np.zeros((len(nodes), self.network.periods)))
        self.column_nodes = np.concatenate([self.column_nodes, nodes])
        self._values.append(value)
        if upper is not None:
            self._upper[name] = upper
        return self.columns[name]

    def add_rows(self, name: str, entries: List, totals: Callable[[Structure, Limits], Floats]) -> Indices:
        nodes, self.lists[name] = self.network.nodes_of(entries), entries
        self.rows[name] = self.builder.rows(np.zeros((len(nodes), self.network.periods)))
        self.row_nodes = np.concatenate([self.row_nodes, nodes])
        self._totals.append(totals)
        return self.rows[name]

    def inputs(self, limits: Limits) -> Inputs:
        upper = np.full((len(self.column_nodes), self.network.periods), np.inf)
        for name, most in self._upper.items():
            upper[self.runs(name)] = most(limits)
        totals = np.concatenate([totals(self.network, limits) for totals in self._totals])
        return Inputs(self.steering_cost.reshape(upper.shape), upper, totals)

    def runs(self, name: str) -> slice:
        """Where these columns stand in a table that has a row for each run."""
        table = self.columns[name]
        first = int(table[0, 0]) // self.network.periods if table.size else 0
        return slice(first, first + len(table))

    def values(self, balances: Balances) -> Floats:
        return np.concatenate([value(balances) for value in self._values]).ravel()

    def flows(self, values: Floats) -> Flows:
        table = values.reshape(-1, self.network.periods)
        return Flows(*(table[self.runs(name)].copy() for name in Flows._fields))

    def nodes_with(self, columns: Mask, rows: Mask | Indices) -> Mask:
        """Those that have one of these runs of columns or of rows."""
        nodes = np.zeros(len(self.network.parts.nodes), bool)
        nodes[self.column_nodes[columns]] = nodes[self.row_nodes[rows]] = True
        return nodes

    def costs_by_part(self, balances: Balances) -> Floats:
        """In the solver's unit."""
        network, parts = self.network, self.network.parts
        fixed = network.items.holding_cost * network.items.safety_stock * network.periods * self.cost_scale
        varying = (self.cost * self.cost_scale * self.values(balances)).reshape(-1, network.periods).sum(axis=1)
        return np.bincount(
            np.concatenate([parts.nodes[self.column_nodes], parts.items]), np.concatenate([varying, fixed])
        ).astype(float)

    def _charged(self) -> Floats:
        """Without the cost of holding the safety stock, which is fixed."""
        cost = np.zeros((len(self.column_nodes), self.network.periods))
        for _, quantity, rates, periods in charges(self.network):
            for name, sign in (("surplus", 1), ("shortfall", -1)) if quantity == "stock" else ((quantity, 1),):
                cost[self.runs(name), periods] += sign * rates[:, None]
        return cost.ravel()

    def by_column(self, tables: Mapping[str, Floats | Mask]) -> Floats:
        whole = np.zeros((len(self.column_nodes), self.network.periods))
        for name, table in tables.items():
            whole[self.runs(name)] = table
        return whole.ravel()


def _cost_scale(cost: Floats, ties: Floats) -> float:
    """The solver's tolerance is absolute. This power of two lifts most ties above it, as far as large costs allow.

    Real costs are lifted above it in any case, as the very large ones are mostly penalties that no plan pays.
    """
    usual_tie, usual_cost = (
        np.quantile(sizes[sizes > 0], 0.1, method="lower") for sizes in (ties, np.abs(cost) + ties)
    )
    largest = np.abs(cost + ties).max()
    scale = max(min(_USUAL_TIE / usual_tie, _LARGEST_COST / largest), min(_USUAL_TIE / usual_cost, _HUGE / largest))
    return float(2.0 ** (np.frexp(scale)[1] - 1))
