"""`replan chain` and `replan what-if`."""

import uuid
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stream_app.cli import options as opt
from stream_app.cli.output import say
from stream_app.errors import Rejected, ReplanError

if TYPE_CHECKING:
    from stream_app.messages.chain import Chain
    from stream_app.planner.chains.history import ChainState

app = typer.Typer(
    no_args_is_help=True, help="Check, publish and show chains.\n\nExample: `replan chain check chain.yaml`"
)
ChainFile = Annotated[Path, typer.Argument(metavar="FILE", help="YAML, JSON or TOML.")]


@app.command()
def check(
    file: ChainFile, output: opt.FormatOption = None, timezone: opt.Timezone = None, encoding: opt.Encoding = None
) -> None:
    """Check a chain file, and show its ideal plan. Needs no server.

    Example: `replan chain check examples/chain.yaml`
    """
    from stream_app.cli.chain_output import write_ideal_plan

    write_ideal_plan(_read(file, timezone, encoding), output)


@app.command()
def apply(file: ChainFile, timezone: opt.Timezone = None, encoding: opt.Encoding = None) -> None:
    """Publish a chain. A changed chain starts a new revision; an unchanged one does nothing.

    Example: `replan chain apply examples/chain.yaml`
    """
    from stream_app.adapters.kafka.topics import open_namespace
    from stream_app.adapters.kafka.writer import TopicWriter
    from stream_app.messages.events import announcing
    from stream_app.settings import load_settings

    chain, settings = _read(file, timezone, encoding), load_settings()
    layout = open_namespace(settings)
    with TopicWriter(settings) as writer:
        # An id made from the content would make the return to an earlier version look like a repeat.
        writer.send_event(announcing(chain, f"chain:{uuid.uuid4()}"), layout)
    say(f"Published chain {chain.chain_id} to {settings.topics.events}.")


@app.command()
def show(chain_id: Annotated[str, typer.Argument(metavar="ID")], output: opt.FormatOption = None) -> None:
    """Show a chain's current state: its plan version, cost at risk, recovery and open outages.

    Example: `replan chain show paper`
    """
    from stream_app.cli.chain_output import write_state

    write_state(_stored_state(chain_id), output)


def what_if(
    days: Annotated[float, typer.Option(min=0, max=3650, help="How long the outage lasts.")],
    chain_id: Annotated[str | None, typer.Argument(metavar="[ID]", help="A chain of the running service.")] = None,
    chain: Annotated[Path | None, typer.Option(metavar="FILE", help="A chain file instead. Needs no server.")] = None,
    material: Annotated[str | None, typer.Option(help="The material that is out.")] = None,
    supplier: Annotated[str | None, typer.Option(help="Or the supplier that is.")] = None,
    start: Annotated[
        str | None,
        typer.Option(help="When it starts. Default: now on a chain with dated outages, else just as a lot is due."),
    ] = None,
    cycles_since_previous: Annotated[int | None, typer.Option(min=0, help="For a chain in the paper's form.")] = None,
    output: opt.FormatOption = None,
    timezone: opt.Timezone = None,
    date_order: opt.DateOrder = None,
) -> None:
    """Show what an imagined outage would add to a chain's cost, and its plans under both policies. Nothing changes.

    Example: `replan what-if --chain examples/chain.yaml --material flour --days 12`
    """
    from stream_app.adapters.files.chain_file import read_paper_chain
    from stream_app.cli.what_if_output import write_what_if
    from stream_app.model.arithmetic import DAYS_PER_YEAR
    from stream_app.planner.chains import what_if as planner
    from stream_app.planner.decide import initial_state

    options = opt.read_options(timezone, date_order=date_order)
    if chain_id is not None and chain is None:
        state = _stored_state(chain_id)
    elif chain is not None and chain_id is None:
        state = initial_state(read_paper_chain(chain, options))
    else:
        raise ReplanError("Give either a chain's ID or --chain FILE.")

    outage: dict[str, Any] = {
        "material": material,
        "supplier": supplier,
        "cycles_since_previous": cycles_since_previous,
    }
    if start is not None or state.memory.form == "dated":
        started_at = datetime.now(UTC) if start is None else opt.read_time("--start", start, options)
        outage |= {"started_at": started_at, "duration_days": days}
    else:
        outage["duration_years"] = days / DAYS_PER_YEAR
    result = planner.what_if(state, outage)
    if start is None and state.memory.form != "paper":
        result.assumed += " To choose when it begins, give --start."
    write_what_if(result, output)


def _read(file: Path, timezone: str | None, encoding: str | None) -> "Chain":
    from stream_app.adapters.files.chain_file import read_paper_chain

    try:
        return read_paper_chain(file, opt.read_options(timezone, encoding))
    except Rejected as rejection:
        say(str(rejection))
        raise typer.Exit(1) from None


def _stored_state(chain_id: str) -> "ChainState":
    import asyncio

    from stream_app.adapters.kafka.topics import open_namespace
    from stream_app.adapters.redis_store import RedisStore
    from stream_app.operations.chains import StoredChains
    from stream_app.settings import load_settings

    async def read() -> "ChainState":
        async with RedisStore(settings) as store:
            await store.ping()
            return await StoredChains(store, open_namespace(settings, create=False)).state(chain_id)

    settings = load_settings()
    return asyncio.run(read())
