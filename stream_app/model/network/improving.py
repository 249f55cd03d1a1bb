"""Fix and optimise: improves a plan in lots by searching a few sources and periods at a time, with all else fixed.

The prices of the plan that ignores lots say where the waste is, and the searches go there, the worst place first. Their
sizes are fixed, so the work grows with the waste and not with the network.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats, Indices, Mask, ever, only_rows
from stream_app.model.network.graphs import steps_from
from stream_app.model.network.search import search_lots
from stream_app.model.network.solver import LinearProblem, NotSolved
from stream_app.model.network.subproblem import Subproblem
from stream_app.model.network.tolerances import LOT_SLACK


class _Size(NamedTuple):
    orders: int
    sources: int
    """These two count only what is in lots."""
    nodes: int
    """Items and lines."""


_NARROW, _WIDE = _Size(orders=24, sources=6, nodes=24), _Size(orders=360, sources=24, nodes=48)
_ORDERS_SEARCHED_AT_ONCE = 72
_WORTH_A_WIDE_SEARCH = 0.005
"""Waste, as a share of the cost."""
_BRANCHES = 30
_MARGIN = 20
"""Periods before and after a search's orders in which stock, deliveries and orders without lots may change too."""
CLOSE_ENOUGH = 0.001
"""Waste that is not worth a search, as a share of the cost."""
_SEARCHES_AT_LEAST = 8
_MOST_PASSES = 2
"""Over one place. After a search that gains next to nothing, there is no other."""
_MOST_FAILURES_IN_A_ROW = 6


class Improved(NamedTuple):
    orders: Floats
    """Of the whole network, with the lots that were found."""
    bound: float
    """On what any changes cost, if one search has seen the whole problem."""


class _Window(NamedTuple):
    nodes: Mask
    lots: Indices
    """Among the orders in lots."""
    first: int
    stop: int


