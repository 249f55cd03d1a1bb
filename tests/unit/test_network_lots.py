"""Minimum orders, multiples and closed days."""

import random

import pytest

from stream_app.planner.networks.rows import order_rows
from tests.support.network_auditor import Auditor
from tests.support.networks import (
    Planner,
    awkward_reports,
    bakery,
    on_day,
    outage_series,
    realistic_network,
    small_network,
)
from tests.unit.test_network_examples import by_period, frepple
from tests.unit.test_network_properties import allowance, audited_plans


def test_item_c_is_one_order_of_200_on_the_first_day():
    plan = Planner(frepple({"id": "c", "lead_time_days": 21, "minimum_order": 125, "order_multiple": 100})).plan
    assert by_period(plan["orders"]) == {"c": {0: 200}}
    assert by_period(plan["deliveries"]) == {"01-01": {0: 10, 21: 90}, "02-01": {31: 100}}


@pytest.mark.parametrize("seed", [*range(12), 205])
def test_plans_in_lots_keep_the_rules_and_are_within_two_percent_of_the_best(seed):
    rng = random.Random(seed)
    network = small_network(rng, lots=True)
    for plan, auditor in audited_plans(network, awkward_reports(rng, network, 4)):
        best = auditor.optimum(plan)
        assert plan["lower_bound"] <= best * (1 + 1e-5) + 2e-3
        assert plan["costs"]["total"] - auditor.left_over - allowance(plan) <= 1.02 * best + 2e-3


@pytest.mark.parametrize("seed", range(15))
def test_batching_alone_keeps_the_rules(seed, no_search):
    rng = random.Random(seed)
    network = small_network(rng, lots=True)
    for plan, auditor in audited_plans(network, awkward_reports(rng, network, 4)):
        assert plan["lower_bound"] <= auditor.optimum(plan) * (1 + 1e-5) + 2e-3


def test_a_large_network_keeps_the_rules_and_with_no_outage_is_close_to_its_bound():
    network = realistic_network(50, periods=20, lots=True)
    planner, auditor = Planner(network), Auditor(network)
    assert planner.plan["lost_units"] == 0
    assert planner.plan["lower_bound"] < auditor.audit(planner.plan) < 1.02 * planner.plan["lower_bound"]
    for event in outage_series(network, 2):
        auditor.report(event | {"status": "open"})
        plan = planner.send(**event)
        assert plan["lower_bound"] < plan["costs"]["total"] == pytest.approx(auditor.audit(plan))


@pytest.mark.parametrize(("items", "periods", "gap"), [(12, 26, 0.005), (20, 16, 0.005), (50, 20, 0.02)])
def test_a_scarce_input_is_shared_out_well_at_any_size(items, periods, gap):
    network = realistic_network(items, periods=periods, lots=True)
    planner = Planner(network)
    for event in outage_series(network, 2):
        plan = planner.send(**event)
        assert plan["costs"]["total"] < (1 + gap) * plan["lower_bound"]


def test_nothing_starts_on_a_closed_day_and_the_weekend_is_baked_ahead():
    network = bakery(lines=[{"id": "oven", "hours_per_day": 24, "closed_on": ["saturday", "sunday", "2026-04-03"]}])
    planner = Planner(network)
    days = {row.starts_at.date() for row in order_rows(planner.state) if row.line_id == "oven"}
    assert {day.weekday() for day in days} == {0, 1, 2, 3, 4}
    assert "2026-04-03" not in map(str, days)
    assert planner.plan["deliveries"]["hospital"] == [50] * 70


def test_a_weekly_order_is_dated_on_the_first_day_that_its_source_works():
    network = frepple({"id": "s", "closed_on": ["thursday", "friday"], "capacity_per_day": 10})
    rows = order_rows(Planner(network | {"period_days": 7, "periods": 8}).state)
    assert (rows[0].starts_at.strftime("%F"), rows[0].quantity) == ("2026-01-03", 50)


def test_open_work_that_has_to_wait_for_a_lot_leaves_the_bound_near_the_cost():
    network, rng = realistic_network(50, periods=16, lots=True), random.Random(0)
    network["open_orders"] = [
        {
            "id": source["id"],
            "source": source["id"],
            "quantity": rng.randint(10, 900),
            "arrives": on_day(rng.randint(7, 30)),
        }
        for source in network["sources"]
        if "inputs" in source
    ]
    plan = Planner(network).plan
    assert plan["slipped_orders"] and plan["lower_bound"] > 0.9 * Auditor(network).audit(plan)


def test_an_outage_leaves_the_orders_that_it_does_not_reach_as_they_are():
    network = realistic_network(200, periods=20, lots=True)
    planner, auditor = Planner(network), Auditor(network)
    before, outage = planner.plan, {"source_id": "part-1-3", "started_at": on_day(14), "ends_at": on_day(56)}
    plan = planner.send(**outage)
    changed = {name for name, orders in plan["orders"].items() if orders != before["orders"].get(name)}
    assert "part-1-3" in changed
    assert {name.split("-")[1] for name in changed if not name.startswith("common")} == {"1"}
    auditor.report(outage | {"outage_id": "o", "status": "open"})
    assert plan["lower_bound"] < plan["costs"]["total"] == pytest.approx(auditor.audit(plan))


def test_whole_units_of_large_quantities_take_no_search(monkeypatch):
    monkeypatch.delattr("stream_app.model.network.rounding.Improving")
    network = bakery()
    network["sources"] = [source | {"order_multiple": 1} for source in network["sources"]]
    plan = Planner(network).send(supplier="north-mill", started_at=on_day(7), ends_at=on_day(35))
    assert plan["costs"]["total"] == pytest.approx(plan["lower_bound"], rel=0.001)
