"""The library on both kinds of chain."""

import json

import pytest
from mypy import api as mypy

import stream_app as replan
from tests.support.offline import Replay
from tests.support.servers import ROOT

BAKERY = ROOT / "tests/fixtures/bakery.json"
FOUR_WEEKS = {"supplier": "north-mill", "started_at": "2026-03-09", "ends_at": "2026-04-06"}

TYPED_PROGRAM = """
from typing import assert_type
import stream_app as replan

chain = replan.load_chain("chain.yaml")
annotated: replan.Chain = chain
chain.no_such_field  # type: ignore[union-attr]
replan.simulate(chain)
assert_type(replan.plan_outage(chain, "flour", 3), replan.Plan)
plans: list[replan.Plan] = replan.plan_outages(chain, [], policy="paper")
replan.plan_outages(chain, [])[0].cycles
replan.plan_outages(chain, [])[0].no_such_field  # type: ignore

network = replan.load_chain("network.yaml", replan.Network)
assert_type(replan.plan_outages(network, []), list[replan.NetworkPlan])
if isinstance(chain, replan.Network):
    chain.items
"""


def test_a_network_loads_from_a_file_or_a_dictionary():
    network = replan.load_chain(BAKERY)
    assert isinstance(network, replan.Network)
    assert replan.load_chain(json.loads(BAKERY.read_text()), replan.Network) == network
    with pytest.raises(replan.ReplanError, match="bakery-network is a Network, and not a Chain"):
        replan.load_chain(BAKERY, replan.Chain)


def test_a_networks_plans_are_those_of_the_service_and_begin_with_no_outage():
    plans = replan.plan_outages(replan.load_chain(BAKERY), [FOUR_WEEKS])
    assert [round(plan.extra_cost, 2) for plan in plans] == [0, 5795.33]
    network = {"type": "network", "chain_id": "bakery-network", "network": json.loads(BAKERY.read_text())}
    service = Replay({**network, "event_id": "chain:bakery-network"}, {**FOUR_WEEKS, "event_id": "e-1"})
    assert plans == list(map(replan.NetworkPlan.model_validate_json, service.published["bakery-network"]))


def test_the_stress_test_is_in_the_library():
    result = replan.stress(replan.load_chain(BAKERY), 28, processes=1)
    assert isinstance(result, replan.StressTest)
    [north] = [exposure for exposure in result.exposures if exposure.supplier == "north-mill"]
    assert (isinstance(north, replan.Exposure), north.time_to_survive_days) == (True, 10)


@pytest.mark.parametrize(
    "call",
    [
        lambda network: replan.plan_outage(network, "flour", 3),
        lambda network: replan.plan_outages(network, [], policy="optimal"),
        lambda network: replan.simulate(network),
    ],
)
def test_what_suits_only_the_papers_model_says_so(call):
    with pytest.raises(replan.ReplanError, match="works only on a chain of the paper's kind"):
        call(replan.load_chain(BAKERY))


@pytest.mark.slow
def test_programs_for_either_kind_are_checked_by_their_types(monkeypatch, tmp_path):
    monkeypatch.chdir(ROOT)
    program = tmp_path / "program.py"
    program.write_text(TYPED_PROGRAM)
    report, _, status = mypy.run([str(program)])
    assert status == 0, report
