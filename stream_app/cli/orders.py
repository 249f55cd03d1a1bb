"""`replan orders`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from stream_app.cli import options as opt
from stream_app.cli.output import (
    Column,
    Format,
    counted,
    resolve,
    save,
    say,
    write_csv,
    write_line,
    write_table,
    write_text,
)
from stream_app.cli.states import ChainInstead, KnownOutages, RunningChain, chosen_state
from stream_app.errors import ReplanError, shown

if TYPE_CHECKING:
    from stream_app.adapters.files.order_sheets import Order, OrderTable

_ROWS_SHOWN = 100
_COLUMNS = [
    Column("order_on", "Order on", may_fold=False),
    Column("arrives_on", "Arrives", may_fold=False),
    Column("origin", "Supplier or line"),
    Column("item", "Item"),
    Column("quantity", "Quantity", lambda quantity: f"{quantity:,.6f}".rstrip("0").rstrip(".")),
    Column("cost", "Cost", ",.2f"),
]


def orders(
    chain_id: RunningChain = None,
    chain: ChainInstead = None,
    log: KnownOutages = None,
    file: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write a .csv or .xlsx file.")
    ] = None,
    supplier: Annotated[str | None, typer.Option(help="Only the orders for this supplier.")] = None,
    since: Annotated[
        str | None, typer.Option(help="Orders on or after this date. Default: from the latest report on.")
    ] = None,
    until: Annotated[str | None, typer.Option(help="Orders before this date.")] = None,
    erp: Annotated[
        Literal["odoo", "erpnext"] | None, typer.Option("--for", help="Only purchases, as this ERP imports them.")
    ] = None,
    output: opt.FormatOption = None,
    timezone: opt.Timezone = None,
    encoding: opt.Encoding = None,
    date_order: opt.DateOrder = None,
    decimal: opt.Decimal = None,
    sheet: opt.Sheet = None,
    mapping: opt.MappingOption = None,
) -> None:
    """List what a network's current plan buys and makes, by date, for a buyer to place.

    Example: `replan orders roastery --output orders.xlsx`

    Example: `replan orders --chain examples/network.yaml --log examples/network-outages.csv`
    """
    from dataclasses import replace
    from datetime import UTC, date

    from pydantic_core import to_json

    from stream_app.adapters.erp.purchase_orders import purchase_orders
    from stream_app.adapters.files.order_sheets import as_table, current_orders
    from stream_app.messages.fields import composed
    from stream_app.planner.networks.views import definition

    if file is not None and (output is not None or file.suffix.lower() not in (".csv", ".xlsx")):
        raise ReplanError("--output takes a name that ends in .csv or .xlsx, and no --format.")
    options = opt.read_options(timezone, encoding, date_order, decimal, sheet, mapping)
    as_listed = replace(options, timezone=UTC)
    first = opt.read_time("--since", since, as_listed).date() if since else date.min
    stop = opt.read_time("--until", until, as_listed).date() if until else date.max

    state, status = chosen_state(chain_id, chain, log, options)
    if state.kind != "network":
        raise ReplanError(f"{chain_id or chain} is a chain of the paper's kind, but only a network has orders to list.")
    if (supplier := composed(supplier)) not in (None, *definition(state).suppliers):
        raise ReplanError(f"--supplier is {shown(supplier)}, but the network has no source with that supplier.")
    chosen = [
        order
        for order in current_orders(state, with_past=bool(since))
        if first <= order.order_on < stop and supplier in (None, order.supplier)
    ]
    table = as_table(chosen) if erp is None else purchase_orders(erp, chosen, definition(state))
    if file is not None:
        _save(table, file)
    elif erp is None and resolve(output) is Format.table:
        _show(chosen)
    elif output is Format.jsonl or (erp is None and output is None):
        for record in table.records:
            write_line(to_json(record))
    else:
        write_csv(table.header, table.records)
    raise typer.Exit(status)


def _show(chosen: list["Order"]) -> None:
    if not chosen:
        say("No orders.")
        return
    rows = (order._asdict() | {"origin": order.supplier or order.line_id} for order in chosen[:_ROWS_SHOWN])
    write_table(_COLUMNS, rows)
    if len(chosen) > _ROWS_SHOWN:
        write_text(f"The first {_ROWS_SHOWN} of {len(chosen):,}. --output FILE.xlsx has them all.", "dim")


def _save(table: "OrderTable", file: Path) -> None:
    from stream_app.adapters.files.order_sheets import orders_csv, orders_xlsx

    save(file, orders_csv(table) if file.suffix.lower() == ".csv" else orders_xlsx(table))
    say(f"Wrote {counted(len(table.rows), 'order')} to {file}.")
