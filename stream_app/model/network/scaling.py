"""Other units for a problem whose numbers lie too far apart for the solver. Its own scaling stops at a million."""

from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats, Indices, Matrix

_ROUNDS = 100
_USUAL_TOTAL = 2.0**10
_LARGEST_COST = 2.0**24


class Units(NamedTuple):
    """Powers of two, so that changing to them and back is exact."""

    rows: Floats
    columns: Floats
    cost: float


def balanced_units(matrix: Matrix, cost: Floats, totals: Floats) -> Units:
    """In these, the entries of each row and column are 1 at their geometric mean, and a total counts as an entry."""
    entries, [stated] = matrix.tocoo(), np.nonzero(totals)
    sizes, total_sizes = _exponents(entries.data), _exponents(totals[stated] / _USUAL_TOTAL)
    rows, columns = np.zeros(len(totals)), np.zeros(len(cost))
    for _ in range(_ROUNDS):
        in_rows = np.concatenate([sizes + columns[entries.col], total_sizes])
        rows = _means(np.concatenate([entries.row, stated]), in_rows, len(rows))
        columns = _means(entries.col, rows[entries.row] - sizes, len(columns))
    row_units, column_units = (np.ldexp(1.0, np.rint(powers).astype(int)) for powers in (rows, columns))
    largest = np.abs(cost * column_units).max(initial=0, keepdims=True)
    return Units(row_units, column_units, float(2 ** _exponents(largest)[0] / _LARGEST_COST))


def _exponents(values: Floats) -> Floats:
    """Not a logarithm, whose last digit depends on the processor."""
    exponents: Floats = np.frexp(values)[1] - 1.0
    return exponents


def _means(group: Indices, values: Floats, count: int) -> Floats:
    return np.asarray(np.bincount(group, values, count) / np.maximum(np.bincount(group, minlength=count), 1), float)
