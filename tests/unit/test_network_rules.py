"""One small network for each rule, with a result that can be checked by hand. They are in tests/fixtures/plans."""

import json

import pytest

from stream_app import load_chain
from tests.support.network_auditor import Auditor
from tests.support.networks import Planner
from tests.support.servers import ROOT
from tests.unit.test_network_examples import by_period

PLANS = ROOT / "tests/fixtures/plans"


def example(name, **changes):
    [path] = (path for suffix in (".yaml", ".json") if (path := PLANS / f"{name}{suffix}").exists())
    return json.loads(load_chain(path).model_dump_json(exclude_defaults=True)) | changes


def totals(table):
    return {name: pytest.approx(sum(row)) for name, row in table.items()}


def test_being_on_a_truck_saves_no_holding_cost():
    assert Planner(example("carousel")).plan["orders"] == {}


def test_inputs_are_held_over_the_lead_time_in_whole_periods():
    network = example("carousel", demands=[{"id": "d", "item": "b", "quantity": 1000, "due": "2026-03-05"}])
    network["sources"][1]["lead_time_days"] = 2.5
    plan = Planner(network).plan
    assert by_period(plan["orders"]) == {"a-to-b": {0: 1000}}
    assert plan["costs"]["holding"] == pytest.approx(1000 * 3 * 100 / 365)


def test_safety_stock_is_rebuilt_though_its_value_is_below_its_cost():
    assert by_period(Planner(example("no-refill")).plan["orders"])["buy-belt"] == {0: 50}


def test_safety_stock_is_rebuilt_though_its_inputs_are_held_for_most_of_the_horizon():
    sources = [
        {"id": "buy", "item": "seal", "unit_cost": 10},
        {"id": "ship", "item": "belt", "inputs": {"seal": 1}, "lead_time_days": 40},
    ]
    network = example("no-refill", sources=sources, items=[{"id": "seal"}, {"id": "belt", "safety_stock": 50}])
    assert by_period(Planner(network).plan["orders"]) == {"buy": {0: 50}, "ship": {0: 50}}


@pytest.mark.parametrize("penalty", [1e6, 1e9, 1e12])
def test_an_unused_last_resort_does_not_decide_between_the_other_sources(penalty):
    network = example("ties")
    network["sources"][-1]["unit_cost"] = penalty
    plan = Planner(network).plan
    assert (totals(plan["orders"]), plan["costs"]["total"], plan["lower_bound"]) == ({"cheap": 1e6}, 50_000, 50_000)


@pytest.mark.parametrize("penalty", [1e6, 1e9, 1e12])
def test_an_unused_last_resort_does_not_hide_a_small_holding_cost(penalty):
    network = example("ties", demands=[{"id": "d", "item": "screw", "quantity": 100, "due": "2026-03-10"}])
    network["sources"][1]["capacity_per_day"] = 40
    network["sources"][-1]["unit_cost"] = penalty
    assert by_period(Planner(network).plan["orders"]) == {"cheap": {6: 20, 7: 40, 8: 40}}


def test_a_network_whose_quantities_span_twenty_digits_is_solved():
    network = example("wide-scale")
    plan = Planner(network).plan
    assert plan["costs"]["total"] == pytest.approx(Auditor(network).audit(plan), rel=1e-6)
