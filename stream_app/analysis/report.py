"""A simulation as one HTML page that needs no other file."""

import base64
from html import escape
from io import BytesIO

from stream_app.analysis.figures import Illustration, illustrations
from stream_app.analysis.simulation import Simulation

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2530; max-width: 76rem; margin: 2rem auto; padding: 0 1rem }
h1, p, figcaption { overflow-wrap: anywhere } h1 { font-size: clamp(1.4rem, 5vw, 2rem); line-height: 1.2 }
.scroll { overflow-x: auto }
table { border-collapse: collapse; margin: 1rem 0 2rem; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .8rem; border-bottom: 1px solid #dde2e8; text-align: right }
th:first-child { text-align: left; padding-left: 0 }
section { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(30rem, 100%), 1fr)); gap: 2rem }
figure { margin: 0 } figcaption { font-weight: 600 } img { width: 100% }
@media (max-width: 40rem) { table { font-size: .8rem } th, td { padding: .3rem .35rem } }
"""
_HOW_TO_READ = (
    "Total cost includes the normal running cost. Figures 2, 5 and 6 give each material the same durations, so what "
    "differs between them is no chance. It is small: any missing material stops the whole line, and only the cost of "
    "holding the others differs."
)


def report_html(simulation: Simulation, seed: int) -> str:
    title = f"Simulated outages of chain {simulation.chain.chain_id}"
    names = ["Mean", "Standard deviation", "Minimum", "Maximum", "95th percentile", "99th percentile"]
    statistics = table_html(
        ["", *(measure.replace("_", " ").capitalize() for measure in simulation.measures)],
        {
            name: [f"{value:,.0f}" for value in row]
            for name, *row in zip(names, *simulation.measures.values(), strict=True)
        },
    )
    buffers = table_html(
        ["Material", "Longest outage that loses no sales (days)"],
        {material: [f"{days:.1f}"] for material, days in simulation.longest_outage_without_loss_days.items()},
    )
    figures = "".join(map(figure_html, illustrations(simulation, seed)))
    return page_html(
        title,
        f"<p>{escape(simulation.description)} Seed {seed}. Figure numbers are those of Paul, Sarker and Essam.</p>"
        f"{statistics}<p>{_HOW_TO_READ}</p><section>{figures}</section>{buffers}",
    )


def page_html(title: str, body: str) -> str:
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style><h1>{escape(title)}</h1>{body}</html>\n"
    )


def table_html(headings: list[str], rows: dict[str, list[str]]) -> str:
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    body = "".join(
        f"<tr><th>{escape(name)}</th><td>{'</td><td>'.join(cells)}</td></tr>" for name, cells in rows.items()
    )
    return f'<div class="scroll"><table><tr>{head}</tr>{body}</table></div>'


def figure_html(illustration: Illustration) -> str:
    image = BytesIO()
    illustration.figure.savefig(image, format="png", dpi=150)
    title, data = escape(illustration.title), base64.b64encode(image.getvalue()).decode()
    return f'<figure><figcaption>{title}</figcaption><img alt="{title}" src="data:image/png;base64,{data}"></figure>'
