"""Spreadsheets as updates, and the network as a workbook again."""

import json

import pytest

from stream_app import NetworkPlanner, load_chain, plan_outages
from tests.support.offline import json_lines, replan
from tests.support.servers import ROOT

ROASTERY = ROOT / "examples/network.yaml"


def printed(*arguments, as_of="2026-03-09"):
    result = replan("update", "roastery", *arguments, "--as-of", as_of, "--print")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    "text",
    [
        "item,stock\ngreen-beans,3100.5\n00123,0\nbags,\n",
        "Count of 9 March\n\nID;Stock;Counted by\ngreen-beans;3.100,5;AB\n00123;0;AB\nbags;;\n",
    ],
)
def test_a_count_sheet_is_known_by_its_columns_and_an_empty_cell_changes_nothing(tmp_path, text):
    (file := tmp_path / "monday.csv").write_text(text)
    assert printed(file)["items"] == [
        {"id": "green-beans", "stock": 3100.5},
        {"id": "00123", "stock": 0},
        {"id": "bags"},
    ]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_the_exported_order_list_places_its_orders_unedited(tmp_path, suffix):
    replan("orders", "--chain", ROASTERY, "--until", "2026-03-09", "-o", file := tmp_path / f"orders.{suffix}")
    first, placed = plan_outages(load_chain(ROASTERY), [printed(file, as_of="2026-03-02")])
    assert placed.orders == {name: [0] * 7 + row[7:] for name, row in first.orders.items()}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id,stock\nbags,5\nbags,6\n", "items, row 3: id is 'bags', as in row 2"),
        ("id,stock\nbags,many\n", "items, row 2: stock is 'many'"),
        ("id,stock\nbags,many\n", "items, row 2: stock is 'many'"),
        ("id,quantity\nbags,5\n", "Name it one of demands, open_orders"),
        ("item,quantity\nbags,5\n", "row 2: id is missing"),
        ("id,stock\n", "no rows"),
    ],
)
def test_a_table_with_a_mistake_is_refused_by_row_and_column(tmp_path, text, words):
    (file := tmp_path / "monday.csv").write_text(text)
    result = replan("update", "roastery", file, "--print")
    assert (result.returncode, result.stdout, words in result.stderr) == (1, "", True), result.stderr


@pytest.mark.parametrize("suffix", ["json", "xlsx"])
@pytest.mark.parametrize("zone", [[], ["--timezone", "America/Los_Angeles"]])
def test_an_exported_network_is_taken_back_and_changes_nothing(tmp_path, suffix, zone):
    outage = {"event_id": "e", "supplier": "santos-export", "started_at": "2026-03-03T10:30", "duration_days": 40}
    events = [printed(as_of="2026-03-09"), outage | {"reported_at": "2026-03-10"}, printed(as_of="2026-04-20")]
    (log := tmp_path / "log.jsonl").write_text("".join(json.dumps(event) + "\n" for event in events))
    file = tmp_path / f"now.{suffix}"
    assert replan("chain", "export", "--chain", ROASTERY, "--log", log, "-o", file, *zone).returncode == 0
    network = json.loads(load_chain(file).model_dump_json(exclude_defaults=True))
    assert any("was_due" in order for order in network["open_orders"])
    with log.open("a") as lines:
        print(json.dumps({"type": "network", "event_id": "n", "chain_id": "roastery", "network": network}), file=lines)
    result = replan("replay", log, "--chain", ROASTERY, *zone)
    assert (len(json_lines(result.stdout)), result.stderr) == (4, "")


def test_a_notebook_keeps_a_network_in_step():
    planner = NetworkPlanner(load_chain(ROASTERY))
    [order] = [order for order in planner.orders if order["id"] == "import-beans@2026-03-02"]
    planner.update("2026-03-02", open_orders=[order])
    plan = planner.update("2026-03-09", items=[{"id": "green-beans", "stock": 3100}])
    assert (plan.version, plan.orders["import-beans"][0]) == (3, 700)
    assert (planner.network.items[0].stock, planner.network.open_orders[0].id) == (3100, order["id"])
