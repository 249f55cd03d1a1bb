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


def in_order(matrix: Matrix) -> Matrix:
    """With each entry once, and sorted. Versions of SciPy differ in that, and HiGHS breaks ties by the order."""
    matrix.sum_duplicates()
    return matrix


def by_rows(values: Floats, rows: Indices, columns: Indices, shape: tuple[int, int]) -> Matrix:
    return in_order(sparse.csr_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape=shape))


def by_columns(values: Floats, rows: Indices, columns: Indices, shape: tuple[int, int]) -> Matrix:
    return in_order(sparse.csc_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape=shape))


def all_zero(rows: int, columns: int) -> Matrix:
    return by_rows(np.zeros(0), np.zeros(0, np.intp), np.zeros(0, np.intp), (rows, columns))


def side_by_side(*matrices: Matrix) -> Matrix:
    return in_order(sparse.hstack(matrices, format="csc"))


def stacked(*matrices: Matrix) -> Matrix:
    return in_order(sparse.vstack(matrices, format="csc"))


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


def ever(table: Floats | Mask) -> Mask:
    """For each row, whether it is other than zero in some period."""
    return np.asarray(table.any(axis=1))
