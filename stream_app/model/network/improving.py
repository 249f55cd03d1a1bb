"""Fix and optimise: improves a plan in lots by searching a few sources and periods at a time, with all else fixed.

The prices of the plan that ignores lots say where the waste is, and the searches go there, the worst place first. Their
sizes are fixed, so the work grows with the waste and not with the network.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats
from stream_app.model.network.diving import Dive
from stream_app.model.network.search import search_lots
from stream_app.model.network.solver import LinearProblem, NotSolved
from stream_app.model.network.subproblem import Subproblem
from stream_app.model.network.windows import Size, Window, WindowProblem, window_around

_NARROW, _WIDE = Size(orders=24, sources=6, nodes=24), Size(orders=400, sources=24, nodes=48)
_SEARCHED_AT_ONCE, _DIVED_AT_ONCE = _WIDE._replace(orders=72), _WIDE._replace(orders=900)
_SHORT = _WIDE._replace(orders=200)
_PERIODS_WITH_CUTS = 32
_BOUNDED_AT_ONCE = Size(orders=4_000, sources=4_000, nodes=4_000)
_BRANCHES = 30
_SEARCHES_AT_LEAST = 8
_MOST_PASSES = 2
"""Over one place. After a search that gains next to nothing, there is no other."""
_MOST_FAILURES_IN_A_ROW = 4

# These are shares of the cost.
CLOSE_ENOUGH = 0.001
"""Waste that is not worth a search."""
_WORTH_WIDE_WINDOWS = 0.005
_CLOSE_ENOUGH_WITH_SETUPS = 0.02
"""No plan escapes most of what set-ups cost, so the gap to the bound overstates the waste."""
_FAR_ABOVE_ITS_BOUND = 0.05


class Improved(NamedTuple):
    orders: Floats
    """Of the whole network, with the lots that were found."""
    bound: float
    """On what any changes cost, if one search has seen the whole problem."""


class Improving:
    """`subproblem` starts from the plan that ignores lots, which `prices` belong to. `problem` is its own, or like it.

    `known` are the changes to a plan in lots, and `cost` is that of the plan without, in the solver's unit.
    """

    def __init__(
        self, subproblem: Subproblem, problem: LinearProblem, prices: Floats, known: Floats, cost: float
    ) -> None:
        self._subproblem, self._problem, self._changes = subproblem, problem, known.copy()
        self._network = subproblem.network
        lots, (self._source, self._period) = subproblem.open_orders_in_lots
        self._has_setups = bool(lots.has_setup.any())
        self._whole = Window(subproblem.nodes, np.arange(len(self._source)), 0, self._network.periods)
        self._reduced_cost = problem.cost - prices[subproblem.rows] @ problem.matrix
        self._is_shortage = subproblem.is_one_of("lost", "waiting")
        self._relaxed_cost, self._bound = cost, -np.inf
        self._close_enough = CLOSE_ENOUGH * self._cost

    def result(self) -> Improved:
        if self._holds_all(_SEARCHED_AT_ONCE):
            self._search(self._whole)
        else:
            more = len(self._source) // _WIDE.orders * _MOST_PASSES
            self._dive_everywhere(1 + more)
            if not self._has_setups and self._gap > _FAR_ABOVE_ITS_BOUND * self._cost:
                # One bad choice spoils a whole dive, and with it the good ones. Shorter dives keep those.
                self._go_through(_SHORT, self._dive, 2 + more, passes_each=_MOST_PASSES)
            self._go_through(_NARROW, self._search, _SEARCHES_AT_LEAST + more, passes_each=1)
        return Improved(self._subproblem.flows(self._changes).orders, self._bound)

    def _dive_everywhere(self, most_windows: int) -> None:
        """Narrow windows cannot share out a scarce input or line among more sources than they hold."""
        size = _WIDE
        if self._holds_all(_WIDE if self._has_setups else _DIVED_AT_ONCE) and not self._is_near_its_bound:
            self._dive(self._whole)
            return
        if self._has_setups:
            if self._gap > _FAR_ABOVE_ITS_BOUND * self._cost and self._holds_all(_BOUNDED_AT_ONCE):
                self._dive(self._whole, only_for_its_bound=True)
            # With cuts, a solve slows down much more with periods than with sources.
            size = size._replace(orders=min(size.orders, _PERIODS_WITH_CUTS * len(np.unique(self._source))), margin=8)
        if self._gap > _WORTH_WIDE_WINDOWS * self._cost:
            self._go_through(size, self._dive, most_windows, passes_each=_MOST_PASSES)

    def _holds_all(self, size: Size) -> bool:
        return bool(len(self._source) <= size.orders and self._whole.nodes.sum() <= size.nodes)

    @property
    def _cost(self) -> float:
        """What shares are taken of. Set-ups, and the stock that they lead to, can be all that a plan costs."""
        of_lots = (self._problem.cost * self._changes)[~self._is_shortage].sum()
        return float(self._relaxed_cost + self._has_setups * max(of_lots, 0))

    @property
    def _gap(self) -> float:
        return float((self._problem.cost * self._changes).sum() - max(self._bound, 0))

    @property
    def _is_near_its_bound(self) -> bool:
        return self._has_setups and self._gap <= _CLOSE_ENOUGH_WITH_SETUPS * self._cost

    def _go_through(self, size: Size, improve: Callable[[Window], float], most_windows: int, passes_each: int) -> None:
        passes, failures = np.zeros((len(self._whole.nodes), self._network.periods)), 0
        for _ in range(most_windows):
            if failures == _MOST_FAILURES_IN_A_ROW or (place := self._worst_place(passes)) is None:
                return
            node, period = place
            window = window_around(self._subproblem, self._changes, node, period, size, passes[:, period])
            failures = 0 if improve(window) > self._close_enough / 10 else failures + 1
            seen = np.append(self._period[window.lots], period)
            passes[window.nodes, seen.min() : seen.max() + 1] += _MOST_PASSES if failures else passes_each

    def _worst_place(self, passes: Floats) -> tuple[int, int] | None:
        """A node and a period. Customers who are short for the sake of lots are worth a search at any size."""
        node_of, period_of = self._subproblem.node_of, self._subproblem.period_of
        is_open = passes[node_of, period_of] < _MOST_PASSES
        waste = self._reduced_cost * self._changes * is_open
        short = self._problem.cost * self._changes * self._is_shortage
        if self._is_near_its_bound or waste.sum() <= self._close_enough:
            by_node = np.bincount(node_of, short, len(passes))
            waste = np.where(by_node[node_of] > self._close_enough / len(passes), short * is_open, 0)
        table = np.zeros(passes.shape)
        np.add.at(table, (node_of, period_of), waste)
        node, period = np.unravel_index(table.argmax(), table.shape)
        return (int(node), int(period)) if table[node, period] > 0 else None

    def _search(self, window: Window) -> float:
        """By branch and bound. Keeps what it finds, and returns what that saves."""
        posed = WindowProblem(self._subproblem, self._problem, self._changes, window)
        with suppress(NotSolved):
            cuts = Dive(posed).cuts if posed.lots.has_setup.any() else []
            found = search_lots(posed.problem, posed.lots, posed.known, self._close_enough / 4, _BRANCHES, cuts)
            self._note_bound(window, posed, found.bound)
            return self._keep(posed, found.values)
        return 0.0

    def _dive(self, window: Window, *, only_for_its_bound: bool = False) -> float:
        """Likewise. A dive takes in many more orders than a search does in the same time."""
        posed = WindowProblem(self._subproblem, self._problem, self._changes, window)
        with suppress(NotSolved):
            dive = Dive(posed)
            self._note_bound(window, posed, dive.bound)
            if not only_for_its_bound:
                return self._keep(posed, dive.result(self._close_enough))
        return 0.0

    def _keep(self, posed: WindowProblem, values: Floats) -> float:
        if (gain := posed.cost_of(posed.known - values)) > 0:
            self._changes[posed.free] = values
        return gain

    def _note_bound(self, window: Window, posed: WindowProblem, bound: float) -> None:
        if window is self._whole:
            self._bound = max(self._bound, bound + posed.fixed_cost)
