import random

import pytest

from stream_app.delivery.chain_fields import encode_chain
from stream_app.limits import KEPT_EVENT_IDS, KEPT_HISTORY_DAYS
from stream_app.planner.chains import retention
from tests.support.chains import dated, outage
from tests.support.offline import Replay, subscriber_schedule


def stored_bytes(replay):
    return sum(map(len, encode_chain("paper", replay.state()).values()))


def monthly(number, status="resolved"):
    return dated(f"e-{number:05}", 30 * number, 30 * number + 8, status=status)


@pytest.mark.parametrize(
    "event",
    [monthly, lambda number: monthly(number, "open"), lambda number: outage(f"e-{number:05}", 0.004, 3)],
    ids=["dated", "never closed", "paper"],
)
def test_the_state_levels_off(event):
    replay = Replay.of_paper_chain(*map(event, range(KEPT_EVENT_IDS + 100)))
    early = stored_bytes(replay)
    for number in range(KEPT_EVENT_IDS + 100, KEPT_EVENT_IDS + 1500):
        replay.apply_raw(event(number))
    assert stored_bytes(replay) <= early * 1.02
    assert replay.rejections == []
    assert replay.apply(event(1501)) == [], "the stated number of event ids is remembered"
    assert replay.rejections == []


def test_letting_go_of_old_outages_changes_no_plan(monkeypatch):
    rng = random.Random(1)
    events = []
    for number in range(400):
        events.append(dated(f"e-{number}", 12 * number, 12 * number + rng.uniform(0, 25), status="resolved"))
        revised = max(0, number - rng.randrange(85))
        events.append(dated(f"r-{number}", 12 * revised, 12 * revised + rng.uniform(0, 25), outage_id=f"e-{revised}"))
    bounded = Replay.of_paper_chain(*events)
    monkeypatch.setattr(retention, "KEPT_HISTORY_DAYS", 10**6)
    unbounded = Replay.of_paper_chain(*events)
    assert bounded.published == unbounded.published
    assert len(bounded.state().memory.history.outages) < len(unbounded.state().memory.history.outages) / 3


def test_a_revision_beyond_the_kept_span_is_rejected_unless_the_outage_is_still_open():
    replay = Replay.of_paper_chain(dated("never closed", 10), *map(monthly, range(1, 120)))
    within = 119 - KEPT_HISTORY_DAYS // 30
    assert replay.apply({**monthly(within), "event_id": "within", "outage_id": f"e-{within:05}"})

    assert replay.apply({**monthly(2), "event_id": "beyond", "outage_id": "e-00002"}) == []
    [rejection] = replay.rejections
    assert (rejection.code, "started_at is 2026-03-02" in rejection.reason) == ("too_old", True)

    plans = replay.apply(dated("closed at last", 10, 3000, outage_id="never closed", status="resolved"))
    assert "history_settled" in plans[0]["warnings"]
    recent = [cycle["starts_at"] for number, cycle in subscriber_schedule(replay.plans()).items() if number > 200]
    assert min(recent) >= "2034-03-20"


def test_one_mistyped_year_does_not_settle_the_history():
    replay = Replay.of_paper_chain(*map(monthly, range(30)), dated("typo", 70_000, 70_001), monthly(30))
    assert replay.apply({**monthly(0), "event_id": "revision", "outage_id": "e-00000"})
