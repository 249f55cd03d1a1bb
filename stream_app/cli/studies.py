"""`replan compare`, `simulate` and `crosscheck`. None needs a server."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stream_app.cli import options as opt
from stream_app.cli.output import Column, Format, resolve, save, say, write_rows, write_table, write_text
from stream_app.errors import ReplanError

if TYPE_CHECKING:
    from stream_app.analysis.simulation import Simulation
    from stream_app.messages.chain import Chain

StudiedChain = Annotated[Path | None, typer.Option("--chain", metavar="FILE", help="Default: the paper's chain.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same draws.")]

_COMPARISON_COLUMNS = [
    Column("chain_id", "Chain"),
    Column("policy", "Policy"),
    Column("lost_units", "Lost\nunits", "z,.1f"),
    Column("back_order_units", "Units\nback-ordered", "z,.1f"),
    Column("back_order_cost", "Back-order\ncost", "z,.0f"),
    Column("lost_sales_cost", "Lost-sales\ncost", "z,.0f"),
    Column("extra_cost", "Cost above\nideal", "z,.0f"),
]
_STATISTICS_COLUMNS = [
    Column("measure", ""),
    Column("mean", "Mean", ",.0f"),
    Column("standard_deviation", "Std. dev.", ",.0f"),
    Column("minimum", "Minimum", ",.0f"),
    Column("maximum", "Maximum", ",.0f"),
    Column("percentile_95", "95th", ",.0f"),
    Column("percentile_99", "99th", ",.0f"),
]
_BUFFER_COLUMNS = [Column("material", "Material"), Column("days", "Longest outage that loses no sales (days)", ".2f")]
_FINDING_COLUMNS = [
    Column("problems", "Problems"),
    Column("outages", "Outages", "d"),
    Column("solver", "Solver"),
    Column("deviation_from_search_percent", "From search,\n(48), %", ".6f"),
    Column("mean_above_exact_percent", "Above exact,\nmean %", "z.6f"),
    Column("max_above_exact_percent", "Above exact,\nmax %", "z.4f"),
    Column("milliseconds_per_run", "ms per\nrun", ",.3f"),
]


def compare(
    log: Annotated[str, typer.Argument(metavar="LOG", help=opt.LOG_HELP)],
    chain: opt.ChainOption = None,
    output: opt.FormatOption = None,
    timezone: opt.Timezone = None,
    encoding: opt.Encoding = None,
    date_order: opt.DateOrder = None,
    decimal: opt.Decimal = None,
    sheet: opt.Sheet = None,
    mapping: opt.MappingOption = None,
) -> None:
    """Run a log under both policies, and show what switching from `paper` to `optimal` would save.

    Example: `replan compare examples/outages.csv --chain examples/chain.yaml`
    """
    from stream_app.analysis.compare import PolicyRun
    from stream_app.cli.log_input import LogInput

    events = LogInput(log, chain, opt.read_options(timezone, encoding, date_order, decimal, sheet, mapping))
    runs = PolicyRun("paper"), PolicyRun("optimal")
    for content in events:
        paper, optimal = ({str(o.rejection): o.rejection for o in run.apply(content) if o.rejection} for run in runs)
        for reason, rejection in (paper | optimal).items():
            only = "" if (reason in paper) == (reason in optimal) else "paper" if reason in paper else "optimal"
            events.report(rejection, only and f"Under policy {only} alone, which skews the comparison: ")

    rows = []
    before, after = (run.results() for run in runs)
    if networks := ", ".join(runs[0].networks):
        reason = f"compare works only on chains of the paper's kind, since a network ({networks}) has no policies."
        if not before:
            raise ReplanError(reason)
        say(f"{reason} Networks are left out.")
    for chain_id in filter(after.__contains__, before):
        saving = before[chain_id].less(after[chain_id])
        for name, result in (("paper", before[chain_id]), ("optimal", after[chain_id]), ("saving", saving)):
            rows.append({"chain_id": chain_id, "policy": name, **result._asdict()})
    write_rows(output, _COMPARISON_COLUMNS, rows)
    say("Each cycle counts once, as the last plan to cover it left it. Cost is terms (11)-(20) less the ideal plan's.")
    events.exit_if_any_rejected()


def simulate(
    chain: StudiedChain = None,
    runs: Annotated[int, typer.Option(min=1, help="Outages, or years with `--series`.")] = 2000,
    seed: Seed = 0,
    material: Annotated[str | None, typer.Option(help="Default: drawn uniformly.")] = None,
    mean_days: Annotated[
        float | None, typer.Option(help="Of the exponential, before truncation. Default: 4.5625.")
    ] = None,
    min_days: Annotated[float | None, typer.Option(help="The shortest outage. Default: 0.0365.")] = None,
    max_days: Annotated[float | None, typer.Option(help="The longest outage. Default: 9.125.")] = None,
    policy: opt.PolicyOption = None,
    series: Annotated[
        bool, typer.Option("--series", help="Outages arrive at random over a year, and carry over.")
    ] = False,
    outages_per_year: Annotated[float, typer.Option(help="On average, with `--series`.")] = 10,
    report: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Also write a page with charts.")] = None,
    output: opt.FormatOption = None,
) -> None:
    """Plan random outages, and show the statistics of their cost. The defaults fit the paper's Table 3.

    Example: `replan simulate --chain examples/chain.yaml --mean-days 20 --max-days 90 --report risk.html`
    """
    from stream_app.analysis import outages, simulation

    result = simulation.simulate(
        _studied(chain),
        runs=runs,
        seed=seed,
        material=material,
        mean_days=outages.MEAN_DAYS if mean_days is None else mean_days,
        min_days=outages.MIN_DAYS if min_days is None else min_days,
        max_days=outages.MAX_DAYS if max_days is None else max_days,
        policy=policy,
        outages_per_year=outages_per_year if series else None,
    )
    say(result.description)
    _write_simulation(result, resolve(output))
    if report is not None:
        from stream_app.analysis.report import report_html

        save(report, report_html(result, seed).encode())
        say(f"Wrote {report}.")


def crosscheck(
    chain: StudiedChain = None,
    singles: Annotated[int, typer.Option(min=0, help="Random single outages.")] = 150,
    series: Annotated[int, typer.Option(min=0, help="Random series of ten outages.")] = 30,
    starts: Annotated[
        int, typer.Option(min=1, help="Pattern searches per outage. The paper takes the best of 30.")
    ] = 1,
    seed: Seed = 0,
    output: opt.FormatOption = None,
) -> None:
    """Repeat the paper's validation: the heuristic, pattern search and the exact solver on the same outages.

    It takes about a minute, and needs the extra `crosscheck`.

    Example: `replan crosscheck --singles 20 --series 2`
    """
    from functools import partial

    from rich.console import Console
    from rich.progress import track

    from stream_app.analysis import crosscheck as study

    bar = partial(track, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty())
    findings = study.crosscheck(_studied(chain), singles=singles, series=series, starts=starts, seed=seed, track=bar)
    write_rows(output, _FINDING_COLUMNS, (finding._asdict() for finding in findings))


def _studied(file: Path | None) -> "Chain":
    from stream_app.adapters.files.chain_file import read_paper_chain
    from stream_app.library import paper_chain

    return paper_chain() if file is None else read_paper_chain(file, opt.read_options())


def _write_simulation(result: "Simulation", output: Format) -> None:
    statistics = [{"measure": name, **values._asdict()} for name, values in result.measures.items()]
    buffers = [
        {"measure": "longest_outage_without_loss", "material": material, "days": days}
        for material, days in result.longest_outage_without_loss_days.items()
    ]
    if output is Format.table:
        write_table(_STATISTICS_COLUMNS, statistics)
        write_text("")
        write_table(_BUFFER_COLUMNS, buffers)
    else:
        write_rows(output, _STATISTICS_COLUMNS + _BUFFER_COLUMNS, statistics + buffers)
