"""The list of orders that a buyer gets."""

import csv
from datetime import date, datetime
from io import BytesIO, StringIO

import pytest
from openpyxl import load_workbook

from stream_app.adapters.files.order_sheets import Order, current_orders, orders_csv, orders_xlsx
from stream_app.messages.decode import parse_event
from stream_app.messages.network import parse_network
from stream_app.planner.decide import decide, initial_state


def shop(item="flour", supplier="mill"):
    """Sells 10 a day for four days, and has stock for the first two."""
    network = {
        "chain_id": "shop",
        "as_of": "2026-03-02",
        "periods": 4,
        "items": [{"id": item, "stock": 20}],
        "sources": [{"id": "buy", "item": item, "supplier": supplier, "lead_time_days": 2, "unit_cost": 1.25}],
        "demands": [{"id": "counter", "item": item, "per_day": 10}],
    }
    return initial_state(parse_network(network))


def sheet_of(orders):
    return load_workbook(BytesIO(orders_xlsx(orders)))["orders"]


def test_an_order_says_when_to_place_it_with_whom_and_when_it_arrives():
    assert orders_csv(current_orders(shop())).decode("utf-8-sig").splitlines() == [
        "order_on,arrives_on,supplier,item,quantity,cost,source_id,line_id,plan_version,id,source,arrives",
        '"2026-03-02","2026-03-04","mill","flour",10,12.5,"buy","",1,"buy@2026-03-02","buy","2026-03-04"',
        '"2026-03-03","2026-03-05","mill","flour",10,12.5,"buy","",1,"buy@2026-03-03","buy","2026-03-05"',
    ]


def test_the_workbook_has_real_dates_and_numbers():
    headings, first, _ = sheet_of(current_orders(shop())).values
    assert headings == Order._fields
    assert first[:9] == (datetime(2026, 3, 2), datetime(2026, 3, 4), "mill", "flour", 10, 12.5, "buy", None, 1)
    assert first[9:] == ("buy@2026-03-02", "buy", datetime(2026, 3, 4))


def test_orders_from_before_the_latest_report_are_left_out_unless_asked_for():
    outage = {"supplier": "mill", "started_at": "2026-03-05", "duration_days": 1, "reported_at": "2026-03-03"}
    state = decide(shop(), parse_event({"event_id": "e-1", "chain_id": "shop", **outage})).state
    assert [order.order_on for order in current_orders(state)] == [date(2026, 3, 3)]
    assert len(current_orders(state, with_past=True)) == 2


@pytest.mark.parametrize("name", ["00123", "=1+1", "+49 mills", "@home", "#N/A", "Mühle; =A1", "1e5"])
def test_a_name_stays_text_in_both_files(name):
    orders = current_orders(shop(item=name, supplier=name))
    sheet = sheet_of(orders)
    assert [(sheet[cell].value, sheet[cell].data_type) for cell in ("C2", "D2")] == [(name, "s")] * 2
    row = next(csv.DictReader(StringIO(orders_csv(orders).decode("utf-8-sig"))))
    assert row["item"] == row["supplier"] == (f"'{name}" if name[0] in "=+@" else name)


def test_a_plan_with_no_orders_gives_the_headings_alone():
    assert list(sheet_of([]).values) == [Order._fields]
    assert orders_csv([]).count(b"\n") == 1
