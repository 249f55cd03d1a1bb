"""`replan what-if`, for both kinds of chain."""

from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stream_app.cli import options as opt
from stream_app.cli.output import Format
from stream_app.cli.states import ChainInstead, KnownOutages, RunningChain, chosen_state
from stream_app.errors import ReplanError

if TYPE_CHECKING:
    from stream_app.planner.chains.history import ChainState
    from stream_app.planner.networks.memory import NetworkState

_NETWORKS = "Networks only"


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
