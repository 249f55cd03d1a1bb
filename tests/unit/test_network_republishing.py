"""Publishing a whole network again. The logs are in tests/fixtures/weekly."""

from tests.support.networks import Planner, bakery, on_day
from tests.support.offline import Replay, json_lines
from tests.support.servers import ROOT
from tests.unit.test_network_updates import acme_out, valves


def weekly(name):
    return Replay(*json_lines((ROOT / f"tests/fixtures/weekly/{name}.jsonl").read_text())).plans(name)


def test_publishing_again_keeps_a_delay():
    plan = weekly("snap-back")[-1]
    assert (plan["slipped_orders"]["PO-1"][0]["arrives"][:10], plan["late_units"]) == ("2026-04-15", 100)


def test_publishing_again_keeps_the_customers_who_wait_unless_it_says_how_many_do():
    plan = weekly("backlog")[-1]
    assert (plan["deliveries"]["shop"][0], plan["late_units"]) == (80, 70)
    planner = Planner(valves({"lead_time_days": 0}, stock=0))
    planner.send(**acme_out(0, 7, 0))
    assert planner.publish(valves({"lead_time_days": 0}, {"waiting": 0}, stock=0, as_of=on_day(7)))["late_units"] == 0


def test_publishing_the_same_network_twice_gives_one_plan_although_it_has_taken_something_over():
    planner, again = Planner(valves(stock=0)), valves(stock=0, as_of=on_day(7))
    planner.send(**acme_out(0, 7, 0))
    assert planner.publish(again)
    assert planner.publish(again) is planner.publish(planner.network) is None


def test_publishing_again_after_a_week_as_planned_changes_no_order():
    first, again = (event["network"] for event in json_lines((ROOT / "tests/fixtures/weekly/churn.jsonl").read_text()))
    planner = Planner(first)
    [orders] = planner.plan["orders"].values()
    plan = planner.publish(again | {"items": [again["items"][0] | {"stock": 100 + orders[0] - 77}]})
    assert (plan["orders"]["buy"][:9], plan["actions"]) == (orders[1:10], [])


def test_publishing_again_with_another_stock_keeps_the_past():
    planner = Planner(bakery())
    before = planner.send(supplier="north-mill", started_at=on_day(7), ends_at=on_day(35), reported_at=on_day(21))
    network = bakery()
    network["items"][0]["stock"] += 100
    plan = planner.publish(network)
    assert (plan["open_from"], plan["orders"]["flour-south"][:21]) == (21, before["orders"]["flour-south"][:21])
    assert "before 23 March stays" in plan["explanation"]


def test_publishing_an_older_network_warns_that_it_plans_the_past():
    planner = Planner(valves())
    planner.update(21)
    assert planner.publish(valves())["warnings"] == ["past_reopened"]
