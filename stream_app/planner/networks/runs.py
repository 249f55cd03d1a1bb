"""Finds runs of periods in tables."""

from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats, Indices


class Runs(NamedTuple):
    """One entry for each run, by row and then by time."""

    row: Indices
    first: Indices
    stop: Indices

    def sums(self, table: Floats) -> Floats:
        if not self.row.size:
            return np.zeros(0)
        edges = np.column_stack([self.first, self.stop]) + (self.row * table.shape[1])[:, None]
        sums: Floats = np.add.reduceat(np.append(table, 0.0), edges.ravel())[::2]
        return sums


def runs_of(table: Floats, *, across_zeros: bool = False) -> Runs:
    """The stretches of each row that have one sign."""
    row, period = np.nonzero(table)
    begins = np.ones(len(row), bool)
    begins[1:] = (np.diff(row) != 0) | (np.diff(np.sign(table[row, period])) != 0)
    if not across_zeros:
        begins[1:] |= np.diff(period) > 1
    return Runs(row[begins], period[begins], period[np.roll(begins, -1)] + 1)


def largest(weights: Floats, at_most: int | None) -> list[int]:
    """Positions, the heaviest first."""
    return list(np.argsort(-weights, kind="stable")[:at_most].tolist())
