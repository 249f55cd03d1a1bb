"""The part of a programme that a replan has to solve: the open periods of some nodes."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats, Indices, Mask, only_rows
from stream_app.model.network.balances import Balances
from stream_app.model.network.hints import Hint
from stream_app.model.network.lot_sizes import most_of_use, smallest
from stream_app.model.network.programme import Inputs, Programme
from stream_app.model.network.search import NO_SETUP, OrdersInLots
from stream_app.model.network.solver import BASIC, LinearProblem, Solution
from stream_app.model.network.structure import Flows, Limits
from stream_app.model.network.tolerances import denoised, noise


class Start(NamedTuple):
    """What a solve sets out from."""

    programme: Programme
    inputs: Inputs
    values: Floats
    """Of a plan whose past stands."""
    open_from: int
    done: Floats
    """By order, delivery and loss: what has happened already in the period `open_from`."""
    hint: Hint


class Subproblem:
    """Its unknowns are changes to the plan that it starts from, so the past changes by exactly zero.

    What its `nodes` take from others is paid for at the hint's prices. The rows of the past stay, with their basic
    columns. They cost the solver little, while a basis that was patched up without them takes several times as long.
    """

    def __init__(self, start: Start, nodes: Mask) -> None:
        programme, inputs, values, self.open_from, self.done, hint = start
        self.programme, self.network, self.nodes = programme, programme.network, nodes
        periods, (row_count, column_count) = self.network.periods, programme.matrix.shape
        self._values = values
        has_hint = hint.fits(programme)
        if not has_hint:
            hint = Hint(programme.blocks, np.zeros(column_count + row_count, np.int8), np.zeros(row_count))
        self._hint = hint

        is_open, is_basic = np.arange(periods) >= self.open_from, hint.basis[:column_count] == BASIC
        may_change = is_open & ((inputs.upper > 0) | (values.reshape(-1, periods) > 0))
        if "setups" in programme.columns:
            may_change[programme.runs("setups")] |= (
                may_change[programme.runs("orders")] & self.network.sources.has_setup[:, None]
            )
        self.columns = np.flatnonzero(
            nodes[programme.column_nodes, None] & (may_change | is_basic.reshape(-1, periods))
        )
        self.rows = np.repeat(nodes[programme.row_nodes], periods)
        self.now = values[self.columns]
        self.in_basis = np.concatenate([self.columns, column_count + np.flatnonzero(self.rows)])
        self.basis = hint.basis[self.in_basis] if has_hint else None

        totals = inputs.totals[nodes[programme.row_nodes]]
        missing = totals - (programme.matrix @ values)[self.rows].reshape(-1, periods)
        self._runs, self.is_open = self.columns // periods, is_open[self.columns % periods]
        matrix = programme.matrix[:, self.columns]
        least = np.zeros(len(programme.column_nodes))
        for name, done in zip(Flows._fields, self.network.as_flows(self.done), strict=True):
            least[programme.runs(name)] = done
        if "setups" in programme.columns:
            least[programme.runs("setups")] = (least[programme.runs("orders")] > 0) & self.network.sources.has_setup
        least = least[self._runs] * (self.columns % periods == self.open_from)
        self.problem = LinearProblem(
            matrix=only_rows(matrix, self.rows),
            cost=inputs.cost.ravel()[self.columns] - np.where(self.rows, 0, hint.prices) @ matrix,
            lower=np.where(self.is_open, least - self.now, 0),
            upper=np.where(self.is_open, inputs.upper.ravel()[self.columns] - self.now, 0),
            totals=(denoised(missing, np.abs(totals)) * is_open).ravel(),
        )

    @property
    def subproblem(self) -> "Subproblem":
        """It is also the tree of a single scenario."""
        return self

    def by_scenario(self, changes: Floats) -> list[Floats]:
        return [changes]

    def joined(self, costs: Sequence[Floats]) -> Floats:
        return costs[0]

    def for_each(self, by_column: Mask) -> Mask:
        return by_column

    @cached_property
    def node_of(self) -> Indices:
        """By column."""
        return self.programme.column_nodes[self._runs]

    @cached_property
    def period_of(self) -> Indices:
        """By column."""
        return self.columns % self.network.periods

    def is_one_of(self, *names: str) -> Mask:
        """By column: whether it is open, and belongs to one of these tables."""
        runs = np.zeros(len(self.programme.column_nodes), bool)
        for name in names:
            runs[self.programme.runs(name)] = True
        return runs[self._runs] & self.is_open

    def values(self, changes: Floats) -> Floats:
        """Of the whole programme."""
        values, changed = self._values.copy(), self.now + denoised(changes, self.now)
        values[self.columns] = np.where((changed > noise(self.now)) | (changes == 0), changed, 0)
        return values

    def flows(self, changes: Floats) -> Flows:
        return self.programme.flows(self.values(changes))

    def balances(self, changes: Floats, limits: Limits) -> Balances:
        """With the set-ups that `changes` have, whether or not they go with the orders."""
        programme, values = self.programme, self.values(changes)
        setups = values[programme.columns["setups"]] if "setups" in programme.columns else None
        return Balances(self.network, limits, programme.flows(values), setups)

    def changes_to(self, balances: Balances) -> Floats:
        return self.programme.values(balances)[self.columns] - self.now

    def hint(self, solution: Solution) -> Hint:
        """For the whole programme."""
        basis, prices = self._hint.basis.copy(), self._hint.prices.copy()
        basis[self.in_basis], prices[self.rows] = solution.basis, solution.prices
        return Hint(self.programme.blocks, basis, prices)

    @cached_property
    def open_orders_in_lots(self) -> tuple[OrdersInLots, tuple[Indices, Indices]]:
        """With the source and the period of each."""
        sources, [at] = self.network.sources, np.nonzero(self.is_one_of("orders"))
        now, top = self.now[at], self.now[at] + self.problem.upper[at]
        may_be_placed = sources.in_lots[self._runs[at]] & ((now > 0) | (top > 0))
        at, now, top = at[may_be_placed], now[may_be_placed], top[may_be_placed]
        (source, period), setup = np.divmod(self.columns[at], self.network.periods), np.full(len(at), NO_SETUP)
        if (has_setup := sources.has_setup[source]).any():
            setup[has_setup] = self.columns.searchsorted(self.programme.columns["setups"][source, period][has_setup])
            of_use = most_of_use(self.network, self.programme.flows(self._values).orders)[source]
            top = np.where(has_setup, np.minimum(top, of_use), top)
        is_set_up = np.where(has_setup, self.now[setup], 0)
        return OrdersInLots(at, now, smallest(sources)[source], sources.multiple[source], top, setup, is_set_up), (
            source,
            period,
        )

    def cost_with_leftovers(self, worth: Floats) -> Floats:
        """The problem's cost, where each item's surplus at the horizon's end has this `worth`."""
        return self.problem.cost - self.at_the_end("surplus", worth)

    def at_the_end(self, name: str, prices: Floats) -> Floats:
        """By column, in the solver's unit: these prices for the last period of that table."""
        is_last = np.arange(self.network.periods) == self.network.periods - 1
        return self.by_column(name, np.outer(prices * self.programme.cost_scale, is_last))

    def table(self, name: str, numbers: Floats) -> Floats:
        """The other way round from `by_column`."""
        whole = np.zeros(len(self._values))
        whole[self.columns] = numbers
        return whole.reshape(-1, self.network.periods)[self.programme.runs(name)]

    def by_column(self, name: str, table: Floats | Mask) -> Floats:
        """`table` for the columns of that name, and zeros for the rest."""
        return self.programme.by_column({name: table})[self.columns]

    def gains(self, changes: Floats, cost: Floats | None = None) -> tuple[Floats, Floats]:
        """For each connected part, what `changes` save, and the sum of the costs that they move either way."""
        parts, [changed] = self.network.parts, np.nonzero(changes)
        part = parts.nodes[self.programme.column_nodes[self._runs[changed]]]
        costs = (self.problem.cost if cost is None else cost)[changed] * denoised(changes[changed], self.now[changed])
        saved, moved = (np.bincount(part, amounts, parts.number) for amounts in (-costs, np.abs(costs)))
        return saved.astype(float), moved.astype(float)
