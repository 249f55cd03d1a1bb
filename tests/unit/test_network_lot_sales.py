"""Lots lose no sale that could be served, at any horizon and in any order of listing."""

import random
from pathlib import Path

import pytest

from stream_app import load_chain
from tests.support.network_auditor import Auditor
from tests.support.networks import Planner, on_day

FIXTURES = Path(__file__).parents[1] / "fixtures" / "lots"


def fixture(name):
    return load_chain(FIXTURES / name).model_dump(mode="json", by_alias=True, exclude_defaults=True)


def ample_network(rng):
    """A few customers' orders, with months to make them in, and sources whose capacity is little over their minimum."""
    count = rng.randint(2, 6)
    items = [{"id": f"i{at}", "stock": rng.choice([0, 0, rng.randint(1, 40)])} for at in range(count)]
    sources = []
    for at in range(count):
        source = {"id": f"s{at}", "item": f"i{at}", "lead_time_days": rng.randint(0, 5)}
        source["unit_cost"] = rng.randint(1, 10)
        if at and rng.random() < 0.85:
            inputs = rng.sample(range(at), min(at, rng.randint(1, 2)))
            source["inputs"] = {f"i{taken}": rng.choice([1, 1, 2, 0.5]) for taken in inputs}
        if rng.random() < 0.5:
            source["minimum_order"] = rng.choice([10, 25, 40])
        if rng.random() < 0.5:
            source["order_multiple"] = rng.choice([1, 1, 5, 12])
        if rng.random() < 0.5:
            one_lot = source.get("minimum_order", 0) + source.get("order_multiple", 0)
            source["capacity_per_day"] = max(one_lot, 8) + rng.randint(0, 10)
        sources.append(source)
    demands = [
        {
            "id": f"d{at}",
            "item": f"i{rng.randrange(count // 2, count)}",
            "quantity": rng.randint(5, 70),
            "due": on_day(rng.randint(0, 20)),
            "lost_sale_cost": 10_000,
            "back_order_cost": 10_000,
        }
        for at in range(rng.randint(1, 3))
    ]
    for listed in (items, sources, demands):
        rng.shuffle(listed)
    periods = rng.choice([150, 182, 260, 365])
    return {"chain_id": "ample", "as_of": on_day(0), "periods": periods, "items": items} | {
        "sources": sources,
        "demands": demands,
    }


@pytest.mark.parametrize("periods", [30, 140, 182, 365, 1000])
def test_the_second_truck_leaves_at_any_horizon(periods):
    plan = Planner(fixture("truck.yaml") | {"periods": periods}).plan
    assert plan["lost_units"] == 0
    if periods in (140, 182):
        assert plan["costs"]["total"] == pytest.approx(1_432, rel=0.005)


def test_two_products_whose_minimums_do_not_fit_one_oven_take_turns():
    plan = Planner(fixture("bakery-lots.json")).plan
    assert plan["lost_units"] == 0
    assert plan["costs"]["total"] < 1.01 * plan["lower_bound"]


@pytest.mark.parametrize("step", [1, -1])
def test_trucks_both_ways_lose_nothing_in_either_order_of_listing(step):
    network = fixture("two-way-trucks.yaml")
    plan = Planner(network | {"items": network["items"][::step]}).plan
    assert plan["lost_units"] == 0
    assert plan["costs"]["total"] == pytest.approx(303_569, rel=0.001)


@pytest.mark.parametrize("seed", [*range(20), 27, 29, 44, 61, 116, 141, 193, 197])
def test_batching_alone_loses_no_sale_where_supply_is_ample(seed, no_search):
    network = ample_network(random.Random(seed))
    plan = Planner(network).plan
    assert plan["lost_units"] == 0
    assert Auditor(network).audit(plan) == pytest.approx(plan["costs"]["total"])


def test_a_plan_far_above_its_bound_warns_and_does_not_call_its_shortages_cheaper(no_search):
    plan = Planner(fixture("bakery-lots.json")).plan
    assert plan["costs"]["total"] > 1.1 * plan["lower_bound"]
    assert plan["warnings"] == ["far_above_bound"]
    assert "in whole lots was found" in str(plan["shortages"])
    assert "would cost more" not in str(plan)


def test_a_plan_near_its_bound_does_not_warn():
    assert Planner(fixture("two-way-trucks.yaml")).plan["warnings"] == []
