"""Branch and bound, for a problem in which some columns are orders in lots."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats, Indices, Mask, by_rows, stacked
from stream_app.model.network.builder import Builder
from stream_app.model.network.solver import AtLeast, LinearProblem, branch_and_bound
from stream_app.model.network.tolerances import LOT_SLACK

NO_SETUP = -1


class OrdersInLots(NamedTuple):
    """One entry for each order, whose quantity is its column's value and its `offset` together."""

    column: Indices
    offset: Floats
    smallest: Floats
    multiple: Floats
    top: Floats
    """The largest quantity that it could need. With no set-up this is only a guide, and at least twice `smallest`."""
    setup: Indices
    """The column of its set-up, or `NO_SETUP`."""
    setup_offset: Floats

    @property
    def has_setup(self) -> Mask:
        return np.asarray(self.setup != NO_SETUP)

    @property
    def all_columns(self) -> Indices:
        return np.concatenate([self.column, self.setup[self.has_setup]])

    def only(self, chosen: Indices | Mask) -> "OrdersInLots":
        return OrdersInLots._make(field[chosen] for field in self)

    def moved(self, to: Callable[[Indices], Indices]) -> "OrdersInLots":
        """For a problem that has these columns elsewhere."""
        return self._replace(column=to(self.column), setup=np.where(self.has_setup, to(self.setup), NO_SETUP))

    def tied_to(self, switch: Indices, switch_offset: Floats, width: int) -> AtLeast:
        """Each order lies between `smallest` and `top` times its switch, in a problem of so many columns."""
        rows, least = [], []
        for lots, factor, sign in ((np.ones(len(switch), bool), self.top, -1), (self.smallest > 0, self.smallest, 1)):
            entries = sign * np.concatenate([np.ones(lots.sum()), -factor[lots]])
            at = np.tile(np.arange(lots.sum()), 2), np.concatenate([self.column[lots], switch[lots]])
            rows.append(by_rows(entries, *at, (lots.sum(), width)))
            least.append(sign * (factor * switch_offset - self.offset)[lots])
        return AtLeast(stacked(*rows), np.concatenate(least))


class Found(NamedTuple):
    values: Floats
    quantities: Floats
    """Of the orders in lots. Here and in `values`, they are without the solver's tolerance."""
    bound: float
    """On the cost of any solution."""


def search_lots(
    problem: LinearProblem,
    lots: OrdersInLots,
    known: Floats | None,
    close_enough: float,
    nodes: int,
    cuts: Sequence[AtLeast] = (),
) -> Found:
    """The best solution found from the `known` one, if there is one. Raises `NotSolved`.

    Each rule ties an order to a whole number n. For a multiple m, the order is m * n. For a set-up or a minimum, it
    lies between smallest * n and top * n. A set-up is its own n, which is 0 or 1. For a minimum alone any n will do: as
    top is twice the minimum or more, only what is below the minimum is ruled out.
    """
    [packs], [minimums] = np.nonzero(lots.multiple > 0), np.nonzero((lots.smallest > lots.multiple) & ~lots.has_setup)
    builder = Builder(problem)
    pack_counts, minimum_counts = builder.columns(np.zeros(len(packs))), builder.columns(np.zeros(len(minimums)))
    rows = builder.rows(-lots.offset[packs])
    builder.add(rows, lots.column[packs], 1)
    builder.add(rows, pack_counts, -lots.multiple[packs])
    switch = lots.setup.copy()
    switch[minimums] = minimum_counts
    [switched] = np.nonzero(switch != NO_SETUP)
    ties = lots.only(switched).tied_to(switch[switched], lots.setup_offset[switched], builder.column_count)

    start = None
    if known is not None:
        ordered = lots.offset + known[lots.column]
        counts = np.ceil(ordered[minimums] / lots.top[minimums] - LOT_SLACK)
        start = np.concatenate([known, np.rint(ordered[packs] / lots.multiple[packs]), counts])
    whole = np.concatenate([pack_counts, switch[switched]])
    values, bound = branch_and_bound(builder.problem(), [ties, *cuts], whole, start, close_enough, nodes)

    values[whole] = np.rint(values[whole])
    quantities = lots.offset + values[lots.column]
    quantities[packs] = values[pack_counts] * lots.multiple[packs]
    is_placed = values[switch[switched]] + lots.setup_offset[switched] > 0
    quantities[switched] = np.maximum(quantities[switched], lots.smallest[switched]) * is_placed
    values[lots.column] = quantities - lots.offset
    return Found(values[: len(problem.cost)], quantities, bound)


def with_lots_fixed(
    problem: LinearProblem, lots: OrdersInLots, quantities: Floats, *, multiples: bool = True
) -> LinearProblem:
    """It orders in the same periods as `quantities`, and keeps each that is a multiple as it is."""
    least = np.where(lots.smallest > lots.multiple, lots.smallest, 0)
    is_fixed = ((quantities == 0) & ((least > 0) | lots.has_setup)) | ((lots.multiple > 0) & multiples)
    lower, upper, at = problem.lower.copy(), problem.upper.copy(), lots.column
    lower[at] = np.maximum(np.where(is_fixed, quantities, least) - lots.offset, lower[at])
    upper[at] = np.where(is_fixed, lower[at], np.maximum(upper[at], lower[at]))
    setups = lots.setup[lots.has_setup]
    lower[setups] = upper[setups] = ((quantities > 0) - lots.setup_offset)[lots.has_setup]
    return problem._replace(lower=lower, upper=upper)
