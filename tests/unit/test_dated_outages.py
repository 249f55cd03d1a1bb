import random
from datetime import datetime, timedelta

import pytest

from stream_app.planner.chains.schedule import merged_schedule
from tests.support.chains import START, TABLE_4, chain_event, dated, day, outage, paper_chain, supplier_outage
from tests.support.offline import Replay, subscriber_schedule
from tests.support.reference import Reference

MODEL = Reference(paper_chain())
CYCLE_DAYS = MODEL.Q / MODEL.D * 365


def disturbed(plans):
    """The subscriber's cycles that differ from the ideal plan."""
    return {
        number: cycle
        for number, cycle in subscriber_schedule(plans).items()
        if cycle["delay_years"]
        or cycle["production"] < MODEL.Q * (1 - 1e-12)
        or abs(datetime.fromisoformat(cycle["starts_at"]) - START - timedelta(number * CYCLE_DAYS))
        > timedelta(seconds=1e-4)
    }


def random_reports(rng):
    """Revisions of several outages, and the last of each."""
    reports, final = [], []
    for number in range(rng.randint(1, 8)):
        start = rng.uniform(-20, 200)
        for revision in range(rng.randint(1, 4)):
            start += rng.choice([0, 0, rng.uniform(-30, 30)])
            end = rng.choice([None, start + rng.uniform(0, 12), start + rng.uniform(0, 120)])
            fields = {"outage_id": f"o-{number}", "status": rng.choice(["open", "open", "resolved", "cancelled"])}
            reports.append(
                dated(f"e-{number}-{revision}", start, end, revision, material=f"rm-{rng.randint(1, 3)}", **fields)
            )
        final.append(reports[-1])
    return reports, final


@pytest.mark.parametrize(
    "changes",
    [{}, {"policy": "optimal"}, {"recovery_cycles": 1}, {"retail": {"back_order_cost": 20_000}}],
    ids=["paper", "optimal", "one cycle", "step 6"],
)
def test_any_arrival_order_leaves_a_subscriber_with_the_same_sound_schedule(changes):
    for seed in range(30 if "policy" in changes else 120):
        rng = random.Random(seed)
        reports, final = random_reports(rng)
        in_order = sorted(final, key=lambda event: event["started_at"])
        expected = disturbed(Replay.of_paper_chain(*in_order, **changes).plans())

        for _ in range(2):
            replay = Replay.of_paper_chain(**changes)
            for report in rng.sample(reports * 2, 2 * len(reports)):
                replay.apply_raw(report)
            plans = replay.plans()
            assert (disturbed(plans), replay.rejections) == (expected, []), seed
            assert [plan["version"] for plan in plans] == list(range(1, len(plans) + 1))
        stored = [cycle.model_dump(mode="json") for cycle in merged_schedule(replay.state())]
        assert disturbed([{"cycles": stored}]) == expected

        starts = {number: START + timedelta(number * CYCLE_DAYS) for number in range(60)}
        starts |= {number: datetime.fromisoformat(cycle["starts_at"]) for number, cycle in expected.items()}
        for event in final:
            began = datetime.fromisoformat(event["started_at"])
            ended = datetime.fromisoformat(event["ends_at"]) if "ends_at" in event else began + timedelta(7)
            assert event["status"] == "cancelled" or not any(began <= start < ended for start in starts.values()), seed
        for cycle in subscriber_schedule(plans).values():
            amounts = [amount for part in ("supply", "deliveries", "back_orders") for amount in cycle[part].values()]
            assert min(cycle["production"], cycle["delay_years"], *amounts) >= 0


@pytest.mark.parametrize("policy", ["paper", "optimal"])
def test_outages_that_start_with_a_lot_cost_the_same_as_their_twins_in_the_papers_form(policy):
    replay, twins = Replay.of_paper_chain(policy=policy), Replay.of_paper_chain(policy=policy)
    cycle = 0
    for event in TABLE_4:
        cycle += event.get("cycles_since_previous", 0)
        start = subscriber_schedule(replay.plans()).get(cycle, {"starts_at": day(cycle * CYCLE_DAYS)})["starts_at"]
        days = event["duration_years"] * 365
        [plan] = replay.apply(
            {**dated(event["event_id"], 0, material=event["material"]), "started_at": start, "duration_days": days}
        )
        [twin] = twins.apply(event)
        assert plan["costs"] == pytest.approx(twin["costs"], abs=1e-4)
        assert plan["cycles"][0]["cycle"] == twin["cycles"][0]["cycle"] == cycle


def test_an_outage_between_two_lots_gets_an_empty_plan():
    [plan] = Replay.of_paper_chain(dated("a", 1, 9)).plans()
    assert (plan["strategy"], plan["cycles"], set(plan["costs"].values())) == ("none", [], {0})


