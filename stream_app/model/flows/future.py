"""The part of a programme that a replan has to solve: the open periods of some connected parts."""

import numpy as np

from stream_app.model.flows.arrays import Floats, Indices, Mask, denoised, noise
from stream_app.model.flows.books import Books
from stream_app.model.flows.programme import Programme
from stream_app.model.flows.solver import BASIC, Basis, Problem
from stream_app.model.flows.structure import Flows


class Future:
    """Its unknowns are changes to the plan in `books`. The past changes by exactly zero, whatever its rounding errors.

    The rows of the past stay, with their basic columns. They cost the solver next to nothing, while a basis that was
    patched up without them takes several times as long to reach the optimum.
    """

    def __init__(self, programme: Programme, books: Books, parts: Mask, open_from: int, basis: Basis) -> None:
        self._programme, self._basis = programme, basis
        self.network, self.parts, self.open_from = programme.network, parts, open_from
        self.sources = parts[self.network.parts.sources]
        periods, limits = programme.network.periods, books.limits
        is_open = np.arange(periods) >= open_from
        self._now = now = programme.values(books)

        rows = np.repeat(parts[programme.row_parts], periods)
        is_free = np.outer(parts[programme.column_parts], is_open).ravel()
        is_basic = np.repeat(parts[programme.column_parts], periods) & (basis[: len(now)] == BASIC)
        [self.columns] = np.nonzero(is_free | is_basic)
        self.now = now[self.columns]
        self._in_basis = np.concatenate([self.columns, len(now) + np.flatnonzero(rows)])

        totals = programme.totals(limits)
        missing = denoised(totals - programme.matrix @ now, np.abs(totals)).reshape(-1, periods) * is_open
        matrix = programme.matrix[:, self.columns]
        self.problem = Problem(
            matrix=matrix if rows.all() else matrix[rows],
            cost=programme.steering_cost[self.columns],
            lower=np.where(is_free, -now, 0)[self.columns],
            upper=np.where(is_free, programme.upper(limits) - now, 0)[self.columns],
            totals=missing.ravel()[rows],
        )
        self.start = basis[self._in_basis]

    def flows(self, changes: Floats) -> Flows:
        values, now = self._now.copy(), self.now
        changed = now + denoised(changes, now)
        values[self.columns] = np.where((changed > noise(now)) | (changes == 0), changed, 0)
        return self._programme.flows(values)

    def changes_to(self, books: Books) -> Floats:
        return self._programme.values(books)[self.columns] - self.now

    def open_orders_in_lots(self) -> tuple[Indices, Indices, Indices]:
        """For each, its position among the problem's columns, its source and its period."""
        source, period = np.divmod(
            self.columns[self.columns < self._programme.columns.orders.size], self.network.periods
        )
        [position] = np.nonzero(self.network.sources.in_lots[source] & (period >= self.open_from))
        return position, source[position], period[position]

    def whole_basis(self, basis: Basis) -> Basis:
        whole = self._basis.copy()
        whole[self._in_basis] = basis
        return whole

    def gains(self, changes: Floats) -> tuple[Floats, Floats]:
        """For each connected part, what `changes` save, and the sum of the costs that they move either way."""
        network = self.network
        part = self._programme.column_parts[self.columns // network.periods]
        costs = self.problem.cost * denoised(changes, self.now)
        saved, moved = (np.bincount(part, amounts, network.parts.number) for amounts in (-costs, np.abs(costs)))
        return saved.astype(float), moved.astype(float)
