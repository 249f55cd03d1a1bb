"""Outages whose ends nobody knows, with results that can be checked by hand."""

import pytest

from stream_app.planner.networks.what_if import what_if
from tests.support.chains import dated
from tests.support.networks import Planner, bakery, on_day
from tests.support.offline import Replay


def valves(spare=(), **changes):
    return {
        "chain_id": "valves",
        "as_of": on_day(0),
        "periods": 30,
        "items": [{"id": "valve", "stock": 70, "holding_cost": 0}],
        "sources": [
            {"id": "main", "item": "valve", "supplier": "acme", "unit_cost": 10},
            {"id": "spare", "item": "valve", "supplier": "bolt", "unit_cost": 12, "lead_time_days": 7} | dict(spare),
        ],
        "demands": [{"id": "shop", "item": "valve", "per_day": 10, "lost_sale_cost": 50, "max_wait_days": 0}],
    } | changes


def may_end(chances, supplier="acme", start=0, **fields):
    """`chances` is by day."""
    ends = [{"ends_at": on_day(day), "probability": chance} for day, chance in chances.items()]
    dates = {"started_at": on_day(start), "ends_at": on_day(min(chances)), "reported_at": on_day(start)}
    return {"outage_id": supplier, "supplier": supplier, **dates, "possible_ends": ends} | fields


def from_the_spare(plan):
    return sum(plan["orders"].get("spare", ()))


def chances(plan):
    return {scenario["ends_at"][5:10]: scenario["probability"] for scenario in plan["scenarios"]}


def test_a_likely_delay_is_insured_against():
    plan = Planner(valves()).send(**may_end({7: 0.6, 14: 0.4}))
    assert (plan["expected_extra_cost"], from_the_spare(plan), plan["lost_units"]) == (140, 70, 0)
    assert [(one["extra_cost"], one["is_shown"]) for one in plan["scenarios"]] == [(140, True), (140, False)]
    insurance = plan["insurance"]
    assert (insurance["cost"], insurance["saving"], insurance["probability"]) == (140, 70 * 40 - 140, 0.4)
    assert "takes 70 valve from bolt. That costs 140.00 if supply is back by 9 March" in plan["explanation"]


def test_an_unlikely_delay_is_not():
    plan = Planner(valves()).send(**may_end({7: 0.96, 14: 0.04}))
    assert (plan["expected_extra_cost"], from_the_spare(plan), plan["shortages"]) == (112, 0, [])
    assert [(one["probability"], one["lost_units"]) for one in plan["other_shortages"]] == [(0.04, 70)]
    assert (plan["news_needed_by"], "With a chance of 4%, shop is short" in plan["explanation"]) == (
        "2026-03-09T00:00:00Z",
        True,
    )


def test_the_bakery_orders_from_its_second_mill_before_it_knows():
    plan = Planner(bakery()).send(**may_end({15: 0.6, 35: 0.25, 49: 0.15}, "north-mill", 7))
    assert 3452 <= plan["expected_extra_cost"] <= 3452 * 1.01
    assert sum(plan["orders"]["flour-south"][:15]) == 800
    insurance = plan["insurance"]
    trusting = plan["expected_extra_cost"] - 0.6 * insurance["cost"] + 0.4 * insurance["saving"]
    assert trusting == pytest.approx(4054, rel=0.01)


def test_the_plan_shows_the_first_scenario_at_which_the_chances_reach_a_half():
    plan = Planner(valves({"lead_time_days": 28})).send(**may_end({7: 0.3, 10: 0.2, 14: 0.5}))
    assert [one["lost_units"] for one in plan["scenarios"]] == [0, 30, 70]
    assert (plan["lost_units"], plan["extra_cost"], plan["shortages"][0]["probability"]) == (30, 1200, 0.7)


@pytest.mark.parametrize(
    "news",
    [{"type": "update", "as_of": on_day(8)}, {"outage_id": "x", "status": "cancelled", "reported_at": on_day(8)}],
)
def test_an_end_that_has_passed_drops_out_and_nothing_is_taken_to_have_come_since(news):
    planner = Planner(valves())
    planner.send(**may_end({7: 0.6, 14: 0.3, 21: 0.1}))
    plan = planner.send(**news)
    assert chances(plan) == {"03-16": 0.75, "03-23": 0.25}
    assert not any(plan["orders"]["main"][: plan["open_from"] + 6])


def test_an_outage_that_outlasts_all_its_ends_is_still_out():
    planner = Planner(valves())
    planner.send(**may_end({3: 0.6, 5: 0.4}))
    plan = planner.update(6)
    assert ("scenarios" in plan, any(plan["orders"]["main"][:7])) == (False, False)


def test_once_it_is_resolved_the_insurance_that_has_not_started_is_dropped():
    planner = Planner(valves())
    planner.send(**may_end({7: 0.6, 14: 0.4}))
    plan = planner.send(**may_end({3: 1}, status="resolved", reported_at=on_day(3)))
    assert (from_the_spare(plan), plan["extra_cost"], "scenarios" in plan) == (30, 60, False)


