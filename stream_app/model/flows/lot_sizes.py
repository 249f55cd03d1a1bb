"""The quantities that a source accepts: nothing, or whole multiples from its minimum up. Arguments are tables."""

import numpy as np

from stream_app.model.flows.arrays import Floats
from stream_app.model.flows.structure import Sources

_SLACK = 1e-7
"""The share of a lot by which a quantity may miss it and still count as that lot."""


def smallest(sources: Sources) -> Floats:
    """By source, the smallest order other than none. Zero if any quantity will do."""
    step = np.where(sources.multiple > 0, sources.multiple, 1)
    in_multiples = np.maximum(np.ceil(sources.minimum / step - _SLACK), 1) * step
    return np.where(sources.multiple > 0, in_multiples, sources.minimum)


def rounded_down(sources: Sources, quantities: Floats) -> Floats:
    if not sources.in_lots.any():
        return quantities
    multiple, least = sources.multiple[:, None], smallest(sources)[:, None]
    step = np.where(multiple > 0, multiple, 1)
    whole = np.where(multiple > 0, np.floor(quantities / step + _SLACK) * step, quantities)
    return np.where(whole >= least * (1 - _SLACK), np.maximum(whole, least), 0.0)


def rounded_up(sources: Sources, quantities: Floats) -> Floats:
    multiple, least = sources.multiple[:, None], smallest(sources)[:, None]
    step = np.where(multiple > 0, multiple, 1)
    whole = np.where(multiple > 0, np.ceil(quantities / step - _SLACK) * step, quantities)
    return np.where(quantities > _SLACK * np.where(multiple > 0, multiple, least), np.maximum(whole, least), 0.0)
