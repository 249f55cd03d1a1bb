"""The example network and its log show what the docs say that they show."""

import pytest

from tests.support.offline import json_lines, replan


@pytest.fixture(scope="module")
def plans():
    result = replan("replay", "examples/network-outages.csv", "--chain", "examples/network.yaml")
    assert (result.returncode, result.stderr) == (0, "")
    return {plan["event_id"]: plan for plan in json_lines(result.stdout)}


def test_with_no_outage_all_demand_is_met_from_the_first_source(plans):
    plan = plans["chain:roastery"]
    assert (plan["shortages"], "spot-beans" in plan["orders"]) == ([], False)


def test_stock_covers_the_first_outage(plans):
    assert (plans["n-1"]["shortages"], plans["n-1"]["extra_cost"] < 20) == ([], True)


def test_an_announced_outage_is_met_by_buying_ahead(plans):
    before, after = (sum(plans[event]["orders"]["import-beans"][:5]) for event in ("n-1", "n-2"))
    assert (after - before, plans["n-2"]["shortages"], "spot-beans" in plans["n-2"]["orders"]) == (3500, [], False)


def test_an_outage_without_warning_is_met_by_the_second_source(plans):
    assert (sum(plans["n-3"]["orders"]["spot-beans"]) > 0, plans["n-3"]["shortages"]) == (True, [])


def test_when_it_drags_on_only_the_customer_who_matters_least_is_short(plans):
    assert {shortage["customer"] for shortage in plans["n-4"]["shortages"]} == {"supermarket"}
    assert plans["n-4"]["lost_units"] > 0
