"""Rows that every plan with whole set-ups meets, and that keep a linear programme from using slivers of them.

Until an item is next set up, what is wanted of it must come from somewhere else. For the periods k to l:

    all else that can cover them  +  sum over u of (wanted from u to l) * (set up for u)  >=  wanted from k to l

These are the Wagner-Whitin inequalities of Pochet and Wolsey. With them, the programme of a single item is exact. To
learn what is wanted of an input, its stock rows are added to those of all that is made from it, down to the demands.
Any sum of equations is true, so the rows hold whatever loops, second sources or waiting customers there are.
"""

import numpy as np

from stream_app.model.network.arrays import Floats, Indices, Matrix, by_rows, diagonal, stacked
from stream_app.model.network.solver import AtLeast
from stream_app.model.network.tolerances import CANCELLED, CUT_VIOLATION, LOT_SLACK
from stream_app.model.network.windows import WindowProblem

_SHORTEST_REACH, _LONGEST_REACH = 8, 32
_MOST_ENTRIES = 40
"""Of a row. Denser ones slow every solve by more than they are worth."""


class SetupCuts:
    """All of them for one window. Only those that a solution breaks are handed out."""

    def __init__(self, window: WindowProblem) -> None:
        problem, periods, rows = window.problem, window.network.periods, window.rows
        arrival = _arrival_rows(window)[window.lots.column]
        lots = window.lots.only(is_covering := window.lots.has_setup & (arrival >= 0))
        arrival, width = arrival[is_covering], len(problem.cost)
        first = np.full(len(window.network.items.stock), periods)
        np.minimum.at(first, *np.divmod(rows[arrival], periods))
        run, period = np.divmod(rows, periods)
        [own] = np.nonzero((run < len(first)) & (period >= first[np.minimum(run, len(first) - 1)]))
        arrival = own.searchsorted(arrival)

        # From here on, columns count from their lower bounds, so that none is negative.
        sums = _with_what_is_made_from(window, own)
        covers, wanted = -(sums @ problem.matrix).tocsr(), -(sums @ (problem.totals - problem.matrix @ problem.lower))
        covers = covers - covers.multiply(by_rows(np.ones(len(arrival)), arrival, lots.column, covers.shape))
        setups = by_rows(np.ones(len(arrival)), arrival, lots.setup, covers.shape)
        is_forced = np.bincount(arrival, lots.setup_offset + problem.lower[lots.setup], len(own)) > 0

        has_next = (np.diff(rows[own]) == 1) & (np.diff(run[own]) == 0)
        to_next = by_rows(has_next * 1.0, np.arange(len(own) - 1), np.arange(1, len(own)), (len(own), len(own)))
        at, is_alive = diagonal(np.ones(len(own))).tocsr(), np.ones(len(own), bool)
        so_far = most = set_up = weighted = by_rows(np.zeros(0), own[:0], own[:0], (len(own), width))
        total, needed = np.zeros(len(own)), np.zeros(len(own))
        matrices, starts = [], []
        for _ in range(_reach(window)):
            is_alive &= (at @ ~is_forced) > 0
            so_far, total = so_far + at @ covers, total + at @ wanted
            more = np.maximum(total - needed, 0)
            most, set_up, needed = most.maximum(so_far), set_up + at @ setups, needed + more
            weighted = weighted + diagonal(more) @ set_up
            [new] = np.nonzero(is_alive & (more > LOT_SLACK * (1 + needed)))
            matrices.append(diagonal(1 / needed[new]) @ (most + weighted).tocsr()[new])
            starts.append(new)
            at = at @ to_next
        self._matrix = stacked(*matrices).tocsr()
        self._matrix.data[self._matrix.data < CANCELLED] = 0
        self._matrix.eliminate_zeros()
        self._least, self._start = 1 + self._matrix @ problem.lower, np.concatenate(starts)
        self._is_out = np.diff(self._matrix.indptr) > _MOST_ENTRIES

    def broken_by(self, values: Floats) -> AtLeast:
        """For each item and first period, the one that is broken most. None is handed out twice."""
        missing = self._least - self._matrix @ values
        [broken] = np.nonzero((missing > CUT_VIOLATION) & ~self._is_out)
        broken = broken[np.argsort(-missing[broken], kind="stable")]
        chosen = broken[np.unique(self._start[broken], return_index=True)[1]]
        self._is_out[chosen] = True
        return AtLeast(self._matrix[chosen], self._least[chosen])


def _reach(window: WindowProblem) -> int:
    """The most periods that one row spans: twice what the known plan's set-ups are apart on average, at most."""
    lots = window.lots.only(window.lots.has_setup)
    source = window.source[window.lots.has_setup]
    placed = np.bincount(source, lots.setup_offset + window.known[lots.setup])
    apart = np.bincount(source)[placed > 0] / placed[placed > 0]
    return int(np.clip(2 * apart.max(initial=0), _SHORTEST_REACH, _LONGEST_REACH))


def _arrival_rows(window: WindowProblem) -> Indices:
    """By column: the row of the stock that an order adds to, or of the demand that a delivery settles. Else -1."""
    programme, network = window.subproblem.programme, window.network
    row, arrives = np.full(programme.matrix.shape[1], -1), network.arrival < network.periods
    row[programme.columns["orders"]] = np.where(
        arrives, programme.rows["stock"][network.sources.item, :1] + network.arrival, -1
    )
    row[programme.columns["deliveries"]] = programme.rows["demand"]
    row = row[window.subproblem.columns[window.free]]
    at = np.minimum(window.rows.searchsorted(row), len(window.rows) - 1)
    return np.where(window.rows[at] == row, at, -1)


def _with_what_is_made_from(window: WindowProblem, own: Indices) -> Matrix:
    """A sum of rows for each of `own`, in which deliveries cancel out, and so do the orders of the usual sources."""
    subproblem, matrix, height = window.subproblem, window.problem.matrix, len(window.rows)
    arrival, amount = _arrival_rows(window), subproblem.now[window.free]
    run = subproblem.columns[window.free] // window.network.periods
    usual_first = np.lexsort((-np.bincount(run, amount)[run], -amount))
    usual_first = usual_first[arrival[usual_first] >= 0]
    usual = usual_first[np.unique(arrival[usual_first], return_index=True)[1]]

    entries = matrix[:, usual].tocoo()
    target = arrival[usual][entries.col]
    is_taken = (entries.row != target) & (window.rows[entries.row] < subproblem.programme.rows["stock"].size)
    sign = np.where(subproblem.is_one_of("deliveries")[window.free][usual], -1, 1)[entries.col]
    onward = by_rows((sign * entries.data)[is_taken], entries.row[is_taken], target[is_taken], (height, height))
    sums = step = by_rows(np.ones(len(own)), np.arange(len(own)), own, (len(own), height))
    for _ in range(window.network.bill.tiers.max() + 1):
        step = step @ onward
        sums = sums + step
    return sums
