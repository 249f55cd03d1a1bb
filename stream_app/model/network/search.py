"""Branch and bound, for a problem in which some columns are orders in lots."""

from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats, Indices, Mask
from stream_app.model.network.builder import Builder
from stream_app.model.network.solver import LinearProblem, branch_and_bound
from stream_app.model.network.tolerances import LOT_SLACK


class OrdersInLots(NamedTuple):
    """One entry for each order, whose quantity is its column's value and its `offset` together."""

    column: Indices
    offset: Floats
    smallest: Floats
    multiple: Floats
    top: Floats
    """About the largest quantity that it could need. This only guides the search, and is at least twice `smallest`."""

    def only(self, chosen: Indices | Mask) -> "OrdersInLots":
        return OrdersInLots._make(field[chosen] for field in self)


class Found(NamedTuple):
    values: Floats
    quantities: Floats
    """Of the orders in lots, without the solver's tolerance."""
    bound: float
    """On the cost of any solution."""


def search_lots(
    problem: LinearProblem, lots: OrdersInLots, known: Floats | None, close_enough: float, nodes: int
) -> Found:
    """The best solution found from the `known` one, if there is one. Raises `NotSolved`.

    Each rule ties an order to a new whole number n. For a multiple m, the order is m * n. For a minimum, it lies
    between minimum * n and top * n. As top is twice the minimum or more, only what is below the minimum is ruled out.
    """
    [packs], [minimums] = np.nonzero(lots.multiple > 0), np.nonzero(lots.smallest > lots.multiple)
    builder = Builder(problem)
    pack_counts, minimum_counts = builder.columns(np.zeros(len(packs))), builder.columns(np.zeros(len(minimums)))
    for orders, counts, factor, sign, new_rows in (
        (packs, pack_counts, lots.multiple, 1, builder.rows),
        (minimums, minimum_counts, lots.smallest, -1, builder.rows_at_most),
        (minimums, minimum_counts, lots.top, 1, builder.rows_at_most),
    ):
        rows = new_rows(-sign * lots.offset[orders])
        builder.add(rows, lots.column[orders], sign)
        builder.add(rows, counts, -sign * factor[orders])

    start = None
    if known is not None:
        ordered = lots.offset + known[lots.column]
        least, top = lots.smallest[minimums], lots.top[minimums]
        counts = np.ceil(ordered[minimums] / top - LOT_SLACK)
        spare = ordered[minimums] - least * counts, top * counts - ordered[minimums]
        start = np.concatenate([known, np.rint(ordered[packs] / lots.multiple[packs]), counts, *spare])
    whole = np.concatenate([pack_counts, minimum_counts])
    values, bound = branch_and_bound(builder.problem(), whole, start, close_enough, nodes)

    quantities = lots.offset + values[lots.column]
    quantities[packs] = np.rint(values[pack_counts]) * lots.multiple[packs]
    is_placed = np.rint(values[minimum_counts]) > 0
    quantities[minimums] = np.maximum(quantities[minimums], lots.smallest[minimums]) * is_placed
    return Found(values[: len(problem.cost)], quantities, bound)


def with_lots_fixed(
    problem: LinearProblem, lots: OrdersInLots, quantities: Floats, *, multiples: bool = True
) -> LinearProblem:
    """It orders in the same periods as `quantities`, and keeps each that is a multiple as it is."""
    least = np.where(lots.smallest > lots.multiple, lots.smallest, 0)
    is_fixed = ((quantities == 0) & (least > 0)) | ((lots.multiple > 0) & multiples)
    lower, upper, at = problem.lower.copy(), problem.upper.copy(), lots.column
    lower[at] = np.maximum(np.where(is_fixed, quantities, least) - lots.offset, lower[at])
    upper[at] = np.where(is_fixed, lower[at], np.maximum(upper[at], lower[at]))
    return problem._replace(lower=lower, upper=upper)
