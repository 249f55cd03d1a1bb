"""What planners and ERPs call our tables and columns. Our own names go first, and of these the earlier ones."""

from stream_app.adapters.files.rows import squashed


def _names(text: str) -> tuple[str, ...]:
    return tuple(map(squashed, text.split(",")))


_ITEM = (
    "item id, item code, item no, item number, sku, part no, part number, part, part id, material number, material, "
    "product code, product id, product, article no, article number, article"
)
_SUPPLIER = "vendor, supplier name, vendor name, supplier id, vendor id, supplier no, vendor no"
_LINE = "work center, work centre, workstation, machine, resource"
_PARENT = "source id, parent, parent item, parent part, parent sku, assembly, finished good"
_RUN_TIME = "run time, cycle time, time per unit"

TABLES = {
    "settings": _names("parameters, config"),
    "items": _names("parts, products, materials, skus, articles, item master, part master, inventory, stock, on hand"),
    "sources": _names("sourcing, supply, item suppliers, suppliers, vendors, purchasing"),
    "inputs": _names("bom, boms, bill of materials, bill of material, bills of materials, recipes, components"),
    "source_lines": _names("routings"),
    "lines": _names("work centers, work centres, workstations, machines, resources"),
    "demands": _names("forecasts, sales orders, customer orders, sales forecast, demand forecast"),
    "open_orders": _names("open pos, pos, purchase orders, open purchase orders, on order, scheduled receipts"),
}
COLUMNS = {
    "settings": {"name": _names("setting, parameter, key")},
    "items": {
        "id": _names(f"item, {_ITEM}"),
        "stock": _names(
            "on hand, qty on hand, quantity on hand, on hand qty, on hand quantity, stock on hand, soh, in stock, "
            "current stock, opening stock, stock qty, inventory, counted"
        ),
        "safety_stock": _names("safety, safety stock qty, min stock, minimum stock, buffer stock"),
        "value": _names("unit value, standard cost, std cost"),
        "holding_cost": _names("carrying cost"),
    },
    "sources": {
        "id": _names("source, source id"),
        "item": _names(_ITEM),
        "supplier": _names(_SUPPLIER),
        "line": _names(_LINE),
        "hours_per_unit": _names(_RUN_TIME),
        "lead_time_days": _names("lead time, lt, delivery time, delivery lead time, vendor lead time, lead"),
        "unit_cost": _names("unit price, price, purchase price, cost, cost per unit, price per unit"),
        "capacity_per_day": _names("daily capacity, capacity"),
        "minimum_order": _names("moq, min order, min order qty, minimum order qty, minimum order quantity, min qty"),
        "order_multiple": _names("pack size, multiple, order increment, rounding value"),
        "order_cost": _names("ordering cost, setup cost"),
        "setup_hours": _names("setup time, changeover time"),
    },
    "inputs": {
        "source": _names(_PARENT),
        "item": _names(f"component, component item, component part, child, child item, ingredient, {_ITEM}"),
        "quantity": _names("qty per, quantity per, qty per unit, qty, usage"),
    },
    "source_lines": {"source": _names(_PARENT), "line": _names(_LINE), "hours_per_unit": _names(_RUN_TIME)},
    "lines": {"id": _names(f"line, {_LINE}"), "hours_per_day": _names("daily hours, hours, capacity")},
    "demands": {
        "id": _names("demand id, order no, order number, sales order, so, so no, so number"),
        "item": _names(_ITEM),
        "customer": _names("customer name, customer id"),
        "per_day": _names("daily demand, daily rate"),
        "quantity": _names("qty, order qty, open qty, forecast qty"),
        "due": _names("due date, required date, need date, requested date, delivery date, date"),
        "max_wait_days": _names("max wait"),
    },
    "open_orders": {
        "id": _names("po, po no, po number, purchase order, order no, order number, order id"),
        "item": _names(_ITEM),
        "supplier": _names(_SUPPLIER),
        "quantity": _names("open qty, open quantity, outstanding qty, remaining qty, qty"),
        "arrives": _names("eta, expected date, arrival date, arrival, receipt date, delivery date, due date, due"),
    },
}
RATES = {
    "sources": {"capacity_per_day": _names("capacity")},
    "lines": {"hours_per_day": _names("hours, capacity")},
    "demands": {"per_day": _names("demand, forecast, qty, quantity, rate, sales, usage")},
}
"""These mean the column when their unit says in what time, as in "Demand per week"."""
NEED_A_UNIT = frozenset(_names(f"{_RUN_TIME}, setup time, changeover time, capacity"))
"""Their unit cannot be guessed."""
TOTALS = frozenset(
    _names(
        "total, totals, subtotal, grand total, sum, summe, gesamt, gesamtsumme, gesamtergebnis, zwischensumme, "
        "ergebnis, sous-total, total général, totale, totaal, subtotaal, suma, razem, summa, "
        "итого, всего, 合计, 总计, 合計"
    )
)
