"""Statistics of any number of runs, in bounded memory."""

import math
from typing import NamedTuple

import numpy as np

from stream_app.model.arithmetic import Vector

_RUNS_FOR_PERCENTILES = 1_000_000


class Statistics(NamedTuple):
    mean: float
    standard_deviation: float
    minimum: float
    maximum: float
    percentile_95: float
    percentile_99: float


class Accumulator:
    """Percentiles come from the first million values, which for independent runs are a fair sample of the rest."""

    def __init__(self) -> None:
        self._kept: list[Vector] = []
        self._count = 0
        self._mean = self._squares = 0.0
        self._minimum, self._maximum = math.inf, -math.inf

    def add(self, values: Vector) -> None:
        if self._count < _RUNS_FOR_PERCENTILES:
            self._kept.append(values.copy())
        # Merging means and squared deviations, unlike summing squares, does not cancel.
        count, shift = self._count + len(values), float(values.mean()) - self._mean
        self._squares += len(values) * (float(values.var()) + shift * shift * self._count / count)
        self._mean += shift * len(values) / count
        self._count = count
        self._minimum, self._maximum = min(self._minimum, float(values.min())), max(self._maximum, float(values.max()))

    def statistics(self) -> Statistics:
        deviation = math.sqrt(self._squares / max(self._count - 1, 1))
        percentiles = np.percentile(np.concatenate(self._kept), [95, 99], overwrite_input=True).tolist()
        return Statistics(self._mean, deviation, self._minimum, self._maximum, *percentiles)
