"""Relax and fix: settles the orders of a window one by one, the earliest first, while the rest may be anything."""

from collections import deque
from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats, Indices
from stream_app.model.network.lot_sizes import LotSize
from stream_app.model.network.setup_cuts import SetupCuts
from stream_app.model.network.solver import AtLeast, NotSolved, Relaxation
from stream_app.model.network.tolerances import WHOLE_ENOUGH
from stream_app.model.network.windows import WindowProblem

_ROUNDS_OF_CUTS = 10
_ITERATIONS_PER_ORDER, _SPARE_ITERATIONS = 50, 20_000
_CHOICES_PER_ORDER = 3
_RECONSIDERED = 3
"""The latest choices, which may be reversed."""
_WORTH_A_SECOND_THOUGHT = 20
"""A rise in cost, in trifles."""
_Range = tuple[float, float]
"""The least and the most that an order may be."""


class _Choice(NamedTuple):
    order: int
    taken: _Range
    other: _Range

    @property
    def reversed(self) -> "_Choice":
        return _Choice(self.order, self.other, self.taken)


class Dive:
    """Each choice between two ways to round an order is made by solving the window's linear programme for both."""

    def __init__(self, window: WindowProblem) -> None:
        self._window, self._lots = window, window.lots
        self._relaxation = Relaxation(window.problem, _ITERATIONS_PER_ORDER * len(window.period) + _SPARE_ITERATIONS)
        self._pool = SetupCuts(window) if window.lots.has_setup.any() else None
        set_up = window.lots.only(window.lots.has_setup)
        self._relaxation.add(set_up.tied_to(set_up.setup, set_up.setup_offset, len(window.known)))
        self._ranges: list[_Range] = [(0.0, np.inf)] * len(window.period)
        self.cuts: list[AtLeast] = []
        """Those that it has needed."""
        self.bound = -np.inf
        """On the cost of any solution."""
        for _ in range(_ROUNDS_OF_CUTS):
            if np.isinf(cost := self._relaxation.least_cost()):
                break
            self.bound = cost
            if not self._add_cuts():
                break

    def result(self, close_enough: float) -> Floats:
        """Raises `NotSolved` if it leads to nothing cheaper than the known values."""
        lots, period = self._lots, self._window.period
        at_most, trifle = self._window.cost_of(self._window.known) - close_enough / 10, close_enough / 20
        cost, recent = self._relaxation.least_cost(), deque[_Choice](maxlen=_RECONSIDERED)
        for _ in range(_CHOICES_PER_ORDER * len(period)):
            if cost >= at_most:
                break
            values = self._relaxation.values
            quantity = np.maximum(lots.offset + values[lots.column], 0)
            setup = np.where(lots.has_setup, lots.setup_offset + values[lots.setup], 1)
            is_open = (setup < 1 - WHOLE_ENOUGH) & ((setup > WHOLE_ENOUGH) | (quantity > WHOLE_ENOUGH))
            is_open |= (quantity > WHOLE_ENOUGH) & (quantity < lots.smallest - WHOLE_ENOUGH)
            # Which periods to order in matters most. Multiples come after that.
            [orders] = np.nonzero(is_open if is_open.any() else abs(quantity - self._nearest(quantity)) > WHOLE_ENOUGH)
            if not orders.size:
                return self._without_noise(values, quantity, setup)
            order = int(orders[np.lexsort((-setup[orders], period[orders]))[0]])
            together = orders[period[orders] == period[order]]
            may_go_together = not is_open.any() and len(together) > 1
            if may_go_together and (after := self._round_up(together, quantity, cost + trifle)) is not None:
                cost = after
                recent.clear()
                continue
            cost = self._choose(self._choice(order, quantity[order], setup[order]), cost, trifle, recent)
            if cost < at_most and self._add_cuts():
                cost = self._relaxation.least_cost()
        raise NotSolved("found no cheaper lots")

    def _round_up(self, orders: Indices, quantity: Floats, at_most: float) -> float | None:
        """All at once. Returns the cost, or None if that is above `at_most`. It spares many solves."""
        before = {order: self._ranges[order] for order in orders.tolist()}
        for order, (_, most) in before.items():
            self._limit(order, (self._lot(order).up(quantity[order]), most))
        has_changed = any(self._ranges[order] != old for order, old in before.items())
        if has_changed and (cost := self._relaxation.least_cost()) <= at_most:
            return cost
        for order, old in before.items():
            self._limit(order, old)
        return None

    def _lot(self, order: int) -> LotSize:
        return LotSize(self._lots.smallest[order], self._lots.multiple[order])

    def _choice(self, order: int, quantity: float, setup: float) -> _Choice:
        lot, (least, most) = self._lot(order), self._ranges[order]
        if setup < 1 - WHOLE_ENOUGH or quantity < lot.smallest - WHOLE_ENOUGH:
            down, up, is_more = 0.0, lot.smallest, setup > 0.5 and quantity >= lot.smallest / 2
        else:
            down, up = lot.down(quantity), lot.up(quantity)
            is_more = quantity - down > (up - down) / 4
        less, more = (least, down), (up, most)
        return _Choice(order, more, less) if is_more else _Choice(order, less, more)

    def _choose(self, choice: _Choice, before: float, trifle: float, recent: deque[_Choice]) -> float:
        """Returns the cost after it. Where both ways are dear, a recent choice may be what is wrong."""
        cost, choice = self._cheaper_way(choice, before + trifle)
        if cost > before + _WORTH_A_SECOND_THOUGHT * trifle:
            for at, earlier in reversed(list(enumerate(recent))):
                if earlier.order == choice.order or not self._limit(earlier.order, earlier.other):
                    continue
                other_cost, other_choice = self._cheaper_way(choice, before + trifle)
                if other_cost < cost:
                    cost, choice, recent[at] = other_cost, other_choice, earlier.reversed
                    break
                self._limit(earlier.order, earlier.taken)
            else:
                cost = self._cost_with(choice.order, choice.taken)
        recent.append(choice)
        return cost

    def _cheaper_way(self, choice: _Choice, good_enough: float) -> tuple[float, _Choice]:
        if (first := self._cost_with(choice.order, choice.taken)) <= good_enough:
            return first, choice
        if (second := self._cost_with(choice.order, choice.other)) <= first:
            return second, choice.reversed
        return self._cost_with(choice.order, choice.taken), choice

    def _cost_with(self, order: int, quantities: _Range) -> float:
        return self._relaxation.least_cost() if self._limit(order, quantities) else np.inf

    def _limit(self, order: int, quantities: _Range) -> bool:
        """Whether its bounds allow that."""
        lots, problem, (least, most) = self._lots.only(np.array([order])), self._window.problem, quantities
        lower = np.maximum(least - lots.offset, problem.lower[lots.column])
        upper = np.minimum(most - lots.offset, problem.upper[lots.column])
        if lower[0] > upper[0] + WHOLE_ENOUGH:
            return False
        setup = ((most > 0) - lots.setup_offset)[lots.has_setup]
        self._relaxation.bound(lots.all_columns, np.append(lower, setup), np.append(np.maximum(upper, lower), setup))
        self._ranges[order] = quantities
        return True

    def _nearest(self, quantity: Floats) -> Floats:
        lots = self._lots
        step = np.where(lots.multiple > 0, lots.multiple, 1)
        whole = np.where(lots.multiple > 0, np.rint(quantity / step) * step, quantity)
        return np.where(quantity > WHOLE_ENOUGH, np.maximum(whole, lots.smallest), 0)

    def _without_noise(self, values: Floats, quantity: Floats, setup: Floats) -> Floats:
        lots = self._lots
        values[lots.column] = self._nearest(quantity) * (setup > 0.5) - lots.offset
        values[lots.setup[lots.has_setup]] = (np.rint(setup) - lots.setup_offset)[lots.has_setup]
        return values

    def _add_cuts(self) -> bool:
        """Whether the last solution broke any."""
        if self._pool is None or not (broken := self._pool.broken_by(self._relaxation.values)).least.size:
            return False
        self.cuts.append(broken)
        self._relaxation.add(broken)
        return True
