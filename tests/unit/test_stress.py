"""The stress test on networks that a planner can check by hand, from the library and from the command line."""

import csv
import json
import re
import subprocess
import sys
from datetime import UTC, date, datetime

import psutil
import pytest

from stream_app.analysis.stress.results import Exposure
from stream_app.analysis.stress.study import stress
from stream_app.errors import ReplanError
from stream_app.messages.network import parse_network
from tests.support.networks import bakery, on_day, realistic_network
from tests.support.offline import json_lines, replan
from tests.support.servers import ROOT

BAKERY = "tests/fixtures/bakery.json"


def by_name(network, days, **options):
    return {exposure.name: exposure for exposure in stress(parse_network(network), days, **options).exposures}


def shop(stock=50, source=None, **changes):
    """Sells 10 nails a day, which arrive on the day that they are ordered."""
    return {
        "chain_id": "shop",
        "as_of": on_day(0),
        "periods": 30,
        "items": [{"id": "nail", "stock": stock, "safety_stock": stock}],
        "sources": [{"id": "buy", "item": "nail", "supplier": "smith", "unit_cost": 1} | (source or {})],
        "demands": [{"id": "walk-in", "item": "nail", "per_day": 10, "max_wait_days": 0}],
    } | changes


def test_the_bakery_survives_ten_days_without_north_mill_and_3800_flour_bridge_four_weeks():
    north = by_name(bakery(), 28)["north-mill"]
    assert (north.time_to_survive_days, north.bridging_stock, north.bridging_cost_per_year) == (
        10,
        {"flour": 3800},
        760,
    )


def test_the_bakery_survives_the_whole_horizon_without_south_mill():
    south = by_name(bakery(), 28)["south-mill"]
    assert (south.time_to_survive_days, south.extra_cost, south.bridging_stock) == (None, 0, {})


def test_outages_from_9_march_cost_what_the_examples_say():
    north = by_name(bakery(), 28, start=date(2026, 3, 9))["north-mill"]
    assert (round(north.extra_cost, 2), north.lost_units, north.first_short_customer) == (5795.33, 1600, "shops")
    oven = by_name(bakery(), 2, start="2026-03-09")["line oven"]
    assert (round(oven.extra_cost, 2), oven.lost_units) == (1660.60, 100)
    assert oven.first_short_at == datetime(2026, 3, 9, tzinfo=UTC)


def test_only_finished_goods_bridge_the_outage_of_the_last_line():
    oven = by_name(bakery(), 2, start="2026-03-09")["line oven"]
    assert (oven.time_to_survive_days, oven.bridging_stock) == (0, {"biscuits": 200, "cakes": 100})


def test_time_to_survive_counts_a_plan_that_is_too_dear_to_be_chosen():
    network = shop()
    network["sources"].append({"id": "fly-in", "item": "nail", "supplier": "courier", "unit_cost": 50})
    network["demands"][0]["lost_sale_cost"] = 3
    smith = by_name(network, 8)["smith"]
    assert (smith.time_to_survive_days, smith.lost_units, smith.bridging_stock) == (None, 30, {})


def test_nothing_is_bought_ahead_of_a_later_start():
    smith = by_name(shop(), 8, start=on_day(10))["smith"]
    assert (smith.time_to_survive_days, smith.bridging_stock) == (5, {"nail": 30})


def test_an_outage_that_ends_on_a_closed_day_lasts_until_the_supplier_opens():
    smith = by_name(shop(60, {"closed_on": ["sat", "sun"]}), 5)["smith"]
    assert (smith.time_to_survive_days, smith.bridging_stock) == (4, {"nail": 10})


def test_a_second_source_whose_capacity_is_below_its_minimum_is_no_help():
    network = shop()
    second = {"id": "second", "item": "nail", "supplier": "other", "unit_cost": 2, "capacity_per_day": 10}
    network["sources"].append(second)
    assert by_name(network, 8)["smith"].time_to_survive_days is None
    second["minimum_order"] = 11
    assert by_name(network, 8)["smith"].time_to_survive_days == 5


def test_a_part_that_is_too_little_for_a_batch_does_not_put_off_the_shortage():
    network = shop(
        items=[{"id": "wire", "stock": 50, "safety_stock": 50}, {"id": "nail"}],
        sources=[
            {"id": "buy", "item": "wire", "supplier": "smith", "unit_cost": 1},
            {"id": "cut", "item": "nail", "inputs": {"wire": 1}, "unit_cost": 1, "order_multiple": 30},
        ],
        periods=9,
    )
    smith = by_name(network, 5)["smith"]
    assert (smith.time_to_survive_days, smith.bridging_stock) == (3, {"wire": 10})


def test_a_network_with_too_many_lots_to_search_says_that_it_ignores_them():
    network = shop(source={"line": "saw", "hours_per_unit": 1, "order_multiple": 1}, periods=301)
    notes = stress(parse_network(network | {"lines": [{"id": "saw", "hours_per_day": 20}]}), 1).notes
    assert any("ignore the minimums and multiples of what is made" in note for note in notes)


def test_an_open_order_slips_with_its_supplier():
    orders = [{"id": "po", "source": "buy", "quantity": 100, "arrives": on_day(3)}]
    assert by_name(shop(open_orders=orders), 8)["smith"].time_to_survive_days == 5


def test_what_is_short_with_no_outage_is_not_blamed_on_one():
    network = shop(0, {"capacity_per_day": 6})
    result = stress(parse_network(network), 2)
    [smith] = result.exposures
    assert (smith.lost_units, smith.bridging_stock) == (12, {"nail": 12})
    assert "Even with no outage, some units are short (120 lost)" in result.notes[0]


