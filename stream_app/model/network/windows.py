"""The problem of a few sources and periods within a plan in lots, with all else fixed."""

from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats, Indices, Mask, ever, only_rows
from stream_app.model.network.graphs import steps_from
from stream_app.model.network.solver import LinearProblem
from stream_app.model.network.subproblem import Subproblem
from stream_app.model.network.tolerances import LOT_SLACK


class Size(NamedTuple):
    orders: int
    sources: int
    """These two count only what is in lots."""
    nodes: int
    """Items and lines."""
    margin: int = 20
    """Periods before and after its orders."""


class Window(NamedTuple):
    nodes: Mask
    lots: Indices
    """Among the subproblem's open orders in lots."""
    first: int
    stop: int
    """In these periods, stock, deliveries and orders without lots may change too."""


def window_around(subproblem: Subproblem, changes: Floats, node: int, period: int, size: Size, seen: Floats) -> Window:
    """`changes` lead to the plan in lots. `seen` says how often each node has been in a window."""
    network, (lots, (source, starts)) = subproblem.network, subproblem.open_orders_in_lots
    is_node = np.arange(len(seen)) == node
    # First come the inputs that lag behind the plan without lots, and then whatever is near.
    orders = subproblem.table("orders", changes)
    lags = network.yields @ ever(orders.cumsum(axis=1)[:, : period + size.margin] < -LOT_SLACK) > 0
    is_suspect = np.pad(lags, (0, network.line_count)) & np.isfinite(steps_from(network.needs, is_node))
    steps = np.where(subproblem.nodes, steps_from(network.needs + network.feeds, is_node), np.inf)
    order = np.lexsort((seen, steps, ~(is_suspect | is_node)))
    order = order[np.isfinite(steps[order])][: size.nodes]
    in_lots = np.bincount(network.sources.item[np.unique(source)], minlength=len(steps))[order]
    nodes = np.isin(np.arange(len(steps)), order[in_lots.cumsum() - in_lots < size.sources])

    # Periods in which neither plan orders anything are passed over, so that a window can span a long wait.
    is_active = np.zeros(orders.shape, bool)
    is_active[source, starts] = (lots.offset > 0) | (lots.offset + changes[lots.column] > 0) | lots.has_setup
    is_active[:, 1:] |= is_active[:, :-1].copy()
    is_active[:, :-1] |= is_active[:, 1:].copy()
    [near], arrives = np.nonzero(nodes[network.sources.item[source]]), starts + network.sources.lead[source]
    distance = np.abs(arrives - period + 0.5) + network.periods * ~is_active[source, starts]
    chosen = np.sort(near[np.argsort(distance[near], kind="stable")[: size.orders]])
    first, last = starts[chosen].min(initial=period), arrives[chosen].max(initial=period)
    return Window(nodes, chosen, int(first) - size.margin, int(last) + size.margin)


class WindowProblem:
    """`problem` is the subproblem's own or like it, and `changes` solve it."""

    def __init__(self, subproblem: Subproblem, problem: LinearProblem, changes: Floats, window: Window) -> None:
        self.subproblem, self.network = subproblem, subproblem.network
        all_lots, cells = subproblem.open_orders_in_lots
        lots, (self.source, self.period) = all_lots.only(window.lots), (each[window.lots] for each in cells)
        node, period = subproblem.node_of, subproblem.period_of
        is_input = self.network.feeds @ window.nodes > 0
        is_free = window.nodes[node] | (is_input[node] & subproblem.is_one_of("surplus", "shortfall", "idle_hours"))
        is_free &= (problem.lower < problem.upper) & (window.first <= period) & (period < window.stop)
        is_free &= ~_is_not_due(subproblem)
        is_free[all_lots.all_columns] = False
        is_free[lots.all_columns] = True
        self.free = np.flatnonzero(is_free)
        """The subproblem's columns that it has."""
        self.fixed_cost = float((problem.cost * changes)[~is_free].sum())

        matrix, self.known = problem.matrix[:, self.free], changes[self.free]
        has_row = np.bincount(matrix.indices, minlength=matrix.shape[0]) > 0
        self.rows = np.flatnonzero(subproblem.rows)[has_row]
        """The programme's rows that it has."""
        matrix = only_rows(matrix, has_row)
        lower, upper = (
            np.minimum(problem.lower[self.free], self.known),
            np.maximum(problem.upper[self.free], self.known),
        )
        self.problem = LinearProblem(matrix, problem.cost[self.free], lower, upper, matrix @ self.known)

        lots = lots.moved(self.free.searchsorted)
        ordered = lots.offset + self.known[lots.column]
        in_all = np.bincount(self.source, np.maximum(lots.offset, ordered))[self.source]
        guess = np.maximum(2 * lots.smallest, np.minimum(lots.top, in_all))
        self.lots = lots._replace(top=np.where(lots.has_setup, np.maximum(lots.top, ordered), guess))

    def cost_of(self, values: Floats) -> float:
        return float((self.problem.cost * values).sum())


def _is_not_due(subproblem: Subproblem) -> Mask:
    """By column. A customer's single order has columns in every period, and they would slow each solve severalfold."""
    network = subproblem.network
    is_idle = network.demands.wanted + np.pad(network.may_wait[:, :-1], ((0, 0), (1, 0))) == 0
    return subproblem.programme.by_column({"deliveries": is_idle, "lost": is_idle})[subproblem.columns] > 0
