"""Relax and fix: settles the set-ups of a window one by one, the earliest first, while the rest may be fractions."""

import numpy as np

from stream_app.model.network.arrays import Floats, Indices, Mask
from stream_app.model.network.search import search_lots, with_lots_fixed
from stream_app.model.network.setup_cuts import SetupCuts
from stream_app.model.network.solver import AtLeast, NotSolved, Relaxation, solve
from stream_app.model.network.tolerances import WHOLE_ENOUGH
from stream_app.model.network.windows import WindowProblem

_ROUNDS_OF_CUTS = 10
_ITERATIONS_PER_SETUP = 80


class Dive:
    def __init__(self, window: WindowProblem) -> None:
        self._window, self._problem, self._lots = window, window.problem, window.lots.only(window.lots.has_setup)
        self._period, self._pool = window.period[window.lots.has_setup], SetupCuts(window)
        self._relaxation = Relaxation(window.problem, _ITERATIONS_PER_SETUP * len(self._period) + 2 * len(window.rows))
        self._relaxation.add(self._lots.tied_to(self._lots.setup, self._lots.setup_offset, len(window.known)))
        self.cuts: list[AtLeast] = []
        """Those that it has needed."""
        self.bound = -np.inf
        """On the cost of any solution."""
        for _ in range(_ROUNDS_OF_CUTS):
            if np.isinf(cost := self._relaxation.least_cost()):
                break
            self.bound = cost
            if not self._add_cuts():
                break

    def result(self, close_enough: float) -> Floats:
        """Raises `NotSolved` if it leads to nothing cheaper than the known values."""
        lots, window = self._window.lots, self._window
        is_set_up = self._whole_setups(window.cost_of(window.known) - close_enough / 10, close_enough / 20)
        problem = with_lots_fixed(self._problem, self._lots, is_set_up.astype(float), multiples=False)
        if lots.multiple.any() or lots.smallest[~lots.has_setup].any():
            return search_lots(problem, lots, None, close_enough, nodes=1).values
        return solve(problem, may_be_infeasible=True).values

    def _whole_setups(self, at_most: float, trifle: float) -> Mask:
        cost, is_settled = self._relaxation.least_cost(), np.zeros(len(self._period), bool)
        while cost < at_most:
            values = self._relaxation.values
            setup = self._lots.setup_offset + values[self._lots.setup]
            is_ordered = self._lots.offset + values[self._lots.column] > WHOLE_ENOUGH
            [open_] = np.nonzero((setup < 1 - WHOLE_ENOUGH) & ((setup > WHOLE_ENOUGH) | is_ordered) & ~is_settled)
            if not open_.size:
                return np.asarray(setup > 0.5)
            order = open_[np.lexsort((-setup[open_], self._period[open_]))[:1]]
            likelier, is_settled[order] = bool(setup[order[0]] > 0.5), True
            if (first := self._cost_with(order, likelier)) <= cost + trifle:
                cost = first
            elif (cost := self._cost_with(order, not likelier)) > first:
                cost = self._cost_with(order, likelier)
            if cost < at_most and self._add_cuts():
                cost = self._relaxation.least_cost()
        raise NotSolved("found no cheaper set-ups")

    def _cost_with(self, order: Indices, is_set_up: bool) -> float:
        lots, (_, _, lower, upper, _) = self._lots.only(order), self._problem
        setup, most = is_set_up - lots.setup_offset, (upper if is_set_up else lower)[lots.column]
        self._relaxation.bound(lots.all_columns, np.append(lower[lots.column], setup), np.append(most, setup))
        return self._relaxation.least_cost()

    def _add_cuts(self) -> bool:
        """Whether the last solution broke any."""
        broken = self._pool.broken_by(self._relaxation.values)
        if broken.least.size:
            self.cuts.append(broken)
            self._relaxation.add(broken)
        return bool(broken.least.size)
