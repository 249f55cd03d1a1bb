"""The kinds of array that the model works with. A table has a column for each period."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse  # type: ignore[import-untyped, unused-ignore]

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Matrix: TypeAlias = Any
"""A SciPy sparse array."""

_RELATIVE_NOISE = 1e-13
_ABSOLUTE_NOISE = 1e-9


def by_rows(values: Floats, rows: Indices, columns: Indices, shape: tuple[int, int]) -> Matrix:
    return sparse.csr_array((values, (rows, columns)), shape=shape)


def by_columns(values: Floats, rows: Indices, columns: Indices, shape: tuple[int, int]) -> Matrix:
    return sparse.csc_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape=shape)


def side_by_side(*matrices: Matrix) -> Matrix:
    return sparse.hstack(matrices, format="csc")


def stacked(*matrices: Matrix) -> Matrix:
    return sparse.vstack(matrices, format="csc")


def diagonal(values: Floats) -> Matrix:
    return sparse.diags_array(values, format="csc")


def only_rows(matrix: Matrix, rows: Mask) -> Matrix:
    """Of a matrix by columns. Several times as quick as indexing it."""
    if rows.all():
        return matrix
    is_kept, position = rows[matrix.indices], rows.cumsum(dtype=np.int32) - 1
    starts = np.concatenate([[0], is_kept.cumsum()]).astype(np.int32)[matrix.indptr]
    entries = matrix.data[is_kept], position[matrix.indices[is_kept]], starts
    return sparse.csc_array(entries, shape=(position[-1] + 1, matrix.shape[1]))


def spread(start: Mask, follows: Matrix) -> Mask:
    """`start`, and each row of `follows` with an entry in a column that is among them, again and again."""
    while not np.array_equal(wider := start | (follows @ start > 0), start):
        start = wider
    return start


def ever(table: Floats | Mask) -> Mask:
    """For each row, whether it is other than zero in some period."""
    return np.asarray(table.any(axis=1))


def noise(scale: Floats) -> Floats:
    """The rounding error to expect in sums of numbers as large as `scale`."""
    return _ABSOLUTE_NOISE + _RELATIVE_NOISE * scale


def denoised(values: Floats, scale: Floats) -> Floats:
    return np.where(np.abs(values) > noise(scale), values, 0.0)


def exceeds(quantity: Floats, limit: Floats) -> Mask:
    return quantity > limit + noise(quantity)