def test_insurance_that_is_placed_is_not_advised_away():
    planner = Planner(valves(items=[{"id": "valve", "stock": 70}]))
    before = planner.send(**may_end({2: 0.6, 14: 0.4}))
    plan = planner.update(0, open_orders=[row for row in planner.orders if row["source"] == "spare"])
    assert (plan["actions"], plan["orders"]["main"]) == ([], before["orders"]["main"])


@pytest.mark.parametrize(("chance", "bought"), [(0.4, 100), (0.06, 0)])
def test_a_lot_of_insurance_is_bought_only_if_the_whole_lot_pays(chance, bought):
    plan = Planner(valves({"minimum_order": 100})).send(**may_end({7: 1 - chance, 14: chance}))
    assert from_the_spare(plan) == bought


def test_the_ends_of_several_outages_are_taken_rank_by_rank():
    planner = Planner(bakery())
    planner.send(**may_end({14: 0.5, 28: 0.5}, "north-mill"))
    plan = planner.send(**may_end(dict.fromkeys(range(10, 24, 2), 1 / 7), "south-mill"))
    ends = [tuple(one["ends"].values()) for one in plan["scenarios"]]
    assert (len(ends), [sorted(column) for column in zip(*ends, strict=True)]) == (
        7,
        [*map(list, zip(*ends, strict=True))],
    )
    assert sum(one["probability"] for one in plan["scenarios"]) == pytest.approx(1)


def test_a_range_stands_for_three_ends_and_a_what_if_gives_their_average():
    outage = {"supplier": "acme", "started_at": on_day(0), "duration_days": 7, "ends_at_latest": on_day(21)}
    answer = what_if(Planner(valves()).state, outage)
    assert chances(answer.plan.model_dump(mode="json")) == {"03-09": 0.3, "03-16": 0.4, "03-23": 0.3}
    assert answer.added_cost == answer.plan.expected_extra_cost


ERRORS = {
    "with_estimate": [{"up_to_days": 7, "ratios": [1, 1, 1, 2, 2]}, {"ratios": [1] * 5}],
    "without_estimate_days": [2, 4, 6, 8, 10],
    "suppliers": {"bolt": 0.2},
}


@pytest.mark.parametrize(
    ("stated", "expected"),
    [(7, {"03-09": 0.6, "03-16": 0.4}), (None, dict.fromkeys(["03-04", "03-06", "03-08", "03-10", "03-12"], 0.2))],
)
def test_estimate_errors_turn_an_estimate_or_the_lack_of_one_into_ends(stated, expected):
    plan = Planner(valves(estimate_errors=ERRORS)).send(supplier="acme", started_at=on_day(0), duration_days=stated)
    assert chances(plan) == expected


def test_a_slow_supplier_gets_later_ends_and_stated_ends_come_first():
    planner = Planner(valves(estimate_errors=ERRORS))
    assert min(chances(planner.send(outage_id="bolt", supplier="bolt", started_at=on_day(0)))) > "03-04"
    assert "scenarios" not in planner.send(**may_end({9: 1}, "bolt"))


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        (may_end({7: 0.6, 14: 0.3}), "add up to 0.9"),
        (may_end({-3: 0.5, 7: 0.5}, ends_at=on_day(7)), "2026-02-27T00:00:00Z, which is before started_at"),
        (may_end(dict.fromkeys(range(7, 15), 0.125)), "The limit is 7"),
        (may_end({7: 60, 14: 40}), "possible_ends[0].probability is 60"),
        (may_end({7: 1}, possible_ends="soon"), "possible_ends is 'soon'"),
        (may_end({7: 1}, possible_ends=None, ends_at_latest=on_day(3)), "before the stated end"),
    ],
)
def test_ends_that_make_no_sense_are_named_and_the_outage_is_planned_without_them(fields, words):
    plan, plain = Planner(valves()).send(**fields), Planner(valves()).send(**may_end({7: 1}, possible_ends=None))
    assert (plan["warnings"], plan["orders"]) == (["possible_ends_ignored"], plain["orders"])
    assert words in plan["explanation"]


def test_a_plan_that_is_not_hedged_has_none_of_the_fields():
    plan = Planner(bakery()).send(supplier="north-mill", started_at=on_day(7), ends_at=on_day(35))
    assert (list(plan)[-1], list(plan["shortages"][0])[-1]) == ("warnings", "outage_id")


def test_one_of_the_papers_chains_ignores_possible_ends_and_says_so():
    event = dated("e", 1, 9)
    [plain] = Replay.of_paper_chain(event).plans()
    [plan] = Replay.of_paper_chain(event | {"possible_ends": may_end({7: 1})["possible_ends"]}).plans()
    assert (plan["cycles"], plan["warnings"]) == (plain["cycles"], [*plain["warnings"], "possible_ends_ignored"])
