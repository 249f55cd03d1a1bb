"""How long things last, from a sample in which some are not over yet."""

from typing import NamedTuple

import numpy as np
from scipy import stats  # type: ignore[import-untyped, unused-ignore]

from stream_app.model.network.arrays import Floats, Mask

_FOLLOWED_AT_LEAST = 10
"""With fewer still open, one more end would move the curve by too much."""
_GRID = np.geomspace(1, 1e4, 200)


class Curve(NamedTuple):
    lengths: Floats
    still_open: Floats
    """The share, just after each length."""
    unseen: float
    """The share that outlasts what the sample can show."""

    def at(self, lengths: Floats) -> Floats:
        return np.asarray(np.concatenate([[1], self.still_open])[np.searchsorted(self.lengths, lengths, "right")])

    def equally_likely(self, count: int) -> Floats:
        shares = 1 - (np.arange(count) + 0.5) / count
        return np.asarray(self.lengths.take(np.searchsorted(-self.still_open, -shares - 1e-12), mode="clip"))


def curve_of(lengths: Floats, has_ended: Mask, beyond: Curve | None = None) -> Curve:
    """Kaplan and Meier's estimate. Where the sample gives out, it goes on like `beyond`, or like a fitted lognormal."""
    estimate = stats.ecdf(stats.CensoredData.right_censored(lengths, ~has_ended)).sf
    last = np.inf if has_ended.all() else np.sort(lengths)[max(len(lengths) - _FOLLOWED_AT_LEAST, 0)]
    is_seen = estimate.quantiles <= last
    seen = Curve(estimate.quantiles[is_seen], estimate.probabilities[is_seen], 0.0)
    if not (unseen := float(seen.still_open[-1])):
        return seen
    if beyond is not None and (later := beyond.at(last * _GRID))[0] > 0.01:
        later = later / later[0]
    else:
        centre, spread = stats.norm.fit(stats.CensoredData.right_censored(np.log(lengths), ~has_ended))
        logs = stats.norm.logsf(np.log(last * _GRID), centre, max(spread, 0.01))
        later = np.exp(logs - logs[0])
    return Curve(
        np.concatenate([seen.lengths, last * _GRID[1:]]), np.concatenate([seen.still_open, unseen * later[1:]]), unseen
    )
