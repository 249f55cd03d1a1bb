"""The example network and its log show what the docs say that they show."""

from datetime import UTC, date, datetime, time

import pytest

from stream_app.cli.demo import example_network_events
from stream_app.messages.events import encode_event
from tests.support.offline import Replay, json_lines, replan
from tests.support.servers import ROOT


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
    before, after = (sum(plans[event]["orders"]["import-beans"][:35]) for event in ("n-1", "n-2"))
    assert (round(after - before), plans["n-2"]["shortages"], "spot-beans" in plans["n-2"]["orders"]) == (
        3500,
        [],
        False,
    )


def test_an_outage_without_warning_is_met_by_the_second_source(plans):
    assert (sum(plans["n-3"]["orders"]["spot-beans"]) > 0, plans["n-3"]["lost_units"]) == (True, 0)


def test_when_it_drags_on_only_the_customer_who_matters_least_is_short(plans):
    assert {shortage["customer"] for shortage in plans["n-4"]["shortages"]} == {"supermarket"}
    assert plans["n-4"]["lost_units"] > 0


@pytest.mark.parametrize("name", ["network.yaml", "network-outages.csv"])
def test_the_package_holds_the_same_example_for_the_demo(name):
    assert (ROOT / "stream_app/data" / name).read_bytes() == (ROOT / "examples" / name).read_bytes()


@pytest.mark.parametrize("today", [date(2026, 1, 4), date(2026, 5, 18), date(2028, 2, 29), date(2031, 12, 28)], ids=str)
def test_on_any_day_the_demos_network_has_its_reports_behind_it_and_lost_sales_ahead(today, plans):
    events, now = example_network_events(today), datetime.combine(today, time(23, 59), UTC)
    latest = Replay(*map(encode_event, events)).plans("roastery")[-1]
    assert events[-1].reported_at <= now < events[-1].ends_at
    assert any(short["lost_units"] and datetime.fromisoformat(short["ends_at"]) > now for short in latest["shortages"])
    assert len(latest["scenarios"]) == 4
    trusting = [*events[:-1], events[-1].model_copy(update={"possible_ends": None})]
    assert Replay(*map(encode_event, trusting)).plans("roastery")[-1]["orders"] == plans["n-4"]["orders"]
