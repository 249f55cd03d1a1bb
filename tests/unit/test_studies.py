import base64
import math
import random
import re

import numpy as np
import pytest

import stream_app
from stream_app import ReplanError, load_chain, plan_outage, simulate
from stream_app.analysis.simulation import single_outages
from stream_app.analysis.statistics import Accumulator
from stream_app.planner.chains.prepared import PreparedChain
from tests.support.chains import TABLE_4, chain_event, dated, day, outage, paper_chain, random_chain
from tests.support.offline import json_lines, replan, write_log
from tests.support.reference import Reference

PAPER = stream_app.paper_chain()
MODEL = Reference(paper_chain())


def test_the_simulation_comes_within_sampling_error_of_table_3():
    result = simulate(PAPER, runs=200_000)
    table_3 = {
        "back_order_cost": (1093.6, 1000.5, 2903.7, 0),
        "lost_sales_cost": (4536.5, 10_475.0, 44_707.0, 0),
        "total_cost": (12_437.0, 11_202.0, 54_396.0, 6701.2),
    }
    for name, (mean, deviation, maximum, minimum) in table_3.items():
        found = result.measures[name]
        assert abs(found.mean - mean) < 2 * deviation / math.sqrt(2000), "two standard errors of the paper's 2,000 runs"
        assert found.standard_deviation == pytest.approx(deviation, rel=0.05)
        assert (found.maximum, found.minimum) == pytest.approx((maximum, minimum), rel=0.005, abs=6)
    assert result.longest_outage_without_loss_days == pytest.approx(dict.fromkeys(MODEL.names, 5 * MODEL.idle * 365))


@pytest.mark.parametrize("policy", ["paper", "optimal"])
def test_simulated_outages_cost_exactly_what_the_service_plans(policy):
    for seed in range(20):
        rng = random.Random(seed)
        chain = load_chain(random_chain(rng, policy=policy))
        prepared = PreparedChain(chain)
        materials = np.array([rng.randrange(len(chain.materials)) for _ in range(8)])
        days = np.array([rng.uniform(0, rng.choice([5, 200])) for _ in materials])
        results = single_outages(prepared, materials, days / 365)
        plans = [plan_outage(chain, prepared.materials[m], d) for m, d in zip(materials, days.tolist(), strict=True)]
        assert results.total_cost.tolist() == [plan.costs.total for plan in plans]
        assert results.lost_units.tolist() == [plan.lost_units for plan in plans]


def test_statistics_in_parts_equal_those_of_the_whole():
    values, accumulator = 1e9 + np.random.default_rng(0).exponential(size=1000), Accumulator()
    for part in np.array_split(values, 7):
        accumulator.add(part)
    expected = (values.mean(), values.std(ddof=1), values.min(), values.max(), *np.percentile(values, [95, 99]))
    assert accumulator.statistics() == pytest.approx(expected, rel=1e-6)


def test_options_choose_the_material_the_durations_and_the_seed():
    fixed = simulate(PAPER, runs=5, material="rm-2", min_days=3.65, max_days=3.65)
    assert fixed.total_cost.mean == pytest.approx(8131.25, abs=0.02)
    assert (
        simulate(PAPER, seed=1).total_cost == simulate(PAPER, seed=1).total_cost != simulate(PAPER, seed=2).total_cost
    )
    step_6 = load_chain(paper_chain(retail={"back_order_cost": 20_000}))
    assert simulate(step_6, runs=1).longest_outage_without_loss_days["rm-1"] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(
    "options",
    [{"runs": 0}, {"mean_days": 0}, {"min_days": 20}, {"material": "x"}, {"policy": "best"}, {"outages_per_year": 0}],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(ReplanError, match=str(*options.values())):
        simulate(PAPER, **options)


def test_a_material_is_found_however_its_accent_is_stored():
    decomposed = "cre\u0300me"
    chain = stream_app.load_chain(paper_chain(materials=[{**paper_chain()["materials"][0], "id": decomposed}]))
    one, other = (stream_app.simulate(chain, runs=10, material=name) for name in (decomposed, "cr\u00e8me"))
    assert one.total_cost == other.total_cost


def test_in_a_series_outages_carry_over():
    harmless_alone = {"runs": 40, "min_days": 4, "max_days": 5}
    assert simulate(PAPER, **harmless_alone).lost_units.maximum == 0
    paper, optimal = (simulate(PAPER, **harmless_alone, outages_per_year=15, policy=p) for p in ("paper", "optimal"))
    assert paper.lost_units.mean > optimal.lost_units.mean > 0
    assert simulate(PAPER, runs=3, outages_per_year=1e-9).total_cost.maximum == PAPER.ideal_plan().annual_cost


def test_the_report_is_one_page_with_eight_figures_in_which_names_stay_text(tmp_path):
    chain = write_log(tmp_path / "chain.json", [paper_chain("<script>&")])
    result = replan("simulate", "--chain", chain, "--runs", 50, "--report", tmp_path / "report.html")
    assert [row["measure"] for row in json_lines(result.stdout)][:3] == [
        "back_order_cost",
        "lost_sales_cost",
        "total_cost",
    ]
    page = (tmp_path / "report.html").read_text()
    assert sorted(set(re.findall(r"\(figure (\d)\)", page))) == list("12345678")
    images = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert [base64.b64decode(image.removeprefix("data:image/png;base64,"))[:4] for image in images] == [b"\x89PNG"] * 8
    assert "<script>" not in page


def compared(tmp_path, *events):
    rows = json_lines(
        replan("compare", write_log(tmp_path / "log.jsonl", [chain_event(paper_chain()), *events])).stdout
    )
    return {row["policy"]: row for row in rows}


def test_compare_shows_the_units_that_switching_saves_on_table_4(tmp_path):
    rows = compared(tmp_path, *TABLE_4)
    assert [row["lost_units"] for row in rows.values()] == pytest.approx([3225.8, 2442.5, 783.3], abs=0.1)
    assert rows["saving"]["extra_cost"] > 783 * 40


def test_compare_counts_each_cycle_once(tmp_path):
    five_ideal_cycles = MODEL.terms(0, [], [MODEL.Q] * 5).sum()
    alone = compared(tmp_path, outage("a", 0.02))["paper"]
    assert alone["extra_cost"] == pytest.approx(34_408.29 - five_ideal_cycles, abs=0.02)
    assert compared(tmp_path, outage("a", 0.015), outage("b", 0.005, 0))["paper"] == pytest.approx(alone)
    revised = [dated("a", 0, 60), dated("b", 0, 7.3, outage_id="a")]
    assert compared(tmp_path, *revised)["paper"] == pytest.approx(alone)
    assert compared(tmp_path, *revised, chain_event(paper_chain(assumed_outage_days=1), "x"))["paper"] == pytest.approx(
        alone
    )
    assert compared(tmp_path, *revised, chain_event(paper_chain(schedule_start=day(99)), "x"))[
        "paper"
    ] == pytest.approx(alone)


def test_crosscheck_finds_the_exact_solver_at_least_as_good_as_the_others():
    rows = json_lines(replan("crosscheck", "--singles", 4, "--series", 0).stdout)
    heuristic, search, exact = rows
    assert [row["solver"] for row in rows] == ["heuristic", "pattern_search", "exact"]
    assert exact["max_above_exact_percent"] == search["deviation_from_search_percent"] == 0
    assert -1e-6 < search["mean_above_exact_percent"] < heuristic["mean_above_exact_percent"]
