"""Reports that come after the lots that they are about."""

import json
import random
from datetime import datetime, timedelta

import msgspec
import pytest

from stream_app.analysis.compare import PolicyRun
from stream_app.messages.decode import parse_event
from stream_app.planner.chains.schedule import merged_schedule, run_schedule
from stream_app.planner.chains.views import chain_view, outage_views
from tests.support.chains import START, chain_event, dated, day, paper_chain
from tests.support.offline import Replay, subscriber_schedule
from tests.unit.test_dated_outages import CYCLE_DAYS, MODEL, disturbed, random_reports

CHAINS = pytest.mark.parametrize(
    "changes",
    [{}, {"policy": "optimal"}, {"recovery_cycles": 1}, {"manufacturer": {"setup_time_years": 0}}],
    ids=["paper", "optimal", "one cycle", "no set-up"],
)
EXACT = 1e-8
LATE = {"replans_past", "held_until_report", "past_corrected"}


def days(time):
    return (datetime.fromisoformat(time) - START) / timedelta(1)


def lots(plans):
    """Start, in days, and size of each lot that a subscriber holds. An ideal lot has no size here."""
    ideal = {number: (number * CYCLE_DAYS, None) for number in range(120)}
    return ideal | {n: (days(cycle["starts_at"]), cycle["production"]) for n, cycle in disturbed(plans).items()}


def timed_reports(rng):
    """Reports before, during and long after their outages, some with no time, and not all in order."""
    reports, _ = random_reports(rng)
    for report in reports:
        report["reported_at"] = day(days(report["started_at"]) + rng.choice([-20, 2, 30, 120]) * rng.random())
    reports.sort(key=lambda report: days(report["reported_at"]) + rng.choice([0, 0, 0, 60]))
    return [report | {"reported_at": None} if rng.random() < 0.1 else report for report in reports]


def assert_views_agree_with_subscribers(replay, seed=None):
    state = replay.state()
    held = disturbed([plan for plan in replay.plans() if plan["chain_revision"] == state.revision])
    assert disturbed([{"cycles": [cycle.model_dump(mode="json") for cycle in merged_schedule(state)]}]) == held, seed
    lost = pytest.approx(sum(MODEL.Q - cycle["production"] for cycle in held.values()), abs=1e-6)
    whole, at_risk = run_schedule(state).realised(), chain_view(state, START - timedelta(1))
    assert (whole.lost_units, at_risk.lost_units) == (lost, lost), seed
    assert at_risk.cost_at_risk == pytest.approx(whole.back_order_cost + whole.lost_sales_cost), seed


@CHAINS
def test_what_was_made_stays_no_lot_moves_into_the_past_or_an_outage_and_subscribers_agree(changes):
    drops = 0
    for seed in range(30 if "policy" in changes else 50):
        replay = Replay.of_paper_chain(keep_past=True, **changes)
        for report in timed_reports(random.Random(seed)):
            before, held_before = lots(replay.plans()), disturbed(replay.plans())
            plans = replay.apply(report)
            after, held_after = lots(replay.plans()), disturbed(replay.plans())
            outages = outage_views(replay.state(), START)
            spans = [
                (days(o.started_at.isoformat()), days(o.ends_at.isoformat()))
                for o in outages
                if o.status != "cancelled"
            ]

            def has_no_material(start, spans=spans):
                return any(began <= start < ended - EXACT for began, ended in spans)

            assert not any(has_no_material(start) for start, size in after.values() if size != 0), seed
            assert not any("replans_past" in plan["warnings"] for plan in plans)
            assert_views_agree_with_subscribers(replay, seed)
            if report["reported_at"] is None:
                continue
            now = days(report["reported_at"])
            past = {n: (start, size) for n, (start, size) in before.items() if start < now and size != 0}
            made = [n for n, (start, _) in past.items() if not has_no_material(start)]
            assert all(held_after.get(n) == held_before.get(n) for n in made), seed
            dropped = {n for n in past if n not in made and n < max(made, default=0)}
            assert all(after[n] == (pytest.approx(before[n][0]), 0) for n in dropped), seed
            assert all(after[n][0] >= now - EXACT for n in before if after[n] != before[n] and n not in dropped), seed
            corrected = {c["cycle"] for plan in plans if "past_corrected" in plan["warnings"] for c in plan["cycles"]}
            assert dropped <= corrected, seed
            drops += len(dropped)
        replay.apply(chain_event(paper_chain(keep_past=True, **changes | {"recovery_cycles": 4}), "changed"))
        assert_views_agree_with_subscribers(replay, seed)
        revised = lots([plan for plan in replay.plans() if plan["chain_revision"] == 2])
        assert not any(has_no_material(start) for start, size in revised.values() if size != 0), seed
        assert replay.rejections == []
    assert drops > 20


@CHAINS
def test_reports_that_come_in_time_give_the_same_schedule_either_way(changes):
    for seed in range(25):
        rng = random.Random(seed)
        reports = [r | {"reported_at": day(days(r["reported_at"]) - 200)} for r in random_reports(rng)[0]]
        rng.shuffle(reports)
        kept, free = (Replay.of_paper_chain(*reports, keep_past=keep, **changes).plans() for keep in (True, False))
        assert disturbed(kept) == disturbed(free), seed
        assert not any(LATE & set(plan["warnings"]) for plan in kept + free)


