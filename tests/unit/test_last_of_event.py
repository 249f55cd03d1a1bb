import random

import pytest

from tests.support.chains import chain_event, dated, day, paper_chain, supplier_outage
from tests.support.offline import Replay
from tests.unit.test_dated_outages import random_reports


def flags(plans):
    return [plan["last_of_event"] for plan in plans]


def test_a_plan_that_starts_lots_during_a_known_outage_says_that_another_follows():
    replay = Replay.of_paper_chain(dated("long", 40, 100, 30))
    first, second = replay.apply(dated("short", 25, 36, 31, material="rm-2"))
    assert any(day(40) < cycle["starts_at"] < day(100) for cycle in first["cycles"])
    assert flags([first, second]) == [False, True]


def test_each_chain_that_a_suppliers_event_reaches_gets_a_last_plan():
    replay = Replay.of_paper_chain(chain_event(paper_chain("other")))
    assert flags(replay.apply(supplier_outage("a", 0, 9))) == [True, True]


@pytest.mark.parametrize("changes", [{}, {"keep_past": True}], ids=str)
def test_only_the_last_plan_of_any_event_is_marked(changes):
    most = 0
    for seed in range(60):
        replay = Replay.of_paper_chain(**changes)
        reports, _ = random_reports(random.Random(seed))
        for event in [*reports, chain_event(paper_chain(recovery_cycles=3, **changes), "changed")]:
            if plans := replay.apply(event):
                assert flags(plans) == [False] * (len(plans) - 1) + [True], seed
                most = max(most, len(plans))
        assert replay.rejections == []
    assert most > 3
