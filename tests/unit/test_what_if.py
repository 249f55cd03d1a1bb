import pytest

from stream_app.planner.chains.what_if import what_if
from tests.support.chains import dated, day, outage, paper_chain
from tests.support.offline import Replay, json_lines, replan
from tests.unit.test_dated_outages import MODEL

FLOUR = ["what-if", "--chain", "examples/chain.yaml", "--material", "flour", "--days", 12]
IMAGINED = {"material": "rm-1", "started_at": day(0), "duration_days": 7.3}


def costs(result):
    return [result.added[policy].cost for policy in ("paper", "optimal")]


def test_the_added_cost_leaves_out_the_normal_running_cost():
    normal = MODEL.terms(0, [], [MODEL.Q] * 5).sum()
    result = what_if(Replay.of_paper_chain().state(), IMAGINED)
    assert costs(result) == pytest.approx([34_408.29 - normal, 33_800.94 - normal], abs=0.02)
    assert result.assumed == "The outage begins on 2026-01-01 at 00:00 UTC, and ends on 2026-01-08 at 07:12."


@pytest.mark.parametrize("keep_past", [False, True])
@pytest.mark.parametrize("policy", ["paper", "optimal"])
def test_the_added_cost_leaves_out_the_outages_that_are_known(policy, keep_past):
    def added(*known, **changes):
        return what_if(Replay.of_paper_chain(*known, policy=policy, keep_past=keep_past).state(), IMAGINED | changes)

    assert costs(added(dated("far", 200, 260))) == pytest.approx(costs(added()))
    assert costs(added(dated("around it", -1, 60))) == [0, 0]
    longer = added(dated("before it", 0, 40), started_at=day(39), duration_days=2)
    assert longer.added[policy].lost_units == pytest.approx(paper_chain()["manufacturer"]["production_rate"] / 365)


@pytest.mark.parametrize("keep_past", [False, True])
def test_the_other_policy_gets_no_credit_for_planning_a_later_outage_better(keep_past):
    def added(policy):
        state = Replay.of_paper_chain(dated("next", 20, 45), policy=policy, keep_past=keep_past).state()
        return costs(what_if(state, IMAGINED))

    assert added("paper") == pytest.approx(added("optimal"))


def test_in_the_papers_form_the_timing_names_the_cycle():
    state = Replay.of_paper_chain(outage()).state()
    result = what_if(state, {"material": "rm-1", "duration_years": 0.01, "cycles_since_previous": 3})
    assert "the lot of cycle 3 (2026-02-02)" in result.assumed


def test_the_command_leads_with_the_added_cost_and_says_what_it_assumed():
    table = replan(*FLOUR, "--format", "table").stdout
    assert table.splitlines()[2].split() == ["paper", "10,790.13", "0"]
    assert "the worst timing. To choose when it begins, give --start." in " ".join(table.split())
    assert "adds a cost of 10,790.13" in replan(*FLOUR, "--format", "csv").stderr
    [chosen] = json_lines(replan(*FLOUR, "--start", "2026-01-06").stdout)
    assert chosen["assumed"].startswith("The outage begins on 2026-01-06")
    assert chosen["added"]["optimal"]["cost"] < 1_000
