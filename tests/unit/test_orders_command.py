"""`replan orders`."""

import pytest
from openpyxl import load_workbook

from stream_app.adapters.files.order_sheets import current_orders, orders_csv
from stream_app.cli.options import read_options
from stream_app.cli.states import chosen_state
from tests.support.offline import json_lines, replan
from tests.support.servers import ROOT

NETWORK, LOG = ROOT / "examples/network.yaml", ROOT / "examples/network-outages.csv"
ORDERS = ["orders", "--chain", NETWORK, "--log", LOG]


def test_the_orders_are_those_of_the_latest_plan_from_its_report_on():
    plan = json_lines(replan("replay", LOG, "--chain", NETWORK).stdout)[-1]
    orders = json_lines(replan(*ORDERS).stdout)
    assert orders[0]["order_on"] == "2026-05-18"
    for source, quantities in plan["orders"].items():
        listed = [order["quantity"] for order in orders if order["source_id"] == source]
        assert listed == list(filter(None, quantities[plan["open_from"] :]))


def test_a_buyer_can_choose_a_supplier_and_dates_which_may_lie_in_the_past():
    chosen = replan(*ORDERS, "--supplier", "harbour-traders", "--since", "2026-05-11", "--until", "2026-05-19")
    dates = [(order["order_on"], order["arrives_on"]) for order in json_lines(chosen.stdout)]
    assert (dates[0], dates[-1]) == (("2026-05-11", "2026-05-18"), ("2026-05-18", "2026-05-25"))


def test_the_files_hold_what_the_page_offers(tmp_path):
    orders = current_orders(chosen_state(None, NETWORK, str(LOG), read_options())[0])
    for name in ("orders.CSV", "orders.xlsx"):
        assert f"Wrote {len(orders)} orders" in replan(*ORDERS, "--output", tmp_path / name).stderr
    assert (tmp_path / "orders.CSV").read_bytes() == orders_csv(orders)
    assert replan(*ORDERS, "--format", "csv").stdout == orders_csv(orders).decode("utf-8-sig")
    rows = list(load_workbook(tmp_path / "orders.xlsx")["orders"].values)[1:]
    assert [row[2:-1] for row in rows] == [order[2:-1] for order in orders]


def test_a_bad_row_of_the_log_is_reported_and_the_orders_still_come():
    log = "event_id,supplier,started_at\ne-1,nobody,2026-03-09\n"
    result = replan("orders", "--chain", NETWORK, "--log", "-", stdin=log)
    assert (result.returncode, result.stdout) == (1, replan("orders", "--chain", NETWORK).stdout)
    assert ":2: supplier is 'nobody'" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "Give either"),
        ("--chain examples/chain.yaml", "only a network has orders"),
        ("--chain examples/network.yaml --output orders.pdf", "ends in .csv or .xlsx"),
        ("--chain examples/network.yaml --output nowhere/orders.csv", "Cannot write nowhere/orders.csv"),
        ("--chain examples/network.yaml --supplier santos", "no source with that supplier"),
        ("--chain examples/network.yaml --until soon", "--until is 'soon'"),
    ],
)
def test_orders_that_cannot_be_listed_say_why_in_one_line(arguments, message):
    result = replan("orders", *arguments.split())
    assert (result.returncode, result.stdout, len(result.stderr.splitlines())) == (2, "", 1)
    assert message in result.stderr
