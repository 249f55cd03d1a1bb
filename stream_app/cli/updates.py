"""`replan update`."""

import uuid
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from stream_app.cli import options as opt
from stream_app.cli.output import mistakes_reported, write_line


def update(
    chain_id: Annotated[str, typer.Argument(metavar="ID", help="The network's chain_id.")],
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[TABLE]", help="Stock counts, open orders or other tables of a network: CSV or xlsx."),
    ] = None,
    as_of: Annotated[str | None, typer.Option(help="When the table was true. Default: now.")] = None,
    only_print: Annotated[
        bool, typer.Option("--print", help="Write the event as a line of a log, and send nothing. Needs no server.")
    ] = False,
    wait: opt.Wait = None,
    output: opt.FormatOption = None,
    timezone: opt.Timezone = None,
    encoding: opt.Encoding = None,
    date_order: opt.DateOrder = None,
    decimal: opt.Decimal = None,
) -> None:
    """Move a network on, as if its plan had been followed, and merge in what a table says.

    Example: `replan update roastery examples/counts.csv --as-of 2026-03-09`
    """
    from stream_app.adapters.files.update_tables import read_update_tables
    from stream_app.messages.decode import parse_event
    from stream_app.messages.events import encode_event

    options = opt.read_options(timezone, encoding, date_order, decimal)
    moment = opt.read_time("--as-of", as_of, options) if as_of else datetime.now(UTC).replace(microsecond=0)
    with mistakes_reported():
        lists = read_update_tables(file, options) if file else {}
        ids = {"type": "update", "event_id": f"update:{uuid.uuid4()}", "chain_id": chain_id}
        event = parse_event(ids | {"as_of": moment} | lists)
    if only_print:
        write_line(encode_event(event))
        return

    from stream_app.cli.publishing import publish_one

    publish_one(str(file or "the update"), event, wait, output)
