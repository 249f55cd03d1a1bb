"""`replan learn` and `replan backtest`."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from stream_app.cli import options as opt
from stream_app.cli.output import (
    Column,
    Format,
    counted,
    progress_bar,
    resolve,
    save,
    say,
    write_line,
    write_rows,
    write_table,
    write_text,
)
from stream_app.errors import Rejected, ReplanError, shown

if TYPE_CHECKING:
    from stream_app.adapters.files.options import ReadOptions
    from stream_app.analysis.estimates.backtest import Costs
    from stream_app.analysis.estimates.history import History
    from stream_app.messages.outage import OutageEvent

Log = Annotated[str | None, typer.Argument(metavar="[LOG]", help=opt.LOG_HELP)]
FromKafka = Annotated[bool, typer.Option("--from-kafka", help="Read the service's own log.")]
_BACKTEST_COLUMNS = [
    Column("plan", "Plan"),
    Column("extra_cost", "Cost of the outages", "z,.0f"),
    Column("above_hindsight", "Above hindsight", "z.1%"),
]


def learn(
    log: Log = None,
    from_kafka: FromKafka = False,
    until: Annotated[str | None, typer.Option(help="Use only what was known before this time.")] = None,
    report: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Also write a page with charts.")] = None,
    output: Annotated[
        Literal["table", "json"] | None,
        typer.Option(
            "--format", help="json is the value for a network's `estimate_errors`. Default: a table on a terminal."
        ),
    ] = None,
    timezone: opt.Timezone = None,
    encoding: opt.Encoding = None,
    date_order: opt.DateOrder = None,
    decimal: opt.Decimal = None,
    sheet: opt.Sheet = None,
    mapping: opt.MappingOption = None,
) -> None:
    """Say how the estimates in a log of outages turned out, so that a network can hedge by that.

    Example: `replan learn examples/outage-history.csv --report estimates.html`
    """
    from stream_app.analysis.estimates import learning, words
    from stream_app.planner.instants import to_instant

    options = opt.read_options(timezone, encoding, date_order, decimal, sheet, mapping)
    history, status = _history(log, from_kafka, options)
    learned = learning.learn(history.before(to_instant(opt.read_time("--until", until, options))) if until else history)
    if not learned.groups:
        raise ReplanError(" ".join(words.summary(learned)))
    if output == "json" or (output is None and not sys.stdout.isatty()):
        write_line(learned.errors.model_dump_json(exclude_defaults=True).encode())
        say(*words.summary(learned), *words.notes(learned)[1:])
    else:
        write_text(" ".join(words.summary(learned)), "bold")
        columns = [Column(name, name, "" if number else None) for number, name in enumerate(words.HEADINGS)]
        write_table(columns, (dict(zip(words.HEADINGS, words.row(group), strict=True)) for group in learned.groups))
        for sentence in (*words.notes(learned), "--format json prints the value for a network's estimate_errors."):
            write_text(sentence)
    if report is not None:
        from stream_app.analysis.estimates.report import report_html

        save(report, report_html(learned).encode())
        say(f"Wrote {report}.")
    raise typer.Exit(status)


def backtest(
    chain: Annotated[Path, typer.Option(metavar="FILE", help="The network to try the outages on.")],
    log: Log = None,
    from_kafka: FromKafka = False,
    split: Annotated[
        str | None, typer.Option(help="Learn from before this time, and test on the rest. Default: half the outages.")
    ] = None,
    outages: Annotated[int, typer.Option(min=1, metavar="N", help="Test at most so many, evenly spread.")] = 40,
    supplier: Annotated[
        list[str] | None,
        typer.Option(
            help="Who takes the outages, if the log names nothing of the network. Default: all with a second source."
        ),
    ] = None,
    output: opt.FormatOption = None,
    timezone: opt.Timezone = None,
    encoding: opt.Encoding = None,
    date_order: opt.DateOrder = None,
    decimal: opt.Decimal = None,
    sheet: opt.Sheet = None,
    mapping: opt.MappingOption = None,
) -> None:
    """Would hedging have paid? Learn from the earlier part of a log, and live through the later part on a network.

    Example: `replan backtest examples/outage-history.csv --chain examples/network.yaml --outages 5`
    """
    from stream_app.adapters.files.chain_file import read_chain
    from stream_app.analysis.estimates import learning, words
    from stream_app.analysis.estimates.backtest import Backtest, suppliers_with_a_second_source
    from stream_app.messages.fields import composed, iso
    from stream_app.messages.network import Network
    from stream_app.planner.instants import to_datetime, to_instant
    from stream_app.planner.networks.words import listed

    options = opt.read_options(timezone, encoding, date_order, decimal, sheet, mapping)
    if not isinstance(network := read_chain(chain, options), Network):
        raise ReplanError(f"{chain} is a chain of the paper's kind, but only a network is hedged.")
    suppliers = [*map(composed, supplier or ())] or suppliers_with_a_second_source(network) or network.suppliers
    if unknown := [name for name in suppliers if name not in network.suppliers]:
        raise ReplanError(f"--supplier is {shown(unknown[0])}, but the network has no source with that supplier.")
    history, status = _history(log, from_kafka, options)
    instant = to_instant(opt.read_time("--split", split, options)) if split else history.time_of_share(0.5)
    if not (learned := learning.learn(history.before(instant))).groups:
        raise ReplanError(f"Before {iso(to_datetime(instant))}: {' '.join(words.summary(learned))}")
    trial = Backtest(network, learned.errors)
    if not (cases := trial.cases(history.since(instant), outages, suppliers)):
        raise ReplanError(
            f"The log has no outage from {iso(to_datetime(instant))} on that can be tried on this network."
        )

    results = []
    with progress_bar() as progress:
        for done, case in enumerate(cases):
            progress(done, len(cases))
            results.append(trial.costs(case))
    say(f"Learned from {counted(learned.outages, 'outage')} before {iso(to_datetime(instant))}.")
    say(f"Lived through {len(cases):,} later ones, each alone.")
    if not cases[0].is_own:
        say(f"The log names nothing of the network, so they went in turn to {listed(suppliers)}.")
    _write_backtest(results, resolve(output))
    raise typer.Exit(status)


def _write_backtest(results: list["Costs"], output: Format) -> None:
    totals = {plan: sum(getattr(costs, plan) for costs in results) for plan in results[0]._fields}
    least = totals["hindsight"]
    rows = [
        {
            "plan": plan,
            "extra_cost": round(cost, 2),
            "above_hindsight": round(cost / least - 1, 4) if least > 0.005 else None,
        }
        for plan, cost in totals.items()
    ]
    write_rows(output, _BACKTEST_COLUMNS, rows)
    sys.stdout.flush()
    saved, gains = totals["trusting"] - totals["hedging"], [round(one.trusting - one.hedging, 2) for one in results]
    say(
        f"Hedging would have {'saved' if saved >= 0 else 'cost'} {abs(saved):,.0f}. It did better in "
        f"{counted(sum(gain > 0 for gain in gains), 'outage')}, and worse in {sum(gain < 0 for gain in gains):,}."
    )


def _history(log: str | None, from_kafka: bool, options: "ReadOptions") -> tuple["History", int]:
    """With the exit status, which is 1 if rows of a file were rejected."""
    from stream_app.analysis.estimates.history import History
    from stream_app.cli.log_input import LogInput
    from stream_app.messages.outage import OutageEvent

    if from_kafka == (log is not None):
        raise ReplanError("Give either a LOG or --from-kafka.")
    if log is None:
        return History.of(_logged_outages()), 0
    rows, events, status = LogInput(log, None, options, chain_id="any"), [], 0
    for content in rows:
        if isinstance(content, Rejected):
            rows.report(content)
            status = 1
        elif isinstance(content, OutageEvent):
            events.append(content)
    return History.of(events), status


def _logged_outages() -> Iterator["OutageEvent"]:
    from stream_app.messages.outage import OutageEvent
    from stream_app.operations.log import open_kafka_log
    from stream_app.settings import load_settings

    with open_kafka_log(load_settings()) as log:
        for number, span in log.spans.items():
            for _, incoming in log.read(number, span.start):
                if isinstance(event := incoming.content, OutageEvent):
                    yield event
