"""Customers who are waiting as a plan begins."""

import pytest

from tests.support.networks import Planner, on_day


def valves(lead_time_days=0, **demand):
    return {
        "chain_id": "valves",
        "as_of": on_day(0),
        "periods": 30,
        "items": [{"id": "valve"}],
        "sources": [
            {"id": "main", "item": "valve", "supplier": "acme", "unit_cost": 10, "lead_time_days": lead_time_days}
        ],
        "demands": [{"id": "shop", "item": "valve", **demand}],
    }


def test_a_backlog_is_delivered_on_top_of_the_rate_and_counts_as_late():
    plan = Planner(valves(per_day=10, waiting=70)).plan
    assert plan["deliveries"]["shop"][:2] == [80, 10]
    assert (plan["late_units"], plan["shortages"][0]["late_units"]) == (70, 70)
    assert "because 70 were overdue already: 70 late" in plan["explanation"]


@pytest.mark.parametrize(("max_wait_days", "lost"), [(0, 100), (3, 70), (7, 30), (10, 0)])
def test_a_backlog_has_used_up_some_of_its_patience(max_wait_days, lost):
    """When goods come on day 3, the oldest of the 100 units is from ten days before."""
    plan = Planner(valves(3, per_day=10, waiting=70, max_wait_days=max_wait_days)).plan
    assert plan["lost_units"] == lost


@pytest.mark.parametrize(("max_wait_days", "lost", "late"), [(4, 60, 0), (5, 0, 60)])
def test_a_quantity_has_waited_since_it_was_due(max_wait_days, lost, late):
    plan = Planner(valves(3, quantity=60, due=on_day(-2), waiting=60, max_wait_days=max_wait_days)).plan
    assert (plan["lost_units"], plan["late_units"]) == (lost, late)


def test_an_event_may_hold_anything_under_the_new_name():
    planner = Planner(valves(per_day=10))
    assert planner.publish(valves(per_day=11, waiting="for approval"))["late_units"] == 0
