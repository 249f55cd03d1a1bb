"""`replan learn` and `replan backtest`, on histories whose truth is known."""

import json
import random
from statistics import NormalDist

import numpy as np
import pytest
import yaml

from stream_app import load_chain
from stream_app.adapters.files.template import network_workbook
from stream_app.analysis.estimates.survival import curve_of
from stream_app.messages.estimates import EstimateErrors
from stream_app.messages.network import parse_network
from tests.support.networks import Planner, on_day
from tests.support.offline import json_lines, replan, write_log
from tests.unit.test_hedging import valves


def history(count, true_days, *, days=400, stated=lambda rng: rng.uniform(5, 60), seed=0):
    """The log ends after so many `days`, whatever is still open then."""
    rng, events = random.Random(seed), []
    for number in range(count):
        start, supplier, estimate = rng.uniform(0, days), f"s-{rng.randrange(10)}", stated(rng)
        outage, end = (
            {"outage_id": f"o-{number}", "supplier": supplier, "started_at": on_day(start)},
            start + true_days(rng, estimate, supplier),
        )
        events.append(outage | {"ends_at": estimate and on_day(start + estimate), "reported_at": on_day(start)})
        if end < days:
            events.append(outage | {"status": "resolved", "ends_at": on_day(end), "reported_at": on_day(end)})
    return [event | {"event_id": f"e-{number}"} for number, event in enumerate(events)]


def twice_as_long(rng, estimate, _):
    return estimate * 2 * rng.lognormvariate(0, 0.8)


@pytest.fixture
def learned(tmp_path):
    def learn(events):
        result = replan("learn", write_log(tmp_path / "log.jsonl", events), "--format", "json")
        assert result.returncode == 0, result.stderr
        return EstimateErrors.model_validate_json(result.stdout)

    return learn


def test_a_known_distribution_is_recovered_although_nearly_half_of_the_outages_are_still_open(learned):
    events = history(4_000, twice_as_long, days=170)
    assert 0.5 < sum("status" in event for event in events) / 4_000 < 0.6
    errors = learned(events)
    truth = [2 * np.exp(0.8 * NormalDist().inv_cdf((rank + 0.5) / 20)) for rank in range(20)]
    for group in errors.with_estimate:
        assert group.ratios[2:18] == pytest.approx(truth[2:18], rel=0.2)
    assert (errors.suppliers, errors.without_estimate_days) == ({}, [])


def test_one_late_end_does_not_speak_for_all_that_are_still_open():
    lengths = np.concatenate([np.linspace(0.5, 2, 60), np.linspace(2, 3, 40), [3.1]])
    curve = curve_of(lengths, has_ended=(lengths < 2) | (lengths > 3))
    assert curve.at(np.array([3.2]))[0] > 0.3


def test_near_estimates_far_ones_and_none_each_get_their_own_distribution(learned):
    def true_days(rng, estimate, _):
        return (100 if estimate is None else estimate * (3 if estimate < 10 else 1)) * rng.lognormvariate(0, 0.1)

    errors = learned(history(900, true_days, days=2_000, stated=lambda rng: rng.choice([5, 50, None])))
    medians = [np.median(errors.remaining_days(days)) for days in (5, 50, None)]
    assert medians == pytest.approx([15, 50, 100], rel=0.05)


def test_a_supplier_whose_record_holds_up_gets_a_pace_of_its_own(learned):
    errors = learned(
        history(1_000, lambda rng, days, name: days * rng.expovariate(0.25 if name == "s-3" else 1), days=4_000)
    )
    assert errors.suppliers["s-3"] < 0.5 < min(pace for name, pace in errors.suppliers.items() if name != "s-3")


def test_with_too_little_history_it_says_so_and_prints_no_value(tmp_path):
    result = replan("learn", write_log(tmp_path / "log.jsonl", history(15, twice_as_long)), "--format", "json")
    assert (result.returncode, result.stdout, "too little to learn from" in result.stderr) == (2, "", True)


def test_what_is_printed_goes_into_a_file_or_a_workbook_and_hedges_the_network(tmp_path):
    errors = json.loads(replan("learn", "examples/outage-history.csv", "--report", tmp_path / "report.html").stdout)
    network = valves(estimate_errors=errors | {"suppliers": {"00123": 0.5, "line": 2}})
    (tmp_path / "network.yaml").write_text(yaml.safe_dump(network))
    (tmp_path / "network.xlsx").write_bytes(network_workbook(parse_network(network)))
    for name in ("network.yaml", "network.xlsx"):
        assert load_chain(tmp_path / name).estimate_errors == parse_network(network).estimate_errors
    assert len(Planner(network).send(supplier="acme", started_at=on_day(0), duration_days=7)["scenarios"]) == 5
    assert "<img" in (tmp_path / "report.html").read_text()


def backtest(tmp_path, true_days):
    log = write_log(tmp_path / "log.jsonl", history(100, true_days, days=5_000, stated=lambda _: 7))
    (tmp_path / "valves.json").write_text(json.dumps(valves()))
    result = replan("backtest", log, "--chain", tmp_path / "valves.json", "--outages", 3)
    assert "they went in turn to acme" in result.stderr
    return {row["plan"]: row["extra_cost"] / 3 for row in json_lines(result.stdout)}


def test_where_a_week_always_turns_out_to_be_two_hedging_is_as_good_as_hindsight(tmp_path):
    assert backtest(tmp_path, lambda *_: 13.99) == {"trusting": 70 * 40, "hedging": 140, "hindsight": 140}


def test_where_suppliers_keep_their_word_hedging_costs_nothing(tmp_path):
    assert backtest(tmp_path, lambda *_: 6.99) == {"trusting": 0, "hedging": 0, "hindsight": 0}
