"""Puts a problem together for the solver, from tables of columns and rows."""

import numpy as np

from stream_app.model.network.arrays import Floats, Indices, Matrix, by_columns
from stream_app.model.network.solver import LinearProblem

Numbers = Floats | float


class Builder:
    """Starts from nothing, or adds to `problem`. New columns and rows come last, and their numbers are returned."""

    def __init__(self, problem: LinearProblem | None = None) -> None:
        self._columns: list[list[Floats]] = []
        self._totals: list[Floats] = []
        self._entries: list[list[Floats]] = []
        self.column_count = self.row_count = 0
        if problem is not None:
            columns = self.columns(problem.cost, problem.lower, problem.upper)
            self.add_matrix(self.rows(problem.totals), columns, problem.matrix)

    def columns(self, cost: Floats, lower: Numbers = 0.0, upper: Numbers = np.inf) -> Indices:
        self._columns.append(_flat(cost, lower, upper))
        self.column_count += cost.size
        return np.arange(self.column_count - cost.size, self.column_count).reshape(cost.shape)

    def rows(self, totals: Floats) -> Indices:
        """Equations."""
        self._totals.append(totals.ravel())
        self.row_count += totals.size
        return np.arange(self.row_count - totals.size, self.row_count).reshape(totals.shape)

    def rows_at_most(self, totals: Floats) -> Indices:
        rows = self.rows(totals)
        self.add(rows, self.columns(np.zeros(totals.shape)), 1)
        return rows

    def add(self, rows: Indices, columns: Indices, coefficients: Numbers) -> None:
        """The three broadcast against each other."""
        self._entries.append(_flat(coefficients, rows, columns))

    def add_matrix(self, rows: Indices, columns: Indices, matrix: Matrix) -> None:
        """Where `rows` and `columns` are tables, the matrix is added once for each period."""
        entries = matrix.tocoo()
        self.add(rows[entries.row], columns[entries.col], entries.data.reshape(-1, *[1] * (rows.ndim - 1)))

    def matrix(self) -> Matrix:
        values, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        return by_columns(values, rows, columns, (self.row_count, self.column_count))

    def problem(self) -> LinearProblem:
        cost, lower, upper = map(np.concatenate, zip(*self._columns, strict=True))
        return LinearProblem(self.matrix(), cost, lower, upper, np.concatenate(self._totals))


def _flat(*arrays: Numbers | Indices) -> list[Floats]:
    return [np.ravel(array) for array in np.broadcast_arrays(*arrays)]