def test_an_outage_that_outlasts_the_periods_says_so():
    assert "end 30 days after the start" in stress(parse_network(shop()), 31).notes[0]


def test_with_no_costs_the_bridging_stock_is_the_rawest_item():
    network = shop(
        items=[{"id": "wire"}, {"id": "nail"}],
        sources=[
            {"id": "buy", "item": "wire", "supplier": "smith"},
            {"id": "cut", "item": "nail", "inputs": {"wire": 1}},
        ],
    )
    assert by_name(network, 3)["smith"].bridging_stock == {"wire": 30}


def test_any_number_of_processes_gives_the_same_results_and_reports_progress():
    network, calls = parse_network(realistic_network(40, periods=14)), []
    alone = stress(network, 35, processes=1)
    assert stress(network, 35, processes=2, progress=lambda *counts: calls.append(counts)) == alone
    assert calls == [(done, len(alone.exposures)) for done in range(len(alone.exposures) + 1)]
    costs = [exposure.extra_cost for exposure in alone.exposures]
    assert costs == sorted(costs, reverse=True) and costs[0] > 0


def test_a_process_that_dies_is_reported_and_leaves_none_behind():
    def workers():
        return [child for child in psutil.Process().children() if "popen_loky" in " ".join(child.cmdline())]

    def kill_one(done, _):
        if done == 1:
            workers()[0].kill()

    with pytest.raises(ReplanError, match="try fewer processes"):
        stress(parse_network(realistic_network(150)), 56, processes=2, progress=kill_one)
    assert workers() == []


def test_a_script_needs_no_main_guard(tmp_path):
    (script := tmp_path / "script.py").write_text(
        f"import sys; sys.path.insert(0, {str(ROOT)!r})\n"
        "from stream_app import load_chain, stress\n"
        f"print(len(stress(load_chain({BAKERY!r}), 28, processes=2).exposures))\n"
    )
    run = subprocess.run([sys.executable, script], cwd=ROOT, capture_output=True, text=True, check=False)
    assert (run.stdout, run.stderr) == ("3\n", "")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"days": 0}, "days"),
        ({"days": 2.5}, "days"),
        ({"days": 5000}, "days"),
        ({"days": 3, "processes": 0}, "processes"),
        ({"days": 3, "start": "soon"}, "start"),
        ({"days": 3, "start": on_day(-1)}, "periods run from 2026-03-02"),
        ({"days": 3, "start": on_day(30)}, "until 2026-04-01"),
    ],
)
def test_a_bad_request_names_its_cause(arguments, cause):
    with pytest.raises(ReplanError, match=cause):
        stress(parse_network(shop()), **arguments)


def test_a_network_with_no_supplier_and_no_line_is_refused():
    with pytest.raises(ReplanError, match="names no supplier and no line"):
        stress(parse_network(shop(source={"supplier": None})), 3)


def test_the_command_writes_a_line_for_each_supplier_and_line_with_the_costliest_first():
    result = replan("stress", BAKERY, "--days", 28)
    oven, north, south = json_lines(result.stdout)
    assert (oven["line_id"], north["supplier"], south["supplier"]) == ("oven", "north-mill", "south-mill")
    assert "supplier" not in oven and "line_id" not in north
    assert (north["time_to_survive_days"], south["time_to_survive_days"], result.returncode) == (10, None, 0)


def test_the_command_reads_the_workbook_that_chain_template_writes(tmp_path):
    replan("chain", "template", workbook := tmp_path / "network.xlsx")
    from_workbook, from_yaml = (replan("stress", file, "--days", 28) for file in (workbook, "examples/network.yaml"))
    assert json_lines(from_workbook.stdout) == json_lines(from_yaml.stdout) != []


def test_the_command_keeps_a_name_from_becoming_a_formula(tmp_path):
    (file := tmp_path / "shop.json").write_text(json.dumps(shop(source={"supplier": "=1+1"})))
    [row] = csv.DictReader(replan("stress", file, "--days", 8, "--format", "csv").stdout.splitlines())
    assert (row["supplier"], json.loads(row["bridging_stock"])) == ("'=1+1", {"nail": 30})


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["examples/chain.yaml"], "needs a network"),
        ([BAKERY, "--start", "soon"], "--start is 'soon'"),
        ([BAKERY, "--report", "nowhere/stress.html"], "no such folder"),
    ],
)
def test_the_command_refuses_in_one_line(arguments, cause):
    result = replan("stress", *arguments, "--days", 7)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert cause in result.stderr


def test_the_report_never_replaces_the_network(tmp_path):
    (file := tmp_path / "shop.json").write_text(json.dumps(shop()))
    assert replan("stress", file, "--days", 7, "--report", file).returncode == 2
    assert json.loads(file.read_text()) == shop()


def test_the_manual_shows_what_the_command_prints_and_explains_every_key(monkeypatch, capsys):
    page = (ROOT / "docs/stress.md").read_text()
    console, python = re.findall(r"^```\w+\n(.*?)^```", page, re.DOTALL | re.MULTILINE)
    command, _, shown = console.partition("\n")
    assert replan(*command.split()[2:], "--format", "table").stdout.split() == shown.split()
    assert [key for key in Exposure.model_fields if f"`{key}`" not in page] == []
    monkeypatch.chdir(ROOT)
    exec(python)
    assert capsys.readouterr().out.startswith("line roaster 0 ")
