"""What a planner reads: explanations, actions, views, what-if and warnings."""

from datetime import timedelta

import pytest

from stream_app.limits import MAX_ACTIONS
from stream_app.messages.network import parse_network
from stream_app.planner.networks import views
from stream_app.planner.networks.check import check
from stream_app.planner.networks.impact import impact
from stream_app.planner.networks.rows import delivery_rows, order_rows
from stream_app.planner.networks.what_if import what_if
from tests.support.networks import AS_OF, Planner, bakery, on_day, realistic_network
from tests.unit.test_network_examples import FOUR_WEEKS
from tests.unit.test_network_outages import out, shop


@pytest.fixture(scope="module")
def short_of_flour():
    planner = Planner(bakery())
    planner.send(**FOUR_WEEKS)
    return planner


def test_the_explanation_says_how_long_stock_lasts_what_the_plan_does_and_who_is_short(short_of_flour):
    for phrase in (
        "the stock of flour lasts until 21 March, but the plan rations it sooner",
        "orders 1,600 more flour from south-mill",
        "shops is short of biscuits from 20 March for want of flour, as north-mill is out: 1,600 lost and 750 late",
    ):
        assert phrase in short_of_flour.plan["explanation"]


def test_actions_name_the_second_source_with_its_dates_and_the_largest_comes_first(short_of_flour):
    actions = short_of_flour.plan["actions"]
    assert (actions[0]["kind"], actions[0]["customer"]) == ("customer_short", "shops")
    [south] = [action for action in actions if action["supplier"] == "south-mill"]
    assert south["text"] == "From 9 March to 24 March, order 1,600 more flour from south-mill."
    assert (south["starts_at"][:10], south["ends_at"][:10], south["quantity"]) == ("2026-03-09", "2026-03-25", 1_600)


def test_an_outage_of_a_line_stops_it_and_is_blamed_for_the_shortage():
    plan = Planner(bakery()).send(**out(7, 9, line_id="oven"))
    assert "Stop line oven from 9 March to 10 March, where 30 hours were planned." in [
        a["text"] for a in plan["actions"]
    ]
    assert {(short["customer"], short["for_want_of"]) for short in plan["shortages"]} == {
        ("shops", "oven"),
        ("hospital", "oven"),
    }


def test_each_of_two_outages_is_blamed_for_its_own_shortage():
    planner = Planner(shop({"id": "s", "supplier": "a", "capacity_per_day": 10, "lead_time_days": 2}, stock=20))
    planner.send(**out(1, 2, supplier="a", outage_id="first"))
    plan = planner.send(**out(8, 9, supplier="a", outage_id="second"))
    assert [short["outage_id"] for short in plan["shortages"]] == ["first", "second"]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ({"lead_time_days": 3}, "for want of tea, which cannot arrive in time, even with no outage"),
        ({"capacity_per_day": 4}, "for want of tea, as s is at its capacity, even with no outage"),
        ({"unit_cost": 50}, "because tea costs more to supply than the sale is worth"),
    ],
)
def test_a_shortage_with_no_outage_has_its_cause_too(source, cause):
    [shortage] = Planner(shop({"id": "s", **source})).plan["shortages"]
    assert (shortage["cause"], shortage["outage_id"]) == (cause, None)


def test_actions_and_the_picture_are_bounded_and_keep_what_buyers_and_customers_need():
    planner = Planner(realistic_network(150, periods=20))
    plan = planner.send(**out(14, 90, supplier="supplier-6"))
    assert len(plan["actions"]) == MAX_ACTIONS < MAX_ACTIONS + plan["actions_left_out"]
    assert sum(action["supplier"] is not None for action in plan["actions"]) >= 10
    picture = impact(planner.state, at_most=12)
    assert len(picture.nodes) <= 12 < len(picture.nodes) + picture.nodes_left_out
    assert {link.end for link in picture.links} == {node.key for node in picture.nodes if node.kind != "outage"}
    assert picture.nodes[-1].state == "short"


def test_the_summary_counts_only_what_is_not_yet_over(short_of_flour):
    summaries = [views.network_summary(short_of_flour.state, AS_OF + timedelta(days)) for days in (0, 20, 99)]
    assert [summary.lost_units for summary in summaries] == [1_600, 1_400, 0]
    assert summaries[0].extra_cost_ahead == pytest.approx(summaries[2].extra_cost)
    assert summaries[2].extra_cost_ahead == summaries[2].cost_at_risk == 0


def test_rows_and_stock_agree_with_the_plan(short_of_flour):
    state = short_of_flour.state
    assert sum(row.cost for row in order_rows(state)) == pytest.approx(short_of_flour.plan["costs"]["orders"])
    assert sum(row.lost for row in delivery_rows(state)) == 1_600
    [flour] = views.stock_views(state, ["flour"])
    assert (flour.stock[0], min(flour.stock), flour.safety_stock, flour.outage_ids) == (3_000, 0, 3_000, ["o"])
    assert [(outage.sources, outage.items) for outage in views.outage_views(state, AS_OF)] == [
        (["flour-north"], ["flour"])
    ]


def test_what_if_gives_the_cost_added_to_the_current_plan(short_of_flour):
    answer = what_if(short_of_flour.state, out(50, 52, line_id="oven"))
    assert answer.added_cost == pytest.approx(answer.plan.extra_cost - 5_795.33, abs=0.01)
    assert (answer.based_on_version, answer.added_lost_units) == (2, 100)


def test_what_if_is_not_credited_with_notice_of_a_known_outage(short_of_flour):
    assert what_if(short_of_flour.state, out(0, 1, source_id="bake-cakes", capacity_left=1)).added_cost == 0


@pytest.mark.parametrize(
    ("network", "code"),
    [
        (shop(), "no_supply"),
        (shop({"id": "s", "inputs": {"leaf": 1}}, items=[{"id": "tea"}, {"id": "leaf"}]), "no_supply"),
        (shop({"id": "s", "unit_cost": 10}), "cheaper_to_lose"),
        (shop({"id": "s"}, {"id": "ship", "lead_time_days": 14}), "short_horizon"),
        (shop({"id": "s"}, demands=[{"id": "d", "item": "tea", "quantity": 1, "due": on_day(-1)}]), "overdue_demand"),
        (shop(demands=[{"id": "d", "item": "tea", "quantity": 1, "due": on_day(14)}]), "demand_outside_horizon"),
        (
            shop({"id": "s"}, open_orders=[{"id": "o", "source": "s", "quantity": 1, "arrives": on_day(-2)}]),
            "overdue_order",
        ),
        (shop({"id": "s"}, {"id": "t", "minimum_order": 50, "capacity_per_day": 20}), "unreachable_minimum"),
    ],
)
def test_check_warns_of_what_would_silently_spoil_a_plan(network, code):
    assert [finding.code for finding in check(parse_network(network))] == [code]


def test_check_finds_nothing_in_a_sound_network():
    assert check(parse_network(bakery())) == check(parse_network(realistic_network(100, lots=True))) == []
