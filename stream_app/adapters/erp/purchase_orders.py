"""A plan's purchases in the shape that Odoo and ERPNext import: an order's own columns only in its first row."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Literal

from stream_app.adapters.files.order_sheets import Order, OrderTable
from stream_app.messages.network import Network

Erp = Literal["odoo", "erpnext"]
_OF_THE_ORDER = {
    "odoo": ("partner_id", "date_order", "origin"),
    "erpnext": ("Supplier", "Date", "Required By"),
}
_OF_A_LINE = {
    "odoo": ("order_line/product_id", "order_line/product_qty", "order_line/price_unit", "order_line/date_planned"),
    "erpnext": ("Item Code (Items)", "Quantity (Items)", "Rate (Items)", "Required By (Items)"),
}


def purchase_orders(erp: Erp, orders: Sequence[Order], network: Network) -> OrderTable:
    """One for each supplier and day. What is made or moved has no supplier, and is left out."""
    price = {source.id: source.unit_cost for source in network.sources}
    grouped: dict[tuple[str, date], list[Order]] = defaultdict(list)
    for order in orders:
        if order.supplier is not None:
            grouped[order.supplier, order.order_on].append(order)
    rows: list[Sequence[object]] = []
    for (supplier, day), lines in grouped.items():
        origin = f"{network.chain_id}:{lines[0].plan_version}"
        own: Sequence[object] = supplier, day, origin if erp == "odoo" else min(line.arrives_on for line in lines)
        for line in lines:
            rows.append((*own, line.item, line.quantity, price[line.source_id], line.arrives_on))
            own = (None,) * len(own)
    return OrderTable((*_OF_THE_ORDER[erp], *_OF_A_LINE[erp]), rows)
