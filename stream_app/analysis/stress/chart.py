"""Time to survive against cost, as inline SVG. Positions are percentages, so that text keeps its size on a phone."""

from html import escape

from matplotlib.ticker import MaxNLocator

from stream_app.analysis.stress.results import Exposure, StressTest
from stream_app.analysis.stress.words import survives
from stream_app.planner.networks.words import amount

_DAYS_WIDTH, _BEYOND = 84, 96
"""What survives the whole horizon has a column of its own, to the right of the axis of days."""
_CROWDED = 12, 5
"""Dots that are closer than this, across and up, share a label."""


def chart(test: StressTest, numbered: list[Exposure]) -> str:
    days = _ticks(max(test.days, *(exposure.time_to_survive_days or 0 for exposure in test.exposures)))
    costs = _ticks(test.exposures[0].extra_cost)

    def across(day: float | None) -> float:
        return _BEYOND if day is None else round(_DAYS_WIDTH * day / days[-1], 2)

    def down(cost: float) -> float:
        return round(100 - 100 * max(cost, 0) / costs[-1], 2)

    places = [(across(exposure.time_to_survive_days), down(exposure.extra_cost)) for exposure in test.exposures]
    marks = [f'<rect width="{across(test.days)}%" height="100%"/>']
    for cost in costs:
        marks.append(f'<line x2="100%" y1="{down(cost)}%" y2="{down(cost)}%"/>')
        marks.append(f'<text x="-10" y="{down(cost)}%" dy="4" text-anchor="end">{_briefly(cost)}</text>')
    for x, label in [*((across(day), f"{day:,.0f}") for day in days), (_BEYOND, f"{test.horizon_days:,}+")]:
        marks.append(f'<text x="{x}%" y="100%" dy="22" text-anchor="middle">{label}</text>')
    main = len(test.main_risks)
    for rank, (exposure, (x, y)) in reversed(list(enumerate(zip(test.exposures, places, strict=True)))):
        title = f"{exposure.name}: {survives(exposure, test)} days, extra cost {amount(exposure.extra_cost)}"
        look = 'class="main" r="6"' if rank < main else 'r="4.5"'
        marks.append(f'<circle {look} cx="{x}%" cy="{y}%"><title>{escape(title)}</title></circle>')
    for (x, y), ranks in _crowds(places[: len(numbered)]).items():
        marks.append(f'<text class="rank" x="{x}%" y="{y}%" dx="9" dy="-5">{_ranges(ranks)}</text>')
    return f'<svg role="img" aria-label="Extra cost against time to survive">{"".join(marks)}</svg>'


def _ticks(highest: float) -> list[float]:
    return list(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True).tick_values(0, max(highest, 1)))


def _briefly(number: float) -> str:
    units = (1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k")
    return next((f"{number / size:g}{letter}" for size, letter in units if number >= size), f"{number:g}")


def _crowds(places: list[tuple[float, float]]) -> dict[tuple[float, float], list[int]]:
    crowds: dict[tuple[float, float], list[int]] = {}
    for rank, (x, y) in enumerate(places, 1):
        near = (place for place in crowds if abs(place[0] - x) < _CROWDED[0] and abs(place[1] - y) < _CROWDED[1])
        crowds.setdefault(next(near, (x, y)), []).append(rank)
    return crowds


def _ranges(ranks: list[int]) -> str:
    firsts, lasts = ([rank for rank in ranks if rank + step not in ranks] for step in (-1, 1))
    return ", ".join(str(a) if a == b else f"{a}&ndash;{b}" for a, b in zip(firsts, lasts, strict=True))
