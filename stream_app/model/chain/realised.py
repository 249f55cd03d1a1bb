"""The cost of the schedule that is finally run.

Windows overlap, so adding up the totals of plans would count some cycles several times. Here each cycle counts once,
with the lot and the delay that the last plan to cover it gave it.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from stream_app.model.chain.costs import assess_lots
from stream_app.model.chain.ideal import IdealPlan


class Realised(NamedTuple):
    lost_units: float
    back_order_units: float
    back_order_cost: float
    lost_sales_cost: float
    extra_cost: float
    """All ten terms, less what the same cycles cost in the ideal plan."""

    def less(self, other: "Realised") -> "Realised":
        return Realised(*(mine - theirs for mine, theirs in zip(self, other, strict=True)))


class RunSchedule:
    def __init__(self, ideal: IdealPlan) -> None:
        self._ideal = ideal
        self._cycles: dict[int, tuple[float, float, float]] = {}

    def overwrite(
        self,
        cycles: Iterable[int],
        lots: Sequence[float],
        delays: Sequence[float],
        duration: float,
        disrupted: list[int],
    ) -> None:
        """Apply a plan. The materials that wait for the `disrupted` ones are charged to its first cycle."""
        waiting = duration * self._ideal.waiting_rate(disrupted)
        for cycle, lot, delay in zip(cycles, lots, delays, strict=True):
            self._cycles[cycle] = (lot, delay, lot * waiting)
            waiting = 0.0

    def realised(self, before_cycle: float = math.inf) -> Realised:
        run = [entry for cycle, entry in self._cycles.items() if cycle < before_cycle]
        if not run:
            return Realised(0.0, 0.0, 0.0, 0.0, 0.0)
        lots, delays, waiting = zip(*run, strict=True)
        result = assess_lots(self._ideal, lots, delays, math.fsum(waiting))
        ideal_cost = assess_lots(self._ideal, [self._ideal.lot_size] * len(run), [0.0] * len(run), 0.0).costs.total
        costs = result.costs
        return Realised(
            result.lost_units,
            math.fsum(result.back_orders),
            costs.back_orders,
            costs.lost_sales,
            costs.total - ideal_cost,
        )
