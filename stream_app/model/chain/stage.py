"""One step of the exact solver: from the best cost after a lot to the best cost before it.

Quantities are in full lots (Q = 1), and time is in the lots that the line could make in it. A lot of size y that ends
u late follows one that ended v = u + 1 + idle - y late. For a given v, the choices therefore lie on a diagonal line of
the (u, y) plane. That plane divides into cells in which the cost is a single quadratic, so a minimum lies either where
the derivative along the diagonal (the `rise`) is zero inside a cell, or on an edge where the rise changes sign. Each of
these sets is a straight segment, along which the cost is quadratic in v.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from stream_app.model.chain.ideal import IdealPlan
from stream_app.model.chain.piecewise import SLIVER, Piece


class Quadratic(NamedTuple):
    """yy*y^2 + yu*y*u + uu*u^2 + y*y + u*u + constant."""

    yy: float
    yu: float = 0.0
    uu: float = 0.0
    y: float = 0.0
    u: float = 0.0
    constant: float = 0.0


class Corner(NamedTuple):
    u: float
    y: float
    rise: float


class Cell:
    """The part of the plane above one piece of the later cost and between two straight lines."""

    __slots__ = ("bottom_left", "bottom_right", "cost", "is_convex", "origin", "top_left", "top_right")

    def __init__(
        self, own: Quadratic, per_unit: float, later: Piece, bottom: tuple[float, float], top: tuple[float, float]
    ) -> None:
        yy, yu, uu, _, u, constant = own
        self.origin = low = later.low
        # From here on, u counts from the cell's left side.
        y = per_unit + yu * low
        constant += (uu * low + u) * low + later.cost
        u += 2 * uu * low + later.slope
        uu += later.curvature
        self.cost = Quadratic(yy, yu, uu, y, u, constant)

        width, by_y, by_u = later.high - low, 2 * yy + yu, yu + 2 * uu
        left, right = y + u, y + u + by_u * width
        self.is_convex = by_y + by_u > 0
        self.bottom_left = Corner(0.0, bottom[0], left + by_y * bottom[0])
        self.bottom_right = Corner(width, bottom[1], right + by_y * bottom[1])
        self.top_left = Corner(0.0, top[0], left + by_y * top[0])
        self.top_right = Corner(width, top[1], right + by_y * top[1])


Segment = tuple[Cell, float, float, float, float]
"""A cell, and the (u, y) of two points in it."""


class Stage:
    """The cost of one lot, terms (11)-(20), in the four regions in which it is quadratic.

    Constant terms are left out, and so are lost sales, which depend only on the last lot's lateness.
    """

    def __init__(self, ideal: IdealPlan) -> None:
        given, squared = ideal.parameters, ideal.lot_size * ideal.lot_size
        rate = given.production_rate
        self.idle = ideal.idle_time * rate / ideal.lot_size
        self._load = load = ideal.demand / rate
        making = (ideal.material_holding_rate + given.holding_cost) * squared / (2 * rate)
        stocking = ideal.retailer_holding_rate * squared / (2 * ideal.demand)
        late = given.manufacturer_back_order_cost * squared / rate
        owed = given.retailer_back_order_cost * squared / (2 * rate)

        self._on_time = Quadratic(making + stocking)
        self._none_owed = Quadratic(making + stocking, late)
        self._partly_owed = Quadratic(
            making, late + owed, (stocking * load + owed) * load, u=-2 * stocking * load - owed, constant=stocking
        )
        self._all_owed = Quadratic(making, late + owed)

    def candidates(self, later: list[Piece], per_unit: float) -> list[Piece]:
        """Every local minimum over the lot, as a function of v. `per_unit` is a further cost in proportion to it."""
        segments: list[Segment] = []
        not_owing: list[Cell] = []
        owing: list[Cell] = []
        for piece in self._split_by_region(later):
            column = self._column(piece, per_unit, not_owing, owing)
            _add_horizontal_minima(segments, column)
            for cell in column:
                _add_inner_minima(segments, cell)
        for row in (not_owing, owing):
            _add_vertical_minima(segments, row)
        return [minimum for segment in segments if (minimum := self._as_piece(*segment))]

    def _split_by_region(self, pieces: list[Piece]) -> Iterator[Piece]:
        for piece in pieces:
            for border in (0.0, 1 / self._load):
                if piece.low < border < piece.high:
                    yield piece.on(piece.low, border)
                    piece = piece.on(border, piece.high)
            yield piece

    def _column(self, piece: Piece, per_unit: float, not_owing: list[Cell], owing: list[Cell]) -> list[Cell]:
        """The cells above `piece`, bottom first. Each also joins its row. Back orders begin at y = 1 - load * u."""
        empty, full = (0.0, 0.0), (1.0, 1.0)
        if piece.high <= 0:
            not_owing.append(Cell(self._on_time, per_unit, piece, empty, full))
            return not_owing[-1:]
        if piece.low >= 1 / self._load:
            owing.append(Cell(self._all_owed, per_unit, piece, empty, full))
            return owing[-1:]
        divide = (1 - self._load * piece.low, 1 - self._load * piece.high)
        not_owing.append(Cell(self._none_owed, per_unit, piece, empty, divide))
        owing.append(Cell(self._partly_owed, per_unit, piece, divide, full))
        return [not_owing[-1], owing[-1]]

    def _as_piece(self, cell: Cell, u: float, y: float, other_u: float, other_y: float) -> Piece | None:
        if other_u - other_y < u - y:
            u, y, other_u, other_y = other_u, other_y, u, y
        width = (other_u - other_y) - (u - y)
        if width < SLIVER:
            return None
        du, dy = (other_u - u) / width, (other_y - y) / width
        yy, yu, uu, by_y, by_u, constant = cell.cost
        low = cell.origin + u + 1 + self.idle - y
        return Piece(
            low,
            low + width,
            (yy * y + yu * u + by_y) * y + (uu * u + by_u) * u + constant,
            (2 * yy * y + yu * u + by_y) * dy + (yu * y + 2 * uu * u + by_u) * du,
            (yy * dy + yu * du) * dy + uu * du * du,
            y,
            dy,
        )


_WALL = (1.0, 1.0)
"""Stands for a side that cannot be entered, so that moving there never pays."""


def _add_horizontal_minima(segments: list[Segment], column: list[Cell]) -> None:
    """On y = 0, on the line where back orders begin, and on y = 1."""
    backward = _WALL
    for cell in column:
        start, end = cell.bottom_left, cell.bottom_right
        _add_edge(segments, cell, start, end, backward, (start.rise, end.rise))
        backward = (-cell.top_left.rise, -cell.top_right.rise)
    _add_edge(segments, column[-1], column[-1].top_left, column[-1].top_right, backward, _WALL)


def _add_vertical_minima(segments: list[Segment], row: list[Cell]) -> None:
    """Where the later cost or the lot's own has a corner, and at the ends of the feasible range."""
    backward = _WALL
    for cell in row:
        start, end = cell.bottom_left, cell.top_left
        _add_edge(segments, cell, start, end, backward, (start.rise, end.rise))
        backward = (-cell.bottom_right.rise, -cell.top_right.rise)
    if row:
        _add_edge(segments, row[-1], row[-1].bottom_right, row[-1].top_right, backward, _WALL)


