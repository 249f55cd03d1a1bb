"""`replan chain` and `replan what-if`, for both kinds of chain."""

import uuid
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stream_app.cli import options as opt
from stream_app.cli.output import Format, mistakes_reported, save, say, write_line
from stream_app.cli.states import ChainInstead, KnownOutages, RunningChain, chosen_state, stored_state
from stream_app.errors import ReplanError

if TYPE_CHECKING:
    from stream_app.planner.chains.history import ChainState
    from stream_app.planner.networks.memory import NetworkState

app = typer.Typer(
    no_args_is_help=True,
    help="Check, publish and show chains and networks.\n\nExample: `replan chain check chain.yaml`",
)
ChainFile = Annotated[
    Path, typer.Argument(metavar="FILE", help="YAML, JSON or TOML; for a network also xlsx, or a folder of CSV files.")
]
_NETWORKS = "Networks only"


@app.command()
def template(file: Annotated[Path, typer.Argument(metavar="FILE.xlsx")]) -> None:
    """Write a small working network as a workbook, with a note on each column. Needs no server.

    Example: `replan chain template my-network.xlsx`
    """
    from importlib.resources import as_file, files

    from stream_app.adapters.files.chain_file import read_chain
    from stream_app.adapters.files.template import network_workbook
    from stream_app.messages.network import Network

    if file.suffix.lower() != ".xlsx":
        raise ReplanError(f"{file} must end in .xlsx, as the template is a workbook.")
    with as_file(files("stream_app") / "data" / "network.yaml") as path:
        example = read_chain(path)
    assert isinstance(example, Network)
    try:
        with file.open("xb") as output:
            output.write(network_workbook(example))
    except OSError as error:
        raise ReplanError(f"Cannot write {file}: {error.strerror}.") from None
    say(f"Wrote {file}. Replace its rows and its as_of date with your own, then run: replan chain check {file}")


@app.command()
def check(
    file: ChainFile,
    output: opt.FormatOption = None,
    timezone: opt.Timezone = None,
    encoding: opt.Encoding = None,
    date_order: opt.DateOrder = None,
    decimal: opt.Decimal = None,
) -> None:
    """Check a chain or network, and show its plan with no outage. Needs no server.

    Example: `replan chain check examples/network.yaml`
    """
    from stream_app.adapters.files.chain_file import read_chain
    from stream_app.cli import chain_output, network_output
    from stream_app.messages.network import Network

    with mistakes_reported():
        definition = read_chain(file, opt.read_options(timezone, encoding, date_order, decimal))
        if isinstance(definition, Network):
            network_output.write_check(definition, output)
        else:
            chain_output.write_ideal_plan(definition, output)


@app.command()
def apply(
    file: ChainFile,
    timezone: opt.Timezone = None,
    encoding: opt.Encoding = None,
    date_order: opt.DateOrder = None,
    decimal: opt.Decimal = None,
) -> None:
    """Publish a chain or network. A changed one starts a new revision; an unchanged one does nothing.

    Example: `replan chain apply examples/chain.yaml`
    """
    from stream_app.adapters.files.chain_file import read_chain
    from stream_app.adapters.kafka.topics import open_namespace
    from stream_app.adapters.kafka.writer import TopicWriter
    from stream_app.cli.network_output import say_warnings
    from stream_app.messages.events import announcing
    from stream_app.messages.network import Network
    from stream_app.planner.networks.check import check
    from stream_app.settings import load_settings

    with mistakes_reported():
        definition = read_chain(file, opt.read_options(timezone, encoding, date_order, decimal))
    if isinstance(definition, Network):
        say_warnings(check(definition))
    # An id made from the content would make the return to an earlier version look like a repeat.
    event, settings = announcing(definition, f"chain:{uuid.uuid4()}"), load_settings()
    layout = open_namespace(settings)
    with TopicWriter(settings) as writer:
        writer.send_event(event, layout)
    say(f"Published {event.type} {event.chain_id} to {settings.topics.events}.")


@app.command()
def show(chain_id: Annotated[str, typer.Argument(metavar="ID")], output: opt.FormatOption = None) -> None:
    """Show the current state of a chain or network: its plan, its cost at risk and its open outages.

    Example: `replan chain show paper`
    """
    from stream_app.cli import chain_output, network_output

    state = stored_state(chain_id)
    write = network_output.write_state if state.kind == "network" else chain_output.write_state
    write(state, output)


@app.command()
def export(
    chain_id: RunningChain = None,
    file: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write a .xlsx or .json file. Default: print JSON."),
    ] = None,
    chain: ChainInstead = None,
    log: KnownOutages = None,
    timezone: opt.Timezone = None,
    encoding: opt.Encoding = None,
    date_order: opt.DateOrder = None,
    decimal: opt.Decimal = None,
) -> None:
    """Write a network as it stands after its updates, as a file that `replan chain apply` takes back.

    Example: `replan chain export roastery --output roastery.xlsx`
    """
    from stream_app.adapters.files.template import network_workbook
    from stream_app.planner.networks.views import definition

    if file is not None and file.suffix.lower() not in (".xlsx", ".json"):
        raise ReplanError("--output takes a name that ends in .xlsx or .json.")
    state, status = chosen_state(chain_id, chain, log, opt.read_options(timezone, encoding, date_order, decimal))
    if state.kind != "network":
        raise ReplanError(f"{chain_id or chain} is a chain of the paper's kind, which only its own file changes.")
    if file is None:
        write_line(state.definition)
    else:
        save(file, network_workbook(definition(state)) if file.suffix.lower() == ".xlsx" else state.definition + b"\n")
        say(f"Wrote {file}.")
    raise typer.Exit(status)


