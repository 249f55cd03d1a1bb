"""The counterparts of the paper's figures 1 to 8."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from stream_app.analysis.simulation import Results, Simulation, single_outages
from stream_app.model.arithmetic import DAYS_PER_YEAR
from stream_app.planner.chains.prepared import PreparedChain
from stream_app.planner.chains.windows import ideal_window, lot_times, open_window
from stream_app.planner.instants import DAY

_BLUE, _ORANGE, _RED, _GREY = "#2166ac", "#d98200", "#b2182b", "#9aa3ad"
_MATERIALS_SHOWN = 3
_RUNS_PER_MATERIAL = 500


class Illustration(NamedTuple):
    title: str
    figure: Figure


def illustrations(simulation: Simulation, seed: int) -> Iterator[Illustration]:
    prepared, distribution, rng = PreparedChain(simulation.chain), simulation.distribution, np.random.default_rng(seed)
    materials = distribution.materials[:_MATERIALS_SHOWN]
    first, longest = prepared.materials[materials[0]], distribution.max_days

    yield Illustration(
        f"Ideal and revised lots when {first} is out for {longest:.1f} days (figure 1)",
        _timeline(prepared, materials[0], longest),
    )
    days = np.linspace(distribution.min_days, longest, 200)
    by_duration = single_outages(prepared, np.full(len(days), materials[0]), days / DAYS_PER_YEAR)
    yield Illustration(
        f"Costs by the duration of an outage of {first} (figure 3)", _costs_by_duration(days, by_duration)
    )
    yield Illustration(f"Units back-ordered and lost, for {first} (figure 4)", _units_by_duration(days, by_duration))
    # With durations of their own, the materials' means would differ by chance far more than they really do.
    durations = distribution.draw_evenly(rng, _RUNS_PER_MATERIAL)
    for material, number in zip(materials, (2, 5, 6), strict=False):
        results = single_outages(prepared, np.full(len(durations), material), durations)
        title = f"Total cost of {_RUNS_PER_MATERIAL} outages of {prepared.materials[material]} (figure {number})"
        yield Illustration(title, _totals_by_run(results))
    _, durations = distribution.draw(rng, len(simulation.sample.total_cost))
    yield Illustration(f"{len(durations):,} random durations (figure 7)", _histogram(durations * DAYS_PER_YEAR))
    yield Illustration(
        f"Costs of the first {len(simulation.sample.total_cost):,} runs (figure 8)",
        _costs_by_run(simulation.sample, "Outage" if simulation.outages_per_year is None else "Year"),
    )


def _chart(x_label: str, y_label: str) -> tuple[Figure, Axes]:
    figure = Figure((6.4, 3.4), layout="constrained")
    axes = figure.add_subplot(xlabel=x_label, ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    return figure, axes


def _legend_above(figure: Figure) -> Figure:
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure


def _timeline(prepared: PreparedChain, material: int, days: float) -> Figure:
    figure, axes = _chart("Days since the outage began", "Units made in the lot")
    revised = open_window(prepared, None, 0, days / DAYS_PER_YEAR, [material])
    ideal = [ideal_window(prepared, cycle) for cycle in range(len(revised.lots) + 1)]
    axes.axvspan(0, days, color=_RED, alpha=0.12, linewidth=0, label="Outage")
    for label, windows, color, style in (("Ideal", ideal, _GREY, "-"), ("Revised", [revised, ideal[-1]], _BLUE, "--")):
        points = [
            point
            for window in windows
            for (start, end), lot in zip(lot_times(prepared, window), window.lots, strict=True)
            for point in ((start, 0.0), (end, lot), (end, 0.0))
        ]
        times = [(instant - prepared.schedule_start) / DAY for instant, _ in points]
        axes.plot(times, [units for _, units in points], style, color=color, label=label)
    return _legend_above(figure)


def _cost_series(results: Results) -> list[tuple[str, np.ndarray, str]]:
    return [
        ("Total", results.total_cost, _BLUE),
        ("Lost sales", results.lost_sales_cost, _RED),
        ("Back orders", results.back_order_cost, _ORANGE),
    ]


def _costs_by_duration(days: np.ndarray, results: Results) -> Figure:
    figure, axes = _chart("Duration of the outage (days)", "Cost over the window")
    for label, values, color in _cost_series(results):
        axes.plot(days, values, color=color, label=label)
    return _legend_above(figure)


def _units_by_duration(days: np.ndarray, results: Results) -> Figure:
    figure, axes = _chart("Duration of the outage (days)", "Units")
    axes.plot(days, results.back_order_units, color=_ORANGE, label="Back orders")
    axes.plot(days, results.lost_units, color=_RED, label="Lost sales")
    return _legend_above(figure)


def _totals_by_run(results: Results) -> Figure:
    figure, axes = _chart("Outage number", "Total cost over the window")
    axes.plot(results.total_cost, ".", color=_BLUE, markersize=3, label="Total")
    axes.axhline(results.total_cost.mean(), color=_GREY, label=f"Mean {results.total_cost.mean():,.0f}")
    axes.set_ylim(bottom=0)
    return _legend_above(figure)


def _histogram(days: np.ndarray) -> Figure:
    figure, axes = _chart("Duration of the outage (days)", "Outages")
    axes.hist(days, bins=25, color=_BLUE, edgecolor="white")
    return figure


def _costs_by_run(results: Results, run: str) -> Figure:
    figure, axes = _chart(f"{run} number", "Cost")
    for label, values, color in _cost_series(results):
        axes.plot(values, ".", color=color, markersize=2, label=label)
    figure.legend(loc="outside upper center", ncols=3, frameon=False, markerscale=5)
    return figure
