"""Hedged plans against a tree that is written separately: a whole model for each end, tied together by equations."""

import random

import pytest

from tests.support.network_auditor import Auditor, least
from tests.support.networks import Planner, on_day, realistic_network, small_network


def with_no_open_work(network):
    bought = {source["id"] for source in network["sources"] if not (source.get("inputs") or source.get("line"))}
    return network | {"open_orders": [order for order in network.get("open_orders", []) if order["source"] in bought]}


def uncertain_outage(rng, network):
    length, periods = network["period_days"], network["periods"]
    now = rng.randrange(periods // 3) * length
    start = now + rng.choice([-1, 0, 0, 1]) * length
    ends = sorted(max(now, start) + length * step / 2 for step in rng.sample(range(1, 2 * periods), rng.randint(2, 5)))
    weights = [rng.choice([1, 2, 5]) for _ in ends]
    source = rng.choice([source for source in network["sources"] if "supplier" in source])
    return rng.choice(
        [{"supplier": source["supplier"]}] * 3 + [{"line_id": source.get("line")}] * ("line" in source)
    ) | {
        "outage_id": "uncertain",
        "status": "open",
        "capacity_left": rng.choice([0, 0, 0.4]),
        "started_at": on_day(start),
        "reported_at": on_day(now),
        "possible_ends": [
            {"ends_at": on_day(end), "probability": weight / sum(weights)}
            for end, weight in zip(ends, weights, strict=True)
        ],
    }


def auditor_for(network, outage, ends_at):
    auditor = Auditor(network)
    auditor.report(outage | {"ends_at": ends_at})
    return auditor


def least_expected_cost(network, outage, plan):
    columns, rows, ends = {}, [], outage["possible_ends"]
    for number, end in enumerate(ends):
        auditor = auditor_for(network, outage, end["ends_at"])
        own_columns, own_rows = auditor.model(plan, auditor.booked())
        rows += [({(number, *key): value for key, value in terms.items()}, *bounds) for terms, *bounds in own_rows]
        for key, (cost, *rest) in own_columns.items():
            columns[number, *key] = cost * end["probability"], *rest
            is_decision, begins = key[0] in ("orders", "deliveries", "lost"), key[2] * auditor.length
            if is_decision and number + 1 < len(ends) and begins < auditor.day(end["ends_at"]):
                rows.append(({(number, *key): 1, (number + 1, *key): -1}, 0, 0))
    return least(columns, rows)


def expected_cost(plan):
    return plan["costs"]["total"] - plan["extra_cost"] + plan["expected_extra_cost"]


def shown_end(plan):
    return next(scenario["ends_at"] for scenario in plan["scenarios"] if scenario["is_shown"])


@pytest.mark.parametrize("seed", [*range(24), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(24, 300))])
def test_a_separately_written_tree_has_the_same_expected_cost(seed):
    """With no safety stock, as the plan would pay more for that to put customers first."""
    rng = random.Random(seed)
    network = with_no_open_work(realistic_network(15, seed, periods=14) if seed % 8 == 0 else small_network(rng))
    network["items"] = [item | {"safety_stock": 0} for item in network["items"]]
    plan = Planner(network).send(**(outage := uncertain_outage(rng, network)))
    assert auditor_for(network, outage, shown_end(plan)).audit(plan) == pytest.approx(plan["costs"]["total"], abs=0.01)
    assert expected_cost(plan) == pytest.approx(least_expected_cost(network, outage, plan), rel=1e-5, abs=0.01)


@pytest.mark.parametrize("seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(6, 40))])
def test_with_lots_and_safety_stock_the_plan_can_be_carried_out(seed):
    rng = random.Random(seed)
    network = small_network(rng, lots=True)
    plan = Planner(network).send(**(outage := uncertain_outage(rng, network)))
    assert auditor_for(network, outage, shown_end(plan)).audit(plan) == pytest.approx(plan["costs"]["total"], abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_solving_only_what_the_outage_reaches_loses_nothing(seed, monkeypatch):
    rng, network = random.Random(seed), realistic_network(100, seed)
    outage = uncertain_outage(rng, network)
    plan = Planner(network).send(**outage)
    monkeypatch.setattr("stream_app.model.network.reach.AS_GOOD_AS_ALL", 0)
    assert expected_cost(Planner(network).send(**outage)) == pytest.approx(expected_cost(plan), rel=1e-7)