def what_if(
    days: Annotated[float, typer.Option(min=0, max=3650, help="How long the outage lasts.")],
    chain_id: RunningChain = None,
    chain: ChainInstead = None,
    log: KnownOutages = None,
    material: Annotated[str | None, typer.Option("--material", "--item", help="The material that is out.")] = None,
    supplier: Annotated[str | None, typer.Option(help="Or the supplier that is.")] = None,
    start: Annotated[
        str | None, typer.Option(help="When it starts. Without this, the answer says which timing it took.")
    ] = None,
    cycles_since_previous: Annotated[
        int | None, typer.Option(min=0, help="For outages with no dates.", rich_help_panel="Chains only")
    ] = None,
    source: Annotated[str | None, typer.Option(help="The source that is out.", rich_help_panel=_NETWORKS)] = None,
    line: Annotated[str | None, typer.Option(help="The line that is out.", rich_help_panel=_NETWORKS)] = None,
    capacity_left: Annotated[
        float | None, typer.Option(min=0, max=1, help="The share that still works.", rich_help_panel=_NETWORKS)
    ] = None,
    up_to_days: Annotated[
        float | None,
        typer.Option(
            min=0, max=3650, help="Nobody knows: it lasts between `--days` and this.", rich_help_panel=_NETWORKS
        ),
    ] = None,
    reported: Annotated[
        str | None, typer.Option(help="When it becomes known. Default: as it starts.", rich_help_panel=_NETWORKS)
    ] = None,
    output: opt.FormatOption = None,
    timezone: opt.Timezone = None,
    encoding: opt.Encoding = None,
    date_order: opt.DateOrder = None,
    decimal: opt.Decimal = None,
    sheet: opt.Sheet = None,
    mapping: opt.MappingOption = None,
) -> None:
    """Show what an imagined outage would add to the cost of a chain or network, and how to meet it. Nothing changes.

    Example: `replan what-if --chain examples/chain.yaml --material flour --days 12`

    Example: `replan what-if --chain examples/network.yaml --line packer --capacity-left 0.5 --days 14`
    """
    options = opt.read_options(timezone, encoding, date_order, decimal, sheet, mapping)
    started_at = None if start is None else opt.read_time("--start", start, options)
    reported_at = None if reported is None else opt.read_time("--reported", reported, options)
    state, status = chosen_state(chain_id, chain, log, options)

    outage = {"material": material, "supplier": supplier, "started_at": started_at, "duration_days": days}
    of_networks = {"source_id": source, "line_id": line, "capacity_left": capacity_left, "reported_at": reported_at}
    if state.kind == "network":
        if cycles_since_previous is not None:
            raise ReplanError("--cycles-since-previous works only on a chain of the paper's kind. Give --start.")
        if not (material or supplier or source or line):
            raise ReplanError("Say what is out, with --supplier, --item, --source or --line.")
        if up_to_days is not None and up_to_days < days:
            raise ReplanError(f"--up-to-days is {up_to_days:g}, which is less than --days.")
        _what_if_on_network(state, outage | of_networks, up_to_days, output, is_running=chain_id is not None)
    else:
        if any(value is not None for value in (*of_networks.values(), up_to_days)):
            raise ReplanError("--source, --line, --capacity-left, --up-to-days and --reported work only on a network.")
        _what_if_on_chain(state, outage | {"cycles_since_previous": cycles_since_previous}, output)
    raise typer.Exit(status)


def _what_if_on_chain(state: "ChainState", outage: dict[str, Any], output: Format | None) -> None:
    from stream_app.cli.what_if_output import write_chain_what_if
    from stream_app.model.arithmetic import DAYS_PER_YEAR
    from stream_app.planner.chains.views import chain_view
    from stream_app.planner.chains.what_if import what_if

    has_start, form = outage["started_at"] is not None, chain_view(state).form
    if not has_start and form == "dated":
        outage["started_at"] = datetime.now(UTC)
    elif not has_start:
        outage["duration_years"] = outage.pop("duration_days") / DAYS_PER_YEAR
    result = what_if(state, outage)
    if not has_start and form != "paper":
        result.assumed += " To choose when it begins, give --start."
    write_chain_what_if(result, output)


def _what_if_on_network(
    state: "NetworkState", outage: dict[str, Any], up_to_days: float | None, output: Format | None, *, is_running: bool
) -> None:
    from stream_app.cli.what_if_output import write_network_what_if
    from stream_app.planner.instants import to_instant
    from stream_app.planner.networks.views import periods_of
    from stream_app.planner.networks.what_if import what_if

    has_start, now, periods = outage["started_at"] is not None, to_instant(datetime.now(UTC)), periods_of(state)
    # An outage in the middle of a period could undo orders that have started, as if it were reported late.
    starts_next = not has_start and is_running and periods.start(-1) < now <= periods.start(periods.number - 1)
    result = what_if(
        state, outage | {"started_at": periods.date(periods.first_from(now))} if starts_next else outage, up_to_days
    )
    if starts_next:
        result.assumed = f"With no date given, it starts with the next period. {result.assumed}"
    if not has_start:
        result.assumed += " To choose when it begins, give --start."
    write_network_what_if(result, output)
