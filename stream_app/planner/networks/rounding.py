"""Removes the solver's noise from what is published."""

import numpy as np

from stream_app.model.network.arrays import Floats

_NOISE = 1e-9


def rounded(values: Floats) -> Floats:
    """To six decimals or nine significant digits, whichever keeps more, but to no more than thirteen digits."""
    result = np.round(values, 6) + 0.0
    if (is_odd := (np.abs(values) >= 1e7) | ((np.abs(values) < 100) & (values != result))).any():
        odd = values[is_odd]
        digits = np.floor(np.log10(np.abs(odd))) + 1
        decimals = np.where(digits > 7, 13 - digits, 9 - digits).clip(0, 15)
        scale = _POWERS_OF_TEN[decimals.astype(int)]
        result[is_odd] = np.where(np.abs(odd) > _NOISE, np.rint(odd * scale) / scale, 0.0)
    return result


def number(value: float) -> float:
    """`rounded` for one number, in a tenth of the time."""
    size = abs(value := float(value))
    if size <= _NOISE:
        return 0.0
    return round(value, 6) if 100 <= size < 1e7 else float(f"{value:.{9 if size < 100 else 13}g}")


def stored(value: float) -> float:
    """A quantity as a definition gets it from a plan: 0.3 for 0.1 + 0.2, but with no error that a plan could feel."""
    return float(f"{value:.14g}") if value > _NOISE else 0.0


def noticeable(values: Floats, beside: Floats) -> Floats:
    """`values`, with zeros where they are too small to mention beside the largest number in that row of `beside`."""
    return np.where(np.abs(values) > 1e-7 + 1e-9 * beside.max(axis=1, keepdims=True), values, 0.0)


def more_than(table: Floats, other: Floats) -> Floats:
    """Their difference, where it is noticeable."""
    return noticeable(table - other, np.maximum(table, other))


_POWERS_OF_TEN = np.array([float(10**power) for power in range(16)])
