"""Reports as monitors send them: with no end, with an end that has passed, or cancelled with any dates."""

import pytest

from tests.support.chains import dated, day, outage
from tests.support.offline import Replay
from tests.unit.test_dated_outages import disturbed

CANCELLATION = {"event_id": "off", "outage_id": "a", "chain_id": "paper", "status": "cancelled", "reported_at": day(5)}


def days_out(plan):
    return pytest.approx(plan["duration_years"] * 365)


@pytest.mark.parametrize(("reported", "days"), [(None, 7), (-3, 7), (6.9, 7), (7, 14), (80, 87), (90_000, 3_650)])
def test_an_open_outage_with_no_end_is_assumed_to_outlast_its_report(reported, days):
    [plan] = Replay.of_paper_chain(dated("a", 0, None, reported)).plans()
    assert days == days_out(plan)
    assert "end_assumed" in plan["warnings"]


def test_a_resolved_outage_with_no_end_is_not_assumed_to_outlast_its_report():
    [plan] = Replay.of_paper_chain(dated("a", 0, None, 80, status="resolved")).plans()
    assert days_out(plan) == 7


@pytest.mark.parametrize(
    ("reported", "status", "warns"),
    [(80, "open", True), (20, "open", False), (None, "open", False), (80, "resolved", False)],
)
def test_a_stated_end_is_trusted_with_a_warning_once_it_has_passed(reported, status, warns):
    [plan] = Replay.of_paper_chain(dated("a", 0, 20, reported, status=status)).plans()
    assert (days_out(plan), "estimate_passed" in plan["warnings"]) == (20, warns)


WRONG_DATES = [
    {},
    {"material": "rm-1", "started_at": day(50), "ends_at": day(10)},
    {"supplier": "s-1", "ends_at": day(10)},
    {"started_at": "1900-01-01", "ends_at": "9999-12-31"},
    {"started_at": "9999-12-31", "duration_days": 30},
    {"started_at": "0000-00-00", "ends_at": "n/a", "duration_days": -4},
    {"started_at": day(0), "ends_at": day(30), "duration_days": 2},
]


@pytest.mark.parametrize("fields", WRONG_DATES)
def test_a_cancellation_holds_whatever_its_dates_are(fields):
    replay = Replay.of_paper_chain(dated("a", 0, 30, 0))
    [plan] = replay.apply(CANCELLATION | fields)
    assert plan["explanation"] == "The outage of rm-1 is cancelled. 5 cycles return to the ideal plan."
    assert replay.apply(CANCELLATION | fields) == []
    assert (disturbed(replay.plans()), replay.rejections) == ({}, [])


@pytest.mark.parametrize("fields", WRONG_DATES)
def test_a_report_that_its_cancellation_overtook_stays_cancelled_and_a_newer_one_reopens(fields):
    others = [dated(f"other-{number}", 100 + number, 100 + number) for number in range(25)]
    replay = Replay.of_paper_chain(CANCELLATION | fields, *others)
    assert replay.apply(dated("a", 0, 30, 0)) == []
    assert (disturbed(replay.plans()), replay.rejections) == ({}, [])
    assert days_out(replay.apply(dated("again", 0, 30, 6, outage_id="a"))[0]) == 30


def test_a_cancellation_that_names_no_outage_is_rejected():
    replay = Replay.of_paper_chain(CANCELLATION | {"outage_id": None, "material": "rm-1"})
    assert [rejection.field for rejection in replay.rejections] == ["outage_id"]


@pytest.mark.parametrize("event", [dated("a", 0, 9), outage("a")], ids=["dated", "paper's form"])
@pytest.mark.parametrize(
    ("share", "is_partial"),
    [(0.4, True), (1, True), (10**30, True), ("40 %", True), (0, False), (-1, False), ("half", False), ([1], False)],
)
def test_a_partial_outage_is_planned_as_full_with_a_warning(event, share, is_partial):
    [full] = Replay.of_paper_chain(event).plans()
    [plan] = Replay.of_paper_chain(event | {"capacity_left": share, "source_id": 7, "line_id": {"a": []}}).plans()
    assert plan == full | {"warnings": ["planned_as_full"] * is_partial}


def test_an_outage_that_outlasted_its_assumed_end_and_is_resolved_with_none_ends_with_that_report():
    closed = [dated(f"closed-{when}", 0, None, when, outage_id="a", status="resolved") for when in (83, 99)]
    plans = Replay.of_paper_chain(dated("a", 0, None, 80), *closed).plans()
    assert [days_out(plan) for plan in plans if plan["lost_units"]] == [87, 83, 83]
