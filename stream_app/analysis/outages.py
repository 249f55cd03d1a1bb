"""Random outages: steps A and B of the paper's section 4.2."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stream_app.errors import ReplanError
from stream_app.limits import MAX_OUTAGE_DAYS
from stream_app.model.arithmetic import DAYS_PER_YEAR, Vector

# The paper states no mean. These values are our fit to its Table 3.
MEAN_DAYS = 0.0125 * DAYS_PER_YEAR
MIN_DAYS = 0.0001 * DAYS_PER_YEAR
MAX_DAYS = 0.025 * DAYS_PER_YEAR


@dataclass(frozen=True)
class OutageDistribution:
    """The material is uniform among `materials`. The duration is exponential, and then truncated to the range."""

    materials: list[int]
    mean_days: float = MEAN_DAYS
    min_days: float = MIN_DAYS
    max_days: float = MAX_DAYS

    def __post_init__(self) -> None:
        if not 0 < self.mean_days < np.inf:
            raise ReplanError(f"The mean duration is {self.mean_days:g} days. It must be above zero.")
        if not 0 <= self.min_days <= self.max_days <= MAX_OUTAGE_DAYS:
            raise ReplanError(
                f"The range of durations is {self.min_days:g} to {self.max_days:g} days. "
                f"It must rise, within 0 to {MAX_OUTAGE_DAYS:,}."
            )

    def draw(self, rng: np.random.Generator, count: int) -> tuple[NDArray[np.int64], Vector]:
        """Positions of materials, and durations in years."""
        durations = self._quantiles(rng.random(count))
        return rng.choice(self.materials, count), durations

    def draw_evenly(self, rng: np.random.Generator, count: int) -> Vector:
        """One duration from each of `count` equally likely ranges, which keeps their mean near the true one."""
        return self._quantiles((rng.permutation(count) + rng.random(count)) / count)

    def _quantiles(self, shares: Vector) -> Vector:
        mass = -np.expm1((self.min_days - self.max_days) / self.mean_days)
        days: Vector = self.min_days - self.mean_days * np.log1p(-mass * shares)
        return days / DAYS_PER_YEAR
