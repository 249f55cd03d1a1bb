"""Reports that come after the lots that they are about."""

import json
import random
from datetime import datetime, timedelta

import pytest

from stream_app.planner.chains.schedule import merged_schedule
from stream_app.planner.chains.views import outage_views
from tests.support.chains import START, chain_event, dated, day, paper_chain
from tests.support.offline import Replay, subscriber_schedule
from tests.unit.test_dated_outages import CYCLE_DAYS, disturbed, random_reports

CHAINS = pytest.mark.parametrize(
    "changes",
    [{}, {"policy": "optimal"}, {"recovery_cycles": 1}, {"manufacturer": {"setup_time_years": 0}}],
    ids=["paper", "optimal", "one cycle", "no set-up"],
)
EXACT = 1e-8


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


@CHAINS
def test_no_report_moves_a_lot_into_its_past_or_into_an_outage_and_subscribers_agree(changes):
    for seed in range(30 if "policy" in changes else 50):
        replay = Replay.of_paper_chain(keep_past=True, **changes)
        for report in timed_reports(random.Random(seed)):
            before, plans = lots(replay.plans()), replay.apply(report)
            after, state = lots(replay.plans()), replay.state()
            outages = outage_views(state, START)
            spans = [
                (days(o.started_at.isoformat()), days(o.ends_at.isoformat()))
                for o in outages
                if o.status != "cancelled"
            ]

            def has_no_material(start, spans=spans):
                return any(began <= start < ended - EXACT for began, ended in spans)

            assert not any(has_no_material(start) for start, _ in after.values()), seed
            assert not any("replans_past" in plan["warnings"] for plan in plans)
            stored = [cycle.model_dump(mode="json") for cycle in merged_schedule(state)]
            assert disturbed([{"cycles": stored}]) == disturbed(replay.plans()), seed
            if report["reported_at"] is None:
                continue
            now = days(report["reported_at"])
            assert all(after[n][0] >= now - EXACT for n in before if after[n] != before[n]), seed
            for number, (start, _) in before.items():
                if start >= now or has_no_material(start):
                    break
                assert after[number] == before[number], "what was made stays made"
        assert replay.rejections == []


@CHAINS
def test_reports_that_come_in_time_give_the_same_schedule_either_way(changes):
    for seed in range(25):
        rng = random.Random(seed)
        reports = [r | {"reported_at": day(days(r["reported_at"]) - 200)} for r in random_reports(rng)[0]]
        rng.shuffle(reports)
        kept, free = (Replay.of_paper_chain(*reports, keep_past=keep, **changes).plans() for keep in (True, False))
        assert disturbed(kept) == disturbed(free), seed
        assert not any({"replans_past", "held_until_report"} & set(plan["warnings"]) for plan in kept + free)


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
