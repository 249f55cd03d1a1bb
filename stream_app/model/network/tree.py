"""One subproblem for several scenarios, in which no decision uses what is not yet known.

Scenarios come in order of length. Each has a whole copy of the subproblem's rows and columns. While it cannot be told
from the next one, its own columns are fixed, like those of the past, and those of the next one act in their place. So
the basis of a single scenario, copied for each, is a basis of the tree, and its prices are right.
"""

from collections.abc import Sequence

import numpy as np

from stream_app.model.network.arrays import Floats, Indices, Mask, by_columns
from stream_app.model.network.hints import Hint
from stream_app.model.network.programme import Inputs
from stream_app.model.network.solver import Basis, LinearProblem, Solution
from stream_app.model.network.structure import Structure
from stream_app.model.network.subproblem import Start, Subproblem


class Tree:
    """`splits` has a row for each scenario but the last: by connected part, the first period that is its own.

    `bases` has a basis of the whole programme for each, which `hint` brings up to date for the next, larger region.
    """

    def __init__(
        self, start: Start, nodes: Mask, inputs: Sequence[Inputs], chances: Floats, splits: Indices, bases: Basis
    ) -> None:
        programme, network, count = start.programme, start.programme.network, len(chances)
        widest = start.inputs._replace(upper=np.max([one.upper for one in inputs], axis=0))
        self.subproblem = one = Subproblem(start._replace(inputs=widest), nodes)
        self._hint, problem, rows = start.hint, one.problem, np.flatnonzero(one.rows)
        self._owner = _owners(splits, programme.column_nodes, one.columns, network)
        row_owner = _owners(splits, programme.row_nodes, rows, network)
        self._is_own, has_row = (owner == np.arange(count)[:, None] for owner in (self._owner, row_owner))
        self._chances = chances

        upper = np.array([np.where(one.is_open, given.upper.ravel()[one.columns] - one.now, 0) for given in inputs])
        for each in range(count):  # What is shared must be possible in all that share it.
            np.minimum.at(upper, (self._owner[each], np.arange(upper.shape[1])), upper[each].copy())
        totals = np.array([problem.totals + (given.totals - widest.totals).ravel()[rows] for given in inputs])
        totals = _in_own_periods(
            totals * (rows % network.periods >= start.open_from),
            row_owner,
            rows < programme.rows["stock"].size,
            network.periods,
        )

        entries = problem.matrix.tocoo()
        height, width = problem.matrix.shape
        scenario, entry = np.nonzero(has_row[:, entries.row] & ~self._is_own[:, entries.col])
        blocks = np.arange(count)[:, None]
        matrix = by_columns(
            np.concatenate([np.tile(entries.data, count), entries.data[entry]]),
            np.concatenate([(blocks * height + entries.row).ravel(), scenario * height + entries.row[entry]]),
            np.concatenate(
                [
                    (blocks * width + entries.col).ravel(),
                    self._owner[scenario, entries.col[entry]] * width + entries.col[entry],
                ]
            ),
            (count * height, count * width),
        )
        lower = problem.lower * self._is_own
        upper = np.where(self._is_own, np.maximum(upper, lower), 0)
        self.problem = LinearProblem(
            matrix, self.joined([problem.cost] * count), lower.ravel(), upper.ravel(), totals.ravel()
        )
        self._bases, self.basis = bases, None
        if one.basis is not None:
            self.basis = np.concatenate([bases[:, one.in_basis[:width]], bases[:, one.in_basis[width:]]], axis=None)

    def by_scenario(self, changes: Floats) -> list[Floats]:
        """As changes of the subproblem."""
        return list(np.take_along_axis(changes.reshape(self._owner.shape), self._owner, axis=0))

    def joined(self, costs: Sequence[Floats]) -> Floats:
        """The expected cost, from each scenario's own."""
        weighted = np.array(costs) * self._chances[:, None]
        expected = np.where(self._is_own, 0, weighted)
        np.add.at(expected, (self._owner, np.arange(weighted.shape[1])), weighted)
        return expected.ravel()

    def for_each(self, by_column: Mask) -> Mask:
        return np.asarray((self._is_own & by_column).ravel())

    def hint(self, solution: Solution) -> Hint:
        """It stays as it is, for a tree's basis is that of no single scenario."""
        if self.basis is not None:
            parts = np.split(solution.basis, [self._owner.size])
            self._bases[:, self.subproblem.in_basis] = np.hstack([part.reshape(len(self._bases), -1) for part in parts])
        return self._hint


def _owners(splits: Indices, nodes: Indices, cells: Indices, network: Structure) -> Indices:
    """Scenarios by cells: the longest scenario that it cannot yet be told from."""
    run, period = np.divmod(cells, network.periods)
    part, owner = network.parts.nodes[nodes[run]], np.full((len(splits) + 1, len(cells)), len(splits))
    for scenario in reversed(range(len(splits))):
        owner[scenario] = np.where(period < splits[scenario, part], owner[scenario + 1], scenario)
    return owner


def _in_own_periods(totals: Floats, owner: Indices, is_stock: Mask, periods: int) -> Floats:
    """An order that an outage held back can come in the shared period of its end. It is used from the next one on."""
    shape = len(totals), -1, periods
    is_own = (owner == np.arange(len(totals))[:, None]).reshape(shape)
    sooner = ((totals - np.take_along_axis(totals, owner, axis=0)) * is_stock).reshape(shape).sum(axis=2, keepdims=True)
    is_first = np.diff(is_own, axis=2, prepend=False)
    return np.asarray((totals.reshape(shape) * is_own + sooner * is_first).reshape(totals.shape))
