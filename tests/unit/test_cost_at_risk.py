import asyncio
import random
from datetime import timedelta

import pytest

from stream_app.planner.chains.schedule import merged_schedule, run_schedule
from stream_app.planner.chains.views import chain_view
from stream_app.web.ranking import Ranking
from tests.support.chains import START, TABLE_4, chain_event, dated, paper_chain
from tests.support.offline import Replay
from tests.unit.test_dated_outages import MODEL, random_reports


def view(replay, day):
    return chain_view(replay.state(), START + timedelta(day))


def at_risk(plan):
    return plan["costs"]["back_orders"] + plan["costs"]["lost_sales"]


@pytest.mark.parametrize("keep_past", [False, True])
def test_a_small_outage_ahead_adds_to_the_one_of_today_which_keeps_the_headline(keep_past):
    replay = Replay.of_paper_chain(
        dated("today", 0, 60), dated("ahead", 300, 307, material="rm-2"), keep_past=keep_past
    )
    today, ahead = replay.plans()
    stopped, later, over = (view(replay, day) for day in (30, 200, 400))
    assert stopped.cost_at_risk == pytest.approx(at_risk(today) + at_risk(ahead))
    assert (stopped.recovery.outage_id, stopped.recovery.explanation) == ("today", today["explanation"])
    assert stopped.effective_duration_years == today["effective_duration_years"]
    assert (later.cost_at_risk, later.recovery.outage_id) == (pytest.approx(at_risk(ahead)), "ahead")
    assert (over.cost_at_risk, over.lost_units, over.recovery) == (0, 0, None)


def test_each_lot_counts_once_until_it_ends():
    for seed in range(40):
        replay = Replay.of_paper_chain(*random_reports(random.Random(seed))[0])
        whole, cycles = run_schedule(replay.state()).realised(), merged_schedule(replay.state())
        assert view(replay, -1).cost_at_risk == pytest.approx(whole.back_order_cost + whole.lost_sales_cost)
        for day in range(0, 400, 37):
            lost = sum(MODEL.Q - cycle.production for cycle in cycles if cycle.ends_at > START + timedelta(day))
            assert view(replay, day).lost_units == pytest.approx(lost, abs=1e-6), seed


def test_the_papers_form_has_no_dates_and_counts_its_last_window():
    replay = Replay.of_paper_chain(*TABLE_4)
    assert view(replay, 9_000).cost_at_risk == at_risk(replay.plans()[-1])


class OnePartition:
    def __init__(self, replay):
        self.held, self.reads = replay.ledger.states, 0

    async def offset(self, _):
        return b"1"

    async def chain_ids(self, _):
        return list(self.held)

    async def outlines(self, *_):
        self.reads += 1
        return self.held


def test_the_ranking_follows_the_clock_and_reads_again_only_when_a_lot_has_ended():
    events = dated("big", 0, 60), chain_event(paper_chain("other")), dated("small", 300, 315, chain_id="other")
    chains, days = OnePartition(Replay.of_paper_chain(*events)), iter([10, 20, 200])
    ranking = Ranking(chains, 1, lambda: START + timedelta(next(days)))

    async def leaders():
        return [((await ranking.chains())[0].chain_id, chains.reads) for _ in range(3)]

    assert asyncio.run(leaders()) == [("paper", 1), ("paper", 1), ("other", 2)]