def test_without_keep_past_a_report_warns_exactly_if_it_moves_a_lot_into_its_past():
    warned = 0
    for seed in range(60):
        replay = Replay.of_paper_chain()
        for report in timed_reports(random.Random(seed)):
            before, plans, after = lots(replay.plans()), replay.apply(report), lots(replay.plans())
            if report["reported_at"]:
                now = days(report["reported_at"])
                moved = any(after[n][0] < now and abs(after[n][0] - before[n][0]) > EXACT for n in before)
                assert any("replans_past" in plan["warnings"] for plan in plans) == moved, seed
                warned += moved
    assert warned > 20


@pytest.mark.parametrize("news", [{"status": "resolved", "ends_at": day(10)}, {"status": "cancelled"}])
def test_a_line_that_the_last_plan_stopped_resumes_with_the_report(news):
    reports = dated("a", 0, 50, 0), dated("b", 0, 50, 30, outage_id="a") | news
    _, plan = Replay.of_paper_chain(*reports, keep_past=True).plans()
    assert (days(plan["cycles"][0]["starts_at"]), plan["warnings"]) == (30, ["held_until_report"])
    assert plan["explanation"].endswith("the line is taken to have waited until 2026-01-31.")
    assert plan["costs"] == Replay.of_paper_chain(dated("a", 0, 30)).plans()[0]["costs"]
    assert "replans_past" in Replay.of_paper_chain(*reports).plans()[-1]["warnings"]


@pytest.mark.parametrize("news", [{"status": "resolved", "ends_at": day(10)}, {"status": "cancelled"}])
def test_good_news_that_comes_after_the_line_resumed_changes_no_lot(news):
    replay = Replay.of_paper_chain(dated("a", 0, 20, 0), keep_past=True)
    before = subscriber_schedule(replay.plans())
    assert len(replay.apply(dated("b", 0, 20, 45, outage_id="a") | news)) == 1
    assert subscriber_schedule(replay.plans()) == before


def test_a_new_revision_remembers_how_long_the_line_waited():
    replay = Replay.of_paper_chain(dated("a", 0, 50, 0), dated("b", 0, 10, 30, outage_id="a"), keep_past=True)
    [plan] = replay.apply(chain_event(paper_chain(keep_past=True, recovery_cycles=6), "changed"))
    assert days(plan["cycles"][0]["starts_at"]) == 30


def test_the_stops_of_a_long_history_are_let_go_with_their_outages():
    replay = Replay.of_paper_chain(keep_past=True)
    for number in range(150):
        replay.apply(dated(f"a-{number}", 40 * number, 40 * number + 25, 40 * number))
        replay.apply(dated(f"b-{number}", 40 * number, 40 * number + 12, 40 * number + 15, outage_id=f"a-{number}"))
    assert replay.rejections == []
    assert len(replay.state().memory.history.stops) < 60
    assert len(replay.plans()) >= 300


def test_a_chain_that_does_not_keep_its_past_has_the_bytes_it_had():
    assert "keep_past" not in json.loads(Replay.of_paper_chain(keep_past=False).state().definition)


def test_a_wait_for_several_outages_is_named_after_the_last_to_end():
    replay = Replay.of_paper_chain(dated("first", 0, 20, 0), keep_past=True)
    [plan] = replay.apply(dated("second", 15, 29, 30, material="rm-2", status="resolved"))
    assert (plan["outage_id"], days(plan["cycles"][0]["starts_at"])) == ("second", 30)


def test_an_outage_that_never_had_a_report_time_is_planned_with_hindsight():
    replay = Replay.of_paper_chain(dated("later", 200, 220, 190), keep_past=True)
    [plan] = replay.apply(dated("entered afterwards", 0, 3, status="resolved"))
    assert (days(plan["cycles"][0]["starts_at"]), plan["warnings"]) == (3, [])


def test_an_outage_that_was_never_closed_can_be_closed_once_its_stop_is_let_go():
    others = [dated(f"a-{number}", 100 * number, 100 * number + 15, 100 * number) for number in range(1, 40)]
    replay = Replay.of_paper_chain(dated("old", 0, None, 0), *others, keep_past=True)
    before = disturbed(replay.plans())
    [plan] = replay.apply(dated("closed", 0, 5, 4_000, outage_id="old", status="resolved"))
    assert (plan["warnings"], disturbed(replay.plans())) == (["history_settled"], before)


THREE_DAYS = dated("late", 10, 13, 43, status="resolved")
"""Lots start every 10.9 days, so it hits that of cycle 1. Those of cycles 2 and 3 start before the report."""


