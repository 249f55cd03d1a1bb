"""Small logs on the example chain, with the answers that a planner expects."""

import numpy as np

from stream_app import load_chain, simulate
from stream_app.analysis.figures import illustrations
from tests.support import chains
from tests.support.offline import json_lines, replan, write_log


def replayed(log, *options):
    result = replan("replay", f"tests/fixtures/reports/{log}.csv", "--chain", "examples/chain.yaml", *options)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout


def plans(log):
    return json_lines(replayed(log))


def resumes(plan):
    return plan["cycles"][0]["starts_at"][:10]


def test_an_outage_that_is_still_open_after_eleven_weeks_lasts_ten_days_more():
    assert resumes(plans("still-open")[-1]) == "2026-05-10"


def test_an_estimate_that_has_passed_is_trusted_with_a_warning():
    first, second = plans("still-open-eta")
    assert (second["cycles"], second["warnings"]) == (first["cycles"], ["estimate_passed"])


def test_a_cancellation_that_ends_before_it_starts_lets_the_line_resume():
    assert list(map(resumes, plans("cancelled"))) == ["2027-03-05", "2027-02-27"]


def test_a_report_on_20_march_schedules_no_lot_for_february():
    assert list(map(resumes, plans("past-lots"))) == ["2026-03-31", "2026-03-20"]


def test_the_plan_that_starts_lots_during_another_outage_is_not_the_last_of_its_event():
    assert [plan["last_of_event"] for plan in plans("supplier-still-out")] == [True, False, True]


def test_the_detail_of_a_long_outage_agrees_with_its_explanation_and_has_every_quantity():
    detail = replayed("long", "--format", "table", "--detail")
    rows = [line.split() for line in detail.splitlines()]
    assert "9 lots are dropped. One lot is late" in " ".join(detail.split())
    assert [row for row in rows if row[1:2] == ["dropped"]] == [[str(n), "dropped", "0.0"] for n in range(4, 13)]
    assert ["Cycle", "flour", "oats", "butter", "tins"] in rows
    assert ["13", "3,493.1", "873.3", "1,746.5", "1,746.5"] in rows
    assert ["13", "914.9", "499.0", "332.7"] in rows


def test_the_detail_of_a_large_chain_keeps_to_a_terminal_and_names_stay_text(tmp_path):
    chain = chains.large_chain()
    chain["materials"][1]["id"] = "[/red]"
    log = write_log(tmp_path / "log", [chains.chain_event(chain), chains.outage(chain_id="large")])
    detail = replan("replay", log, "--format", "table", "--detail").stdout
    assert max(map(len, detail.splitlines())) <= 80
    assert "[/red]" in detail
    assert "The first 20 of 500." in detail


def test_materials_that_cost_the_same_look_the_same_in_the_risk_report():
    same = [{**chains.paper_chain()["materials"][0], "id": name} for name in "abc"]
    simulation = simulate(load_chain(chains.paper_chain(materials=same)), runs=200_000, mean_days=20, max_days=90)
    charts = [figure for title, figure in illustrations(simulation, 0) if title.startswith("Total cost of 500")]
    [mean] = {np.mean(figure.axes[0].lines[0].get_ydata()) for figure in charts}
    assert len(charts) == 3
    assert abs(mean / simulation.total_cost.mean - 1) < 0.01
