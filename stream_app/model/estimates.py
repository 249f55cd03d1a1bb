"""From what is known of how estimates turn out, to a few possible ends of an outage."""

from collections.abc import Sequence

import numpy as np

CHANCES = (0.2, 0.2, 0.2, 0.2, 0.2)
_MIDDLES = np.cumsum(CHANCES) - np.array(CHANCES) / 2
_BEYOND_THE_LONGEST = 2


def possible_lengths(equally_likely: Sequence[float], so_far: float, pace: float = 1.0) -> list[float] | None:
    """One for each of `CHANCES`, given that it has lasted `so_far`. None if that is more than is known of any.

    A supplier's `pace` multiplies the chance that an outage ends at any moment.
    """
    lengths = np.array([0, *sorted(equally_likely), _BEYOND_THE_LONGEST * max(equally_likely)])
    if so_far >= lengths[-2]:
        return None
    shares = np.array([0, *(np.arange(len(equally_likely)) + 0.5) / len(equally_likely), 1])
    passed = int(np.searchsorted(lengths, so_far, "right"))
    still_out = 1 - np.interp(so_far, lengths[passed - 1 : passed + 1], shares[passed - 1 : passed + 1])
    return list(np.interp(1 - still_out * (1 - _MIDDLES) ** (1 / pace), shares, lengths).tolist())