def test_three_days_that_are_reported_a_month_later_cost_the_one_lot_that_they_hit():
    replay = Replay.of_paper_chain(THREE_DAYS, keep_past=True)
    [plan] = replay.plans()
    [cycle] = plan["cycles"]
    assert (cycle["cycle"], days(cycle["starts_at"]), cycle["production"]) == (1, pytest.approx(CYCLE_DAYS), 0)
    assert (plan["strategy"], plan["warnings"]) == ("lost_sales", ["past_corrected"])
    # A lot has 2,689.6 units. A lost sale costs the factory 25, and the retailer 15.
    assert plan["lost_units"] == pytest.approx(2_689.6, abs=0.05)
    assert (plan["costs"]["lost_sales"], plan["costs"]["back_orders"]) == (pytest.approx(40 * MODEL.Q), 0)
    assert plan["explanation"] == (
        "The outage of rm-1 was reported after the line had gone on. The lot of cycle 1 had no material and is "
        "dropped, so 2,690 units are lost. The lots that were made since stay as they were."
    )
    assert [outage.hits_cycle for outage in outage_views(replay.state(), START)] == [1]
    assert chain_view(replay.state(), START).recovery.explanation == plan["explanation"]
    assert chain_view(replay.state(), START + timedelta(43)).cost_at_risk == 0


@pytest.mark.parametrize(("end", "reported", "resumes"), [(13, 20, 20), (50, 43, 50), (40, 43, 43)])
def test_the_line_has_waited_if_no_lot_with_material_has_started_since(end, reported, resumes):
    [plan] = Replay.of_paper_chain(dated("late", 10, end, reported, status="resolved"), keep_past=True).plans()
    assert (plan["cycles"][0]["cycle"], days(plan["cycles"][0]["starts_at"])) == (1, resumes)
    assert plan["warnings"] == (["held_until_report"] if resumes > end else [])


def test_an_outage_that_is_extended_in_hindsight_drops_only_the_lot_that_resumed_too_soon():
    replay = Replay.of_paper_chain(dated("a", 0, 5, 0), keep_past=True)
    before = lots(replay.plans())
    [plan] = replay.apply(dated("b", 0, 8, 30, outage_id="a", status="resolved"))
    assert (plan["warnings"], lots(replay.plans())) == (["past_corrected"], before | {0: (5, 0)})
    assert chain_view(replay.state(), START + timedelta(30)).recovery.warnings == []

    plans = replay.apply(chain_event(paper_chain(keep_past=True, assumed_outage_days=9), "changed"))
    assert ([plan["warnings"] for plan in plans], lots(plans)) == ([[], ["past_corrected"]], before | {0: (5, 0)})


@pytest.mark.parametrize("news", [{}, {"status": "cancelled"}, {"ends_at": day(10.5)}, {"material": "rm-2"}], ids=str)
def test_a_dropped_lot_stays_dropped_and_is_not_lost_again(news):
    replay = Replay.of_paper_chain(THREE_DAYS, keep_past=True)
    [plan] = replay.apply(dated("again", 10, 13, 50, outage_id="late", status="resolved") | news)
    assert (plan["cycles"], plan["lost_units"], lots(replay.plans())[1][1]) == ([], 0, 0)
    assert plan["explanation"].endswith("lie before this report, and stay.")


@pytest.mark.parametrize("schedule_start", [0, 5, 30], ids=["same start", "no lot in the outage", "after it"])
def test_a_comparison_counts_a_dropped_lot_once_across_revisions(schedule_start):
    second = chain_event(paper_chain(keep_past=True, recovery_cycles=6, schedule_start=day(schedule_start)), "changed")
    run, overlapping = PolicyRun("paper"), dated("other", 9, 12, 44, material="rm-2", status="resolved")
    for event in (chain_event(paper_chain(keep_past=True)), THREE_DAYS, overlapping, second):
        run.apply(parse_event(event))
    assert run.results()["paper"].lost_units == pytest.approx(0 if schedule_start == 5 else MODEL.Q)


def test_the_drops_of_a_long_history_are_stored_and_let_go_with_their_outages():
    replay = Replay.of_paper_chain(keep_past=True)
    for number in range(150):
        [plan] = replay.apply(dated(f"a-{number}", 40 * number, 40 * number + 11, 40 * number + 30, status="resolved"))
        assert plan["warnings"] == ["past_corrected"]
    history = replay.state().memory.history
    assert 0 < len(history.drops) < 60
    assert msgspec.msgpack.decode(msgspec.msgpack.encode(history), type=type(history)) == history


def test_a_report_that_would_drop_more_lots_than_a_plan_holds_is_rejected():
    replay = Replay.of_paper_chain(keep_past=True, manufacturer={"holding_cost": 1e5, "setup_time_years": 0})
    assert replay.apply(dated("late", 0, 1_000, 1_100, status="resolved")) == []
    [rejection] = replay.rejections
    assert "would drop more than" in rejection.reason


def test_a_wait_that_ends_with_an_outage_reported_that_day_is_not_blamed_on_late_word():
    replay = Replay.of_paper_chain(dated("a", 0, 20, 0), dated("b", 0, 29, 0, material="rm-2"), keep_past=True)
    [plan] = replay.apply(dated("closed", 0, 32, 32, material="rm-2", outage_id="b", status="resolved"))
    assert (plan["outage_id"], days(plan["cycles"][0]["starts_at"]), plan["warnings"]) == ("b", 32, [])
