"""Sources that pass several lines, and that hold only between two dates."""

import pytest

from stream_app import Rejected, load_chain, stress
from stream_app.adapters.files.template import network_workbook
from stream_app.messages.network import parse_network
from tests.support.networks import Planner, on_day
from tests.unit.test_network_updates import valves


def routed(**source):
    """The saw could make 40 a day and the lathe 20, and 15 are wanted."""
    network = valves(
        {"lead_time_days": 0, "lines": {"saw": 0.2, "lathe": 0.4}} | source, {"per_day": 15, "max_wait_days": 0}, 0
    )
    return network | {"lines": [{"id": name, "hours_per_day": 8} for name in ("saw", "lathe")]}


def price_rise(price, day=10):
    """A day of holding one costs 0.1."""
    network = valves({"lead_time_days": 0, "until": on_day(day)}, items=[{"id": "valve", "holding_cost": 36.5}])
    network["sources"].append(
        {"id": "new", "item": "valve", "supplier": "acme", "unit_cost": price, "from": on_day(day)}
    )
    return network


def test_the_slowest_line_of_a_routing_limits_it_and_is_named():
    plan = Planner(routed()).update(0, demands=[{"id": "shop", "per_day": 25}])
    assert (set(plan["orders"]["main"]), plan["shortages"][0]["for_want_of"]) == ({20}, "lathe")


@pytest.mark.parametrize(("line", "left", "lost"), [("saw", 0, 30), ("saw", 0.5, 0), ("lathe", 0.5, 10)])
def test_an_outage_of_any_of_its_lines_holds_it_back(line, left, lost):
    plan = Planner(routed()).send(line_id=line, started_at=on_day(0), duration_days=2, capacity_left=left)
    assert plan["lost_units"] == lost


def test_it_is_closed_whenever_any_of_its_lines_is_and_its_open_orders_take_the_hours_of_all():
    network = routed() | {"open_orders": [{"id": "WO-1", "source": "main", "quantity": 30, "arrives": on_day(0)}]}
    network["lines"][0]["closed_on"] = ["sunday"]
    plan = Planner(network).plan
    assert ([part["quantity"] for part in plan["slipped_orders"]["WO-1"]], plan["orders"]["main"][6]) == ([20, 10], 0)


def test_the_stress_test_takes_out_each_of_them():
    exposures = stress(parse_network(routed()), 2, processes=1).exposures
    assert {one.line_id: one.lost_units for one in exposures if one.line_id} == {"saw": 30, "lathe": 30}


def test_before_a_price_rises_the_plan_buys_ahead_for_as_long_as_that_pays():
    orders = Planner(price_rise(10.55)).plan["orders"]
    assert (orders["main"][8:11], orders["new"][14:16]) == ([10, 60, 0], [0, 10])


def test_the_horizons_end_does_not_value_safety_stock_at_a_price_that_is_gone():
    network = price_rise(15)
    network["items"][0] |= {"stock": 50, "safety_stock": 50, "holding_cost": 365}
    assert Planner(network).plan["costs"]["final_shortfall"] == 0


def test_the_dates_hold_through_a_roll_and_an_update_can_move_them():
    planner = Planner(price_rise(10))
    assert planner.update(8)["orders"]["new"][:3] == [0, 0, 10]
    moved = [{"id": "main", "until": on_day(12)}, {"id": "new", "from": on_day(12)}]
    assert planner.update(8, sources=moved)["orders"]["new"][:5] == [0, 0, 0, 0, 10]


def test_both_come_back_from_a_workbook(tmp_path):
    network = parse_network(routed(**{"from": on_day(1), "until": on_day(20)}))
    (tmp_path / "network.xlsx").write_bytes(network_workbook(network))
    assert load_chain(tmp_path / "network.xlsx").sources == network.sources


def test_a_column_from_that_names_a_site_is_still_ignored(tmp_path):
    tables = {
        "settings": "name,value\nchain_id,c\nas_of,2026-03-02\nperiods,5",
        "items": "id\nvalve",
        "sources": "id,item,From\nmove,valve,Leeds",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    with pytest.warns(UserWarning, match="holds something else"):
        assert load_chain(tmp_path).sources[0].from_ is None


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ({"lines": {"drill": 1}}, "lines.drill names 'drill' in 'main', but no line has that id"),
        ({"line": "saw", "hours_per_unit": 0.1}, "lines is given in 'main' with line"),
        ({"lines": "saw, lathe"}, "lines is 'saw, lathe'"),
        ({"from": on_day(9), "until": on_day(3)}, "which is before from"),
        ({"from": "Leeds"}, "from is 'Leeds'"),
    ],
)
def test_a_file_with_a_mistake_is_refused_but_an_event_that_was_accepted_before_still_is(source, words):
    with pytest.raises(Rejected, match=words):
        parse_network(routed(**source))
    assert Planner(valves()).publish(routed(**source))["lost_units"] == 0