class Improving:
    """`subproblem` starts from the plan that ignores lots, which `prices` belong to. `problem` is its own, or like it.

    `known` are the changes to a plan in lots, and `cost` is that of the whole, in the solver's unit.
    """

    def __init__(
        self, subproblem: Subproblem, problem: LinearProblem, prices: Floats, known: Floats, cost: float
    ) -> None:
        self._subproblem, self._problem, self._changes = subproblem, problem, known.copy()
        self._network = network = subproblem.network
        self._lots, (self._source, self._period) = subproblem.open_orders_in_lots()
        runs, self._period_of = np.divmod(subproblem.columns, network.periods)
        self._node_of = subproblem.programme.column_nodes[runs]
        self._reduced_cost = problem.cost - prices[subproblem.rows] @ problem.matrix
        self._cost, self._close_enough = cost, CLOSE_ENOUGH * cost
        self._is_shortage = subproblem.is_one_of("lost", "waiting")
        self._is_buffer = subproblem.is_one_of("surplus", "shortfall", "idle_hours")
        self._neighbours = network.needs + network.feeds

    def result(self) -> Improved:
        nodes, orders, bound = self._subproblem.nodes, len(self._source), -np.inf
        is_small = orders <= _ORDERS_SEARCHED_AT_ONCE and nodes.sum() <= _WIDE.nodes
        if not is_small:
            self._search_narrow_windows()
        if is_small or self._is_worth_a_wide_search():
            if orders <= _WIDE.orders and nodes.sum() <= _WIDE.nodes:
                _, bound = self._search(_Window(nodes, np.arange(orders), 0, self._network.periods))
            elif place := self._worst_place(self._no_passes()):
                self._search(self._window_around(*place, _WIDE))
        return Improved(self._subproblem.flows(self._changes).orders, bound)

    def _is_worth_a_wide_search(self) -> bool:
        """Narrow windows cannot share out a scarce input among more sources than they hold."""
        waste = (self._reduced_cost * self._changes).sum()
        return bool(len(np.unique(self._source)) > _NARROW.sources and waste > _WORTH_A_WIDE_SEARCH * self._cost)

    def _no_passes(self) -> Floats:
        return np.zeros((len(self._network.parts.nodes), self._network.periods))

    def _search_narrow_windows(self) -> None:
        passes, failures = self._no_passes(), 0
        for _ in range(_SEARCHES_AT_LEAST + _MOST_PASSES * len(self._source) // _NARROW.orders):
            if failures == _MOST_FAILURES_IN_A_ROW or (place := self._worst_place(passes)) is None:
                return
            node, period = place
            window = self._window_around(node, period, _NARROW)
            gain, _ = self._search(window)
            failures = 0 if gain > self._close_enough / 10 else failures + 1
            seen = np.append(self._period[window.lots], period)
            passes[window.nodes, seen.min() : seen.max() + 1] += _MOST_PASSES if failures else 1

    def _worst_place(self, passes: Floats) -> tuple[int, int] | None:
        """A node and a period. Customers who are short for the sake of lots are worth a search at any size."""
        is_open = passes[self._node_of, self._period_of] < _MOST_PASSES
        waste = self._reduced_cost * self._changes * is_open
        short = self._problem.cost * self._changes * self._is_shortage
        if waste.sum() <= self._close_enough:
            by_node = np.bincount(self._node_of, short, len(passes))
            waste = np.where(by_node[self._node_of] > self._close_enough / len(passes), short * is_open, 0)
        table = np.zeros(passes.shape)
        np.add.at(table, (self._node_of, self._period_of), waste)
        node, period = np.unravel_index(table.argmax(), table.shape)
        return (int(node), int(period)) if table[node, period] > 0 else None

    def _window_around(self, node: int, period: int, size: _Size) -> _Window:
        network, lots, is_node = self._network, self._lots, np.arange(len(self._network.parts.nodes)) == node
        # First come the inputs that lag behind the plan without lots, and then whatever is near.
        orders = self._subproblem.table("orders", self._changes)
        lags = network.yields @ ever(orders.cumsum(axis=1)[:, : period + _MARGIN] < -LOT_SLACK) > 0
        is_suspect = np.pad(lags, (0, network.line_count)) & np.isfinite(steps_from(network.needs, is_node))
        steps = steps_from(self._neighbours, is_node)
        order = np.lexsort((steps, ~(is_suspect | is_node)))[: size.nodes]
        order = order[np.isfinite(steps[order])]
        in_lots = np.bincount(network.sources.item[np.unique(self._source)], minlength=len(steps))[order]
        nodes = np.isin(np.arange(len(steps)), order[in_lots.cumsum() - in_lots < size.sources])

        # Periods in which neither plan orders anything are passed over, so that a window can span a long wait.
        [near] = np.nonzero(nodes[network.sources.item[self._source]])
        is_active = np.zeros(orders.shape, bool)
        is_active[self._source, self._period] = (lots.offset > 0) | (lots.offset + self._changes[lots.column] > 0)
        is_active[:, 1:] |= is_active[:, :-1].copy()
        is_active[:, :-1] |= is_active[:, 1:].copy()
        source, starts = self._source[near], self._period[near]
        arrives = starts + network.sources.lead[source]
        distance = np.abs(arrives - period + 0.5) + network.periods * ~is_active[source, starts]
        chosen = np.sort(near[np.argsort(distance, kind="stable")[: size.orders]])
        first, last = self._period[chosen].min(initial=period), arrives[np.isin(near, chosen)].max(initial=period)
        return _Window(nodes, chosen, int(first) - _MARGIN, int(last) + _MARGIN)

    def _search(self, window: _Window) -> tuple[float, float]:
        """Keeps what it finds. Returns what that saves, and a bound on what the changes cost."""
        problem, changes, is_input = self._problem, self._changes, self._network.feeds @ window.nodes > 0
        is_free = window.nodes[self._node_of] | (is_input[self._node_of] & self._is_buffer)
        is_free &= problem.lower < problem.upper
        is_free &= (window.first <= self._period_of) & (self._period_of < window.stop)
        is_free[self._lots.column] = False
        is_free[self._lots.column[window.lots]] = True
        [free] = np.nonzero(is_free)
        matrix = problem.matrix[:, free]
        matrix = only_rows(matrix, np.bincount(matrix.indices, minlength=matrix.shape[0]) > 0)
        known = changes[free]
        lower, upper = np.minimum(problem.lower[free], known), np.maximum(problem.upper[free], known)
        small = LinearProblem(matrix, problem.cost[free], lower, upper, matrix @ known)

        lots = self._lots.only(window.lots)
        lots, source = lots._replace(column=np.searchsorted(free, lots.column)), self._source[window.lots]
        in_all = np.bincount(source, lots.offset + np.maximum(known[lots.column], 0))[source]
        lots = lots._replace(top=np.maximum(2 * lots.smallest, np.minimum(lots.top, in_all)))
        with suppress(NotSolved):
            found = search_lots(small, lots, known, self._close_enough / 4, _BRANCHES)
            found.values[lots.column] = found.quantities - lots.offset
            rest = float((problem.cost * changes)[~is_free].sum())
            gain = float((small.cost * (known - found.values)).sum())
            if gain > 0:
                changes[free] = found.values
            return gain, found.bound + rest
        return 0.0, -np.inf
