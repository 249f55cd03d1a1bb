"""A stress test as one HTML page for a meeting. It needs no other file and runs no script."""

from html import escape

from stream_app.analysis.stress import words
from stream_app.analysis.stress.chart import chart
from stream_app.analysis.stress.results import Exposure, StressTest
from stream_app.planner.networks.words import amount

_LISTED = 8
_BARGAINS = 3
_OPEN_ROWS = 25
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2530; max-width: 76rem; margin: 2rem auto; padding: 0 1rem }
h1, p, li { overflow-wrap: anywhere } h1 { font-size: clamp(1.4rem, 5vw, 2rem); line-height: 1.2 }
h2, summary { font-size: 1.15rem; font-weight: 600; margin: 1rem 0 .4rem } summary { cursor: pointer }
.lead { font-size: 1.15rem } .quiet { color: #55606d; font-size: .875rem; margin: .2rem 0 }
.note { border-left: 4px solid #d98200; padding-left: .8rem }
main { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(28rem, 100%), 1fr)); gap: 0 3rem }
figure { margin: 1.5rem .6rem 2rem 3rem } .axis { text-align: center }
svg { display: block; width: 100%; height: min(24rem, 80vw); overflow: visible; font-size: 13px }
rect { fill: #fbeceb } line { stroke: #d5dae1 } text { fill: #55606d; pointer-events: none }
circle { fill: #2166ac; fill-opacity: .55 } circle.main { fill: #b2182b; fill-opacity: .8; stroke: #fff }
.rank { fill: #1c2530; font-weight: 700; paint-order: stroke; stroke: #fff; stroke-width: 3px }
ol { margin: 0; padding-left: 1.5rem } li { margin-bottom: .6rem } li::marker { font-weight: 700 }
li span { float: right; margin-left: 1rem } .bar { border-top: 6px solid #2166ac } .bar.main { border-color: #b2182b }
.scroll { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-size: .875rem; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .6rem; border-bottom: 1px solid #dde2e8; text-align: right; vertical-align: top }
tr > :is(:nth-child(2), :nth-child(7), :nth-child(8)) { text-align: left; min-width: 7rem; overflow-wrap: anywhere }
dt { font-weight: 600 } dd { margin: 0 0 .5rem; max-width: 50rem }
@media print { * { print-color-adjust: exact } li, tr, figure { break-inside: avoid } }
"""
_HEADINGS = (
    *("Rank", "Taken out", "Time to survive (days)", "Extra cost", "Lost units", "Late units"),
    *("First short", "Bridging stock", "Its cost a year"),
)
_TERMS = {
    "Time to survive": "The longest outage that some plan gets through with no delivery later or smaller. A plus sign "
    "means that this holds to the end of the network's periods.",
    "Extra cost, lost and late units, first short": "What the cheapest plan for the outage adds to the plan with no "
    "outage. That plan may ration, so a customer can be short before the time to survive is over.",
    "Bridging stock": "The extra stock, cheapest to hold, with which some plan keeps every delivery. Each figure is "
    "for one outage alone, and the same stock may serve for several.",
    "Shares": "Every outage counts as equally likely. The sum of the extra costs is only a yardstick, and not the cost "
    "of all the outages at once.",
}


def report_html(test: StressTest) -> str:
    title, listed = escape(f"Stress test of {test.chain_id}"), [e for e in test.exposures[:_LISTED] if e.extra_cost > 0]
    notes = "".join(f'<p class="note">{escape(note)}</p>' for note in test.notes)
    terms = "".join(f"<dt>{term}</dt><dd>{meaning}</dd>" for term, meaning in _TERMS.items())
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f"<title>{title}</title><style>{_STYLE}</style><h1>{title}</h1>"
        f'<p class="lead">{escape(" ".join(words.summary(test)))}</p>{notes}'
        "<main><section><h2>Extra cost against time to survive</h2>"
        '<p class="quiet">Each dot is a supplier or a line. In the shaded area, deliveries suffer before '
        f"{words.counted(test.days, 'day')} are over. The red dots carry most of the risk.</p>"
        f'<figure>{chart(test, listed)}</figure><p class="quiet axis">Time to survive (days)</p>'
        f"{_cheapest_protection(test)}</section>"
        f"<section><h2>The costliest outages</h2>{_costliest(test, listed)}</section></main>"
        f"{_table(test)}<h2>How to read this</h2><dl>{terms}</dl></html>\n"
    )


def _costliest(test: StressTest, listed: list[Exposure]) -> str:
    entries, main = [], len(test.main_risks)
    for rank, exposure in enumerate(listed):
        advice = f"Days to survive: {words.survives(exposure, test)}."
        if exposure.bridging_stock:
            yearly = amount(exposure.bridging_cost_per_year)
            advice += f" Bridging stock: {words.bridge(exposure, 1)}, at {yearly} a year."
        entries.append(
            f"<li><span>{amount(exposure.extra_cost)} ({exposure.extra_cost / test.summed_cost:.0%})</span>"
            f'<b>{escape(exposure.name)}</b><div class="bar{" main" if rank < main else ""}" '
            f'style="clear: both; width: {exposure.extra_cost / listed[0].extra_cost:.1%}"></div>'
            f'<p class="quiet">{escape(advice)}</p></li>'
        )
    return f"<ol>{''.join(entries)}</ol>" if entries else "<p>No outage adds any cost.</p>"


def _cheapest_protection(test: StressTest) -> str:
    """Among many main risks, a cheap part often stops as much as a dear one, and is the place to start."""
    bridgeable = [exposure for exposure in test.main_risks if exposure.bridging_stock]
    if len(bridgeable) <= _BARGAINS:
        return ""
    bridgeable.sort(key=lambda exposure: exposure.bridging_cost_per_year / exposure.extra_cost)
    entries = "".join(
        f"<p><b>{escape(exposure.name)}</b>: {amount(exposure.bridging_cost_per_year)} a year bridges an outage "
        f"that would cost {amount(exposure.extra_cost)}.</p>"
        for exposure in bridgeable[:_BARGAINS]
    )
    return f"<h2>The main risks that are cheapest to bridge</h2>{entries}"


def _table(test: StressTest) -> str:
    rows = [f"<tr><th>{'</th><th>'.join(_HEADINGS)}</th></tr>"]
    for rank, exposure in enumerate(test.exposures, 1):
        cells = (
            *(str(rank), exposure.name, words.survives(exposure, test)),
            *map(amount, (exposure.extra_cost, exposure.lost_units, exposure.late_units)),
            *(words.first_short(exposure), words.bridge(exposure, 5), amount(exposure.bridging_cost_per_year)),
        )
        rows.append(f"<tr><td>{'</td><td>'.join(map(escape, cells))}</td></tr>")
    return (
        f"<details{' open' if len(test.exposures) <= _OPEN_ROWS else ''}><summary>All figures for {words.tested(test)}"
        f'</summary><div class="scroll"><table>{"".join(rows)}</table></div></details>'
    )
