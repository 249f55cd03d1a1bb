"""Advice on open orders, and whether following it saves what it says."""

import pytest

from tests.support.networks import Planner, on_day, realistic_network
from tests.unit.test_network_updates import acme_out, one_order, valves


def advice(plan):
    return [
        (action["kind"], action["open_order_id"], action["needed_at"] and action["needed_at"][5:10], action["saving"])
        for action in plan["actions"]
        if action["saving"] is not None
    ]


def saved_by_following(planner):
    before, [action] = planner.plan, [action for action in planner.plan["actions"] if action["saving"]]
    plan = planner.update(0, open_orders=[{"id": action["open_order_id"], "arrives": action["needed_at"]}])
    assert advice(plan) == []
    return pytest.approx(before["costs"]["total"] - plan["costs"]["total"], abs=0.01)


def test_an_order_that_is_a_day_late_is_to_be_chased_and_not_only_bought_again():
    planner, sale = Planner(one_order(arrives=5)), {"id": "sale", "max_wait_days": 0}
    plan = planner.update(0, open_orders=[{"id": "PO-1", "arrives": on_day(6)}], demands=[sale])
    assert sum(plan["orders"]["main"]) == 100
    assert advice(plan) == [("expedite_order", "PO-1", "03-07", 1013.15)]
    assert saved_by_following(planner) == 1013.15


def test_a_placed_order_is_chased_if_its_customer_wants_the_goods_sooner():
    planner = Planner(one_order(open_orders=[]))
    planner.update(0, open_orders=planner.orders)
    plan = planner.update(0, demands=[{"id": "sale", "due": on_day(3), "max_wait_days": 0}])
    assert [entry[:3] for entry in advice(plan)] == [("expedite_order", "main@2026-03-05", "03-05")]


def test_a_late_part_is_chased_for_the_day_on_which_its_product_has_to_start():
    network = one_order(arrives=9, items=[{"id": "valve"}, {"id": "pump"}])
    network["sources"][0]["lead_time_days"] = 20
    network["sources"].append({"id": "build", "item": "pump", "inputs": {"valve": 2}, "lead_time_days": 3})
    network["demands"] = [{"id": "sale", "item": "pump", "quantity": 50, "due": on_day(8), "back_order_cost": 365}]
    planner = Planner(network)
    assert advice(planner.plan) == [("expedite_order", "PO-1", "03-07", 200)]
    assert saved_by_following(planner) == 200


def test_a_lot_that_is_bought_only_to_bridge_a_day_is_noticed():
    order = {"id": "PO-1", "source": "main", "quantity": 250, "arrives": on_day(6)}
    plan = Planner(valves({"minimum_order": 250}, {"max_wait_days": 0}, stock=50, periods=60, open_orders=[order])).plan
    assert [entry[:3] for entry in advice(plan)] == [("expedite_order", "PO-1", "03-07")]


def test_an_order_that_comes_weeks_too_soon_is_to_be_postponed():
    planner = Planner(one_order(demands=[{"id": "sale", "item": "valve", "quantity": 100, "due": on_day(25)}]))
    assert advice(planner.plan) == [("postpone_order", "PO-1", "03-27", 11.51)]
    assert saved_by_following(planner) == 11.51


def test_it_is_not_postponed_into_an_outage():
    planner = Planner(one_order(demands=[{"id": "sale", "item": "valve", "quantity": 100, "due": on_day(25)}]))
    assert [entry[:3] for entry in advice(planner.send(**acme_out(15, 29, 0)))] == [("postpone_order", "PO-1", "03-18")]


def test_an_order_that_nobody_needs_is_to_be_cancelled_and_stays_in_the_plan():
    planner = Planner(one_order())
    assert advice(planner.update(0, remove={"demands": ["sale"]})) == [("cancel_order", "PO-1", None, 1014.25)]
    assert planner.plan["costs"]["holding"] > 14


@pytest.mark.parametrize("arrives", [2, 4, 5])
def test_a_few_days_too_soon_are_a_trifle(arrives):
    assert advice(Planner(one_order(arrives)).plan) == []


def test_a_day_without_some_safety_stock_is_a_trifle_and_a_fortnight_is_not():
    def plan(arrives):
        network = one_order(arrives, items=[{"id": "valve", "stock": 100, "safety_stock": 100}])
        network["sources"][0]["lead_time_days"] = 25
        return Planner(network).plan

    assert (advice(plan(6)), advice(plan(19))) == ([], [("expedite_order", "PO-1", "03-07", 7.67)])


def test_an_order_that_waits_for_an_outage_is_not_chased():
    assert advice(Planner(one_order()).send(**acme_out(0, 20, 0))) == []


@pytest.mark.parametrize("lots", [False, True])
def test_orders_that_the_plan_itself_proposed_get_no_advice(lots):
    planner = Planner(realistic_network(50, lots=lots))
    for week in range(3):
        assert advice(planner.update(7 * week, open_orders=planner.orders[:80])) == []
