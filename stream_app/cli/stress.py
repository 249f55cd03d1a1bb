"""`replan stress`. It needs no server."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stream_app.cli import options as opt
from stream_app.cli.output import Column, Format, progress_bar, resolve, save, say, write_csv, write_rows, write_table
from stream_app.errors import ReplanError

if TYPE_CHECKING:
    from stream_app.analysis.stress.results import Exposure, StressTest

_COLUMNS = [
    Column("name", "Taken out"),
    Column("survives", "Days to\nsurvive", ""),
    Column("extra_cost", "Extra\ncost", "z,.0f"),
    Column("lost_units", "Lost\nunits", "z,.0f"),
    Column("first_short", "First short"),
    Column("bridge", "Bridging\nstock"),
    Column("bridging_cost_per_year", "Cost a\nyear", "z,.0f"),
]


def stress(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A network: a file, a workbook or a folder of tables.")],
    days: Annotated[int, typer.Option(min=1, metavar="N", help="The length of each outage.")],
    start: Annotated[
        str | None, typer.Option(metavar="DATE", help="When each outage starts. Default: the network's `as_of`.")
    ] = None,
    report: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Also write a page for a meeting.")] = None,
    processes: Annotated[int | None, typer.Option(min=1, metavar="N", help="Default: one for each core.")] = None,
    output: opt.FormatOption = None,
    timezone: opt.Timezone = None,
    encoding: opt.Encoding = None,
    date_order: opt.DateOrder = None,
    decimal: opt.Decimal = None,
) -> None:
    """Take out each supplier and each line of a network in turn, without warning, and rank them by what that costs.

    Example: `replan stress examples/network.yaml --days 28 --report stress.html`
    """
    from stream_app.adapters.files.chain_file import read_chain
    from stream_app.analysis.stress import study

    options = opt.read_options(timezone, encoding, date_order, decimal)
    begins = None if start is None else opt.read_time("--start", start, options)
    network = read_chain(file, options)
    if report is not None and (report.is_dir() or not report.parent.is_dir()):  # Before minutes of work.
        raise ReplanError(f"Cannot write {report}: {'it is a folder' if report.is_dir() else 'no such folder'}.")
    if report is not None and report.exists() and report.samefile(file):
        raise ReplanError(f"--report is {report}, which would replace the network.")
    with progress_bar() as progress:
        result = study.stress(network, days, start=begins, processes=processes, progress=progress)
    try:
        _write(result, resolve(output))
    finally:  # Also after `| head`.
        if report is not None:
            _write_report(result, report)


def _write_report(result: "StressTest", path: Path) -> None:
    from stream_app.analysis.stress.report import report_html

    save(path, report_html(result).encode())
    say(f"Wrote {path}.")


def _write(result: "StressTest", output: Format) -> None:
    from stream_app.analysis.stress.results import Exposure
    from stream_app.analysis.stress.words import summary

    rows = [
        exposure.model_dump(mode="json", exclude={"supplier" if exposure.supplier is None else "line_id"})
        for exposure in result.exposures
    ]
    if output is Format.table:
        write_table(_COLUMNS, (_for_a_table(exposure, result) for exposure in result.exposures))
    elif output is Format.csv:
        write_csv(list(Exposure.model_fields), rows)
    else:
        write_rows(output, [], rows)
    sys.stdout.flush()
    for sentence in (*summary(result), *result.notes):
        say(sentence)


def _for_a_table(exposure: "Exposure", result: "StressTest") -> dict[str, Any]:
    from stream_app.analysis.stress import words

    return dict(exposure) | {
        "name": exposure.name,
        "survives": words.survives(exposure, result),
        "first_short": words.first_short(exposure),
        "bridge": words.bridge(exposure, at_most=1),
    }
