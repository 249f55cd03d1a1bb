"""`replan chain`, for both kinds of chain."""

import uuid
from pathlib import Path
from typing import Annotated

import typer

from stream_app.cli import options as opt
from stream_app.cli.output import mistakes_reported, save, say, write_line
from stream_app.cli.states import ChainInstead, KnownOutages, RunningChain, chosen_state, stored_state
from stream_app.errors import ReplanError

app = typer.Typer(
    no_args_is_help=True,
    help="Check, publish and show chains and networks.\n\nExample: `replan chain check chain.yaml`",
)
ChainFile = Annotated[
    Path,
    typer.Argument(
        metavar="FILE", help="YAML, JSON or TOML; for a network also a workbook, a folder of CSV files, or a mapping."
    ),
]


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
    every: Annotated[
        str | None, typer.Option(metavar="TIME", help="Read it again this often, such as 15m, and publish changes.")
    ] = None,
    timezone: opt.Timezone = None,
    encoding: opt.Encoding = None,
    date_order: opt.DateOrder = None,
    decimal: opt.Decimal = None,
) -> None:
    """Publish a chain or network. A changed one starts a new revision; an unchanged one does nothing.

    Example: `replan chain apply examples/chain.yaml`

    Example: `replan chain apply erp.yaml --every 15m`
    """
    from stream_app.adapters.files.chain_file import read_chain
    from stream_app.adapters.kafka.topics import open_namespace
    from stream_app.adapters.kafka.writer import TopicWriter
    from stream_app.cli.keeping_current import interval, keep_current
    from stream_app.cli.network_output import say_warnings
    from stream_app.messages.events import Definition, announcing
    from stream_app.messages.network import Network
    from stream_app.planner.networks.check import check
    from stream_app.settings import load_settings

    def publish(definition: Definition) -> None:
        if isinstance(definition, Network):
            say_warnings(check(definition))
        # An id made from the content would make the return to an earlier version look like a repeat.
        event, settings = announcing(definition, f"chain:{uuid.uuid4()}"), load_settings()
        layout = open_namespace(settings)
        with TopicWriter(settings) as writer:
            writer.send_event(event, layout)
        say(f"Published {event.type} {event.chain_id} to {settings.topics.events}.")

    options = opt.read_options(timezone, encoding, date_order, decimal)
    if every is not None:
        keep_current(lambda: read_chain(file, options), publish, interval(every))
    else:
        with mistakes_reported():
            definition = read_chain(file, options)
        publish(definition)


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
