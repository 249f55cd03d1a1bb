"""The part of a programme that a replan has to solve: the open periods of some connected parts."""

from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats, Indices, Mask, only_rows
from stream_app.model.network.balances import Balances
from stream_app.model.network.lot_sizes import smallest
from stream_app.model.network.programme import Programme
from stream_app.model.network.search import OrdersInLots
from stream_app.model.network.solver import BASIC, Basis, LinearProblem
from stream_app.model.network.structure import Flows
from stream_app.model.network.tolerances import denoised, noise


class Region(NamedTuple):
    """Some of the nodes of the chosen parts. What they take from the others is paid for at `prices`, by row."""

    nodes: Mask
    prices: Floats


class Subproblem:
    """Its unknowns are changes to the plan in `balances`. The past changes by exactly zero, rounding errors and all.

    The rows of the past stay, with their basic columns. They cost the solver little, while a basis that was patched
    up without them takes several times as long to reach the optimum.
    """

    def __init__(
        self,
        programme: Programme,
        balances: Balances,
        parts: Mask,
        open_from: int,
        basis: Basis,
        region: Region | None = None,
    ) -> None:
        self._programme, self._basis = programme, basis
        self.network, self.parts, self.open_from = programme.network, parts, open_from
        self.sources = parts[self.network.parts.sources]
        periods, limits = self.network.periods, balances.limits
        nodes = parts[self.network.parts.nodes] if region is None else region.nodes
        is_open = np.arange(periods) >= open_from
        self._now = now = programme.values(balances)

        is_basic = (basis[: len(now)] == BASIC).reshape(-1, periods)
        self.columns = np.flatnonzero(nodes[programme.column_nodes, None] & (is_open | is_basic))
        self.rows = np.repeat(nodes[programme.row_nodes], periods)
        self.now = now[self.columns]
        self._in_basis = np.concatenate([self.columns, len(now) + np.flatnonzero(self.rows)])
        self.start = basis[self._in_basis]

        inputs = programme.inputs(limits)
        totals, is_free = inputs.totals.ravel(), is_open[self.columns % periods]
        missing = denoised(totals - programme.matrix @ now, np.abs(totals)).reshape(-1, periods) * is_open
        matrix, cost = programme.matrix[:, self.columns], programme.steering_cost[self.columns]
        self.problem = LinearProblem(
            matrix=only_rows(matrix, self.rows),
            cost=cost if region is None else cost - np.where(self.rows, 0, region.prices) @ matrix,
            lower=np.where(is_free, -self.now, 0),
            upper=np.where(is_free, inputs.upper.ravel()[self.columns] - self.now, 0),
            totals=missing.ravel()[self.rows],
        )

    def flows(self, changes: Floats) -> Flows:
        values, changed = self._now.copy(), self.now + denoised(changes, self.now)
        values[self.columns] = np.where((changed > noise(self.now)) | (changes == 0), changed, 0)
        return self._programme.flows(values)

    def changes_to(self, balances: Balances) -> Floats:
        return self._programme.values(balances)[self.columns] - self.now

    def open_orders_in_lots(self) -> tuple[OrdersInLots, tuple[Indices, Indices]]:
        """With the source and the period of each."""
        sources, orders = self.network.sources, self.columns[self.columns < self._programme.columns["orders"].size]
        source, period = np.divmod(orders, self.network.periods)
        [at] = np.nonzero(sources.in_lots[source] & (period >= self.open_from))
        source, now = source[at], self.now[at]
        lots = OrdersInLots(at, now, smallest(sources)[source], sources.multiple[source], now + self.problem.upper[at])
        return lots, (source, period[at])

    def whole_basis(self, basis: Basis) -> Basis:
        whole = self._basis.copy()
        whole[self._in_basis] = basis
        return whole

    def gains(self, changes: Floats) -> tuple[Floats, Floats]:
        """For each connected part, what `changes` save, and the sum of the costs that they move either way."""
        parts = self.network.parts
        part = parts.nodes[self._programme.column_nodes][self.columns // self.network.periods]
        costs = self.problem.cost * denoised(changes, self.now)
        saved, moved = (np.bincount(part, amounts, parts.number) for amounts in (-costs, np.abs(costs)))
        return saved.astype(float), moved.astype(float)