def test_the_duration_counts_from_the_lot_that_is_hit_and_overlapping_outages_count_once():
    first, inside, beyond = Replay.of_paper_chain(dated("a", 5, 14), dated("b", 8, 13), dated("c", 12, 15)).plans()
    assert first["duration_years"] * 365 == pytest.approx(14 - CYCLE_DAYS)
    assert first["cycles"][0]["starts_at"] == "2026-01-15T00:00:00Z"
    assert inside["strategy"] == "none"
    assert beyond["duration_years"] * 365 == pytest.approx(1)
    assert beyond["effective_duration_years"] * 365 == pytest.approx(15 - CYCLE_DAYS)


def test_an_end_is_assumed_until_one_is_reported():
    assumed, resolved = Replay.of_paper_chain(
        dated("a", 0), dated("b", 0, 2, outage_id="a", status="resolved"), assumed_outage_days=4
    ).plans()
    assert (assumed["duration_years"] * 365, assumed["warnings"]) == (pytest.approx(4), ["end_assumed"])
    assert (resolved["duration_years"] * 365, resolved["warnings"]) == (pytest.approx(2), [])


def test_a_cancelled_outage_returns_its_cycles_to_the_ideal_plan():
    plans = Replay.of_paper_chain(dated("a", 0, 90), dated("b", 0, 90, outage_id="a", status="cancelled")).plans()
    assert [(plan["strategy"], len(plan["cycles"])) for plan in plans] == [
        ("back_orders_and_lost_sales", 9),
        ("none", 9),
    ]
    assert disturbed(plans) == {}


def test_the_newest_report_wins_and_without_report_times_the_log_order():
    replay = Replay.of_paper_chain(dated("new", 0, 3, reported=2, outage_id="o"))
    assert replay.apply(dated("old", 0, 9, reported=1, outage_id="o")) == []
    assert len(replay.apply(dated("untimed", 0, 5, outage_id="o"))) == 1
    assert replay.apply(dated("still old", 0, 9, reported=1, outage_id="o")) == []


def test_a_revision_leaves_the_plans_of_distant_outages_alone():
    replay = Replay.of_paper_chain(dated("a", 0, 3), dated("far", 200, 220))
    assert [plan["outage_id"] for plan in replay.apply(dated("b", 0, 5, outage_id="a"))] == ["a"]


def test_a_supplier_stands_for_all_its_materials_in_every_chain_that_buys_from_it():
    materials = [{**material, "supplier": "s-1"} for material in paper_chain()["materials"][:2]]
    replay = Replay.of_paper_chain(chain_event(paper_chain("both", materials=materials)))
    plans = replay.apply(supplier_outage("a", 0, 3))
    assert {plan["chain_id"]: plan["materials"] for plan in plans} == {"paper": ["rm-1"], "both": ["rm-1", "rm-2"]}
    assert [plan["chain_id"] for plan in replay.apply(supplier_outage("b", 40, 50, supplier="s-3"))] == ["paper"]
    assert replay.apply(supplier_outage("c", 0, supplier="s-9")) == []
    assert [rejection.code for rejection in replay.rejections] == ["unknown_supplier"]


def test_a_changed_chain_plans_again_the_outages_that_are_not_over():
    replay = Replay.of_paper_chain(dated("over", 0, 3), dated("running", 95, 104), dated("ahead", 300, 320))
    assert replay.apply(chain_event(paper_chain(), "unchanged")) == []

    running, ahead = replay.apply(chain_event(paper_chain(schedule_start=day(100)), "changed"))
    assert [(plan["chain_revision"], plan["version"], plan["outage_id"]) for plan in (running, ahead)] == [
        (2, 4, "running"),
        (2, 5, "ahead"),
    ]
    assert (running["cycles"][0]["cycle"], running["duration_years"] * 365) == (0, pytest.approx(4))


def test_a_changed_chain_may_drop_the_material_of_an_outage():
    replay = Replay.of_paper_chain(dated("a", 0, 30, material="rm-3"))
    assert replay.apply(chain_event(paper_chain(materials=paper_chain()["materials"][:2]), "changed")) == []
    [plan] = replay.apply(dated("b", 0, 3))
    assert plan["carried_over_years"] == 0


def test_one_revision_uses_one_form_and_the_next_may_use_the_other():
    replay = Replay.of_paper_chain(outage("a", 0.05), dated("b", 0, 3))
    assert [rejection.code for rejection in replay.rejections] == ["wrong_form"]
    replay.apply(chain_event(paper_chain(recovery_cycles=4), "changed"))
    [plan] = replay.apply(dated("b", 0, 3))
    assert (plan["version"], plan["chain_revision"], plan["carried_over_years"]) == (2, 2, 0)
    assert replay.apply(outage("a", 0.05)) == [], "event ids outlive a revision"
    assert len(replay.rejections) == 1