def _add_edge(
    segments: list[Segment],
    cell: Cell,
    start: Corner,
    end: Corner,
    backward: tuple[float, float],
    forward: tuple[float, float],
) -> None:
    """Add the part of an edge from which the cost rises in both directions. The rises are given at its two ends."""
    first, last = 0.0, 1.0
    for at_start, at_end in (backward, forward):
        if at_start < 0:
            if at_end < 0:
                return
            first = max(first, at_start / (at_start - at_end))
        elif at_end < 0:
            last = min(last, at_start / (at_start - at_end))
    if first < last:
        segments.append((cell, *_between(start, end, first), *_between(start, end, last)))


def _add_inner_minima(segments: list[Segment], cell: Cell) -> None:
    if not cell.is_convex:
        return
    outline = (cell.bottom_left, cell.bottom_right, cell.top_right, cell.top_left, cell.bottom_left)
    level = [
        _between(start, end, start.rise / (start.rise - end.rise))
        for start, end in pairwise(outline)
        if (start.rise < 0) != (end.rise < 0)
    ]
    if level:
        segments.append((cell, *level[0], *level[-1]))


def _between(start: Corner, end: Corner, fraction: float) -> tuple[float, float]:
    return start.u + (end.u - start.u) * fraction, start.y + (end.y - start.y) * fraction
