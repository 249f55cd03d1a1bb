"""What was learned, as one HTML page that needs no other file."""

from html import escape

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, PercentFormatter

from stream_app.analysis.estimates import words
from stream_app.analysis.estimates.learning import Group, Learned
from stream_app.analysis.figures import Illustration
from stream_app.analysis.report import figure_html, page_html, table_html


def report_html(learned: Learned) -> str:
    with_estimate = [group for group in learned.groups if group.from_days is not None]
    without = [group for group in learned.groups if group.from_days is None]
    charts = (
        (with_estimate, "Outages with an estimate that were not over", "Times the estimate"),
        (without, "Outages with no estimate that were not over", "Days after the report"),
    )
    figures = "".join(
        figure_html(Illustration(title, _chart(groups, axis))) for groups, title, axis in charts if groups
    )
    table = table_html(list(words.HEADINGS), {name: cells for name, *cells in map(words.row, learned.groups)})
    notes = "".join(f"<p>{escape(note)}</p>" for note in words.notes(learned))
    body = f"<p>{escape(' '.join(words.summary(learned)))}</p><section>{figures}</section>{table}{notes}"
    return page_html("How the estimates turned out", body)


def _chart(groups: list[Group], label: str) -> Figure:
    """What is only extrapolated is dotted."""
    figure = Figure((6.4, 4), layout="constrained")
    axes, values = figure.subplots(), np.concatenate([group.curve.equally_likely(20) for group in groups])
    lengths = np.geomspace(values.min() / 1.5, values.max() * 1.5, 400)
    for group in groups:
        shares = group.curve.at(lengths)
        [line] = axes.plot(lengths, np.where(shares >= group.curve.unseen, shares, np.nan), label=words.name_of(group))
        axes.plot(lengths, shares, ":", color=line.get_color())
    if groups[0].from_days is not None:
        axes.axvline(1, color="grey", linewidth=0.8)
        axes.legend(frameon=False)
    axes.set(xscale="log", xlabel=label, ylim=(0, 1.02))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.spines[["top", "right"]].set_visible(False)
    return figure
