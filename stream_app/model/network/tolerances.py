"""Every margin that the model allows for rounding errors."""

import numpy as np

from stream_app.model.network.arrays import Floats, Mask

_RELATIVE_NOISE = 1e-13
_ABSOLUTE_NOISE = 1e-9
_SOLVER_TIMES_NOISE = 100
_PUBLISHED_DIGITS = 1e-7

LOT_SLACK = 1e-9
"""The share of a lot by which a quantity may miss it and still count as that lot."""
WHOLE_ENOUGH = 1e-6
"""How near a set-up must come to 0 or 1."""
CUT_VIOLATION = 1e-3
"""The share of a need that must be uncovered for a cut to be worth its row."""
CANCELLED = 1e-12
"""A coefficient of a cut that is only what was left when others cancelled out."""
WORTH_A_CHANGE = 1e-11
"""The least gain for which a plan that still works is replaced, as a share of the costs that move."""
SHARE_FOR_TIES = 5e-8
"""Of an item's cost: what a step of the preferences that break ties adds to it."""
ROOM_FOR_TIES = 1e-5
"""A search's bound includes the costs that break ties, so the stated one is lower by this share."""
LEAST_GAIN_OF_A_LOOP = 1e-7
"""Units, for each unit that goes round."""


def noise(scale: Floats) -> Floats:
    """The rounding error to expect in sums of numbers as large as `scale`."""
    return _ABSOLUTE_NOISE + _RELATIVE_NOISE * scale


def solver_noise(scale: Floats) -> Floats:
    """The same where the numbers come from the solver."""
    return _SOLVER_TIMES_NOISE * noise(scale)


def survival_slack(scale: Floats) -> Floats:
    """Stock that lasts to the very day must not fail a stress test for a rounding error."""
    return 1e-6 + 1e-10 * scale


def denoised(values: Floats, scale: Floats) -> Floats:
    return np.where(np.abs(values) > noise(scale), values, 0.0)


def exceeds(quantity: Floats, limit: Floats) -> Mask:
    return quantity > limit + noise(quantity)


def retyped(one: Floats, other: Floats, scale: Floats) -> Mask:
    """Whether two tables are the same, but for the digits that a published plan drops. `scale` is by row."""
    return np.asarray(np.abs(one - other) <= _PUBLISHED_DIGITS * (scale[:, None] + np.abs(one)) + _ABSOLUTE_NOISE)
