"""Lets one formula serve a single outage, as floats, and a million, as NumPy arrays.

A plan must have the same bytes on every machine. The model therefore keeps to the operations that IEEE 754 rounds
exactly, and adds with `math.fsum` or in a loop: the built-in `sum` changed its rounding in Python 3.12, and NumPy's
depends on the processor.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

DAYS_PER_YEAR = 365
NEGLIGIBLE_YEARS = 1e-12
"""About 30 microseconds. A shorter delay is rounding noise."""

Vector: TypeAlias = NDArray[np.float64]
Amount: TypeAlias = Any
"""A float under `FLOATS`; a float or a `Vector` with one element per outage under `ARRAYS`."""


class Arithmetic(NamedTuple):
    larger: Callable[[Amount, Amount], Amount]
    smaller: Callable[[Amount, Amount], Amount]
    ceil: Callable[[Amount], Amount]


# For two floats, these take a third of the time of the built-in `max` and `min`.
FLOATS = Arithmetic(lambda a, b: a if a > b else b, lambda a, b: a if a < b else b, math.ceil)
ARRAYS = Arithmetic(np.maximum, np.minimum, np.ceil)
