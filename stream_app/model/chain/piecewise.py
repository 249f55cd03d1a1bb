"""Piecewise quadratic functions of one variable, for the exact solver."""

import math
from bisect import bisect_right
from itertools import combinations, pairwise
from operator import attrgetter
from typing import NamedTuple

SLIVER = 1e-10
"""Pieces narrower than this are rounding noise. Keeping them would double their number at every stage."""


class Piece(NamedTuple):
    """A cost that is quadratic on [low, high], and the lot, linear there, that achieves it.

    Coefficients are taken at `low`, which keeps them accurate far from zero.
    """

    low: float
    high: float
    cost: float
    slope: float
    curvature: float
    lot: float = 0.0
    lot_slope: float = 0.0

    def cost_at(self, point: float) -> float:
        step = point - self.low
        return self.cost + (self.slope + self.curvature * step) * step

    def lot_at(self, point: float) -> float:
        return self.lot + self.lot_slope * (point - self.low)

    def on(self, low: float, high: float) -> "Piece":
        """The same functions on another interval."""
        slope = self.slope + 2 * self.curvature * (low - self.low)
        return Piece(low, high, self.cost_at(low), slope, self.curvature, self.lot_at(low), self.lot_slope)


def piece_at(pieces: list[Piece], point: float) -> Piece:
    return pieces[max(bisect_right(pieces, point, key=attrgetter("low")) - 1, 0)]


def lower_envelope(candidates: list[Piece], low: float, high: float) -> list[Piece]:
    """The pointwise minimum of `candidates` within [low, high], as pieces in order and without gaps."""
    waiting = sorted((piece for piece in candidates if piece.high > low and piece.low < high), reverse=True)
    ends = sorted({max(piece.low, low) for piece in waiting} | {min(piece.high, high) for piece in waiting})
    starts: list[float] = []
    winners: list[Piece] = []
    active: list[Piece] = []
    for left, right in pairwise(ends):
        while waiting and waiting[-1].low <= left:
            active.append(waiting.pop())
        if right - left < SLIVER:
            continue
        active = [piece for piece in active if piece.high > left]
        for start, winner in _cheapest(active, left, right):
            if not winners or winner is not winners[-1]:
                starts.append(start if winners else ends[0])
                winners.append(winner)
    return [winner.on(start, end) for winner, start, end in zip(winners, starts, [*starts[1:], ends[-1]], strict=False)]


def _cheapest(pieces: list[Piece], left: float, right: float) -> list[tuple[float, Piece]]:
    """Where each winner starts, among pieces that all cover [left, right]."""
    if len(pieces) < 2:
        return [(left, piece) for piece in pieces]
    crossings = {
        point
        for one, other in combinations([piece.on(left, right) for piece in pieces], 2)
        for point in _crossings(one, other)
        if left + SLIVER < point < right - SLIVER
    }
    winners = []
    for start, end in pairwise([left, *sorted(crossings), right]):
        costs = [piece.cost_at((start + end) / 2) for piece in pieces]
        winners.append((start, pieces[costs.index(min(costs))]))
    return winners


def _crossings(one: Piece, other: Piece) -> list[float]:
    """Where two pieces with the same `low` cost the same."""
    square, linear, constant = one.curvature - other.curvature, one.slope - other.slope, one.cost - other.cost
    discriminant = linear * linear - 4 * square * constant
    if discriminant <= 0:
        return []
    # This form of the roots does not cancel when `square` is tiny.
    pivot = -(linear + math.copysign(math.sqrt(discriminant), linear)) / 2
    return [one.low + constant / pivot, *([one.low + pivot / square] if square else [])]
