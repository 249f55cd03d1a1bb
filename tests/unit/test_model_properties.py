"""Random chains against the paper's equations, written out apart from the product."""

import random
from datetime import datetime
from itertools import accumulate, product

import numpy as np
import pytest

from stream_app.messages.plan import Plan
from tests.support.chains import START, chain_event, outage, paper_chain, random_chain
from tests.support.offline import Replay
from tests.support.reference import Reference


def random_duration(rng, model):
    return rng.uniform(0, rng.choice([2 * model.K * model.idle, 2 * model.Q / model.D, 12 * model.Q / model.D]))


def single_plan(chain, years):
    [plan] = Replay(chain_event(chain), outage(years=years, chain_id=chain["chain_id"])).plans(chain["chain_id"])
    return plan


def lots_of(plan):
    return np.array([cycle["production"] for cycle in plan["cycles"]])


def years_in(text):
    return (datetime.fromisoformat(text) - START).total_seconds() / 86_400 / 365


@pytest.mark.parametrize("policy", ["paper", "optimal"])
def test_every_plan_meets_constraints_21_to_28_and_states_its_true_costs(policy):
    strategies = set()
    for seed in range(100):
        rng = random.Random(seed)
        chain = random_chain(rng, policy=policy)
        model = Reference(chain)
        events = [outage(f"e-{n}", random_duration(rng, model), rng.randint(0, 9), "random") for n in range(3)]
        for plan in Replay(chain_event(chain), *events).plans("random"):
            check_plan(model, plan)
            strategies.add(plan["strategy"])
    assert strategies == {"back_orders", "back_orders_and_lost_sales", "lost_sales"}


def check_plan(model, plan):
    T, lots, noise = plan["effective_duration_years"], lots_of(plan), model.Q * 1e-9
    assert len(lots) == max(model.K, np.ceil(T / (model.Q / model.D - model.st)))
    assert ((lots >= 0) & (lots <= model.Q + noise)).all()
    assert lots.sum() <= model.capacity(T, len(lots)) + noise
    assert plan["lost_units"] == pytest.approx(len(lots) * model.Q - lots.sum(), abs=noise)
    assert list(plan["costs"].values())[:10] == pytest.approx(
        model.terms(T, plan["materials"], lots), rel=1e-7, abs=1e-5
    )
    assert Plan.model_validate(plan).model_dump(mode="json") == plan

    line_ready = plan["cycles"][0]["cycle"] * model.Q / model.D + T
    for k, (cycle, lot, made) in enumerate(zip(plan["cycles"], lots, accumulate(lots), strict=True), 1):
        delivered, delay = lot * model.Dj / model.D, model.delay(T, k, made)
        assert list(cycle["supply"].values()) == pytest.approx(lot * model.N)
        assert list(cycle["deliveries"].values()) == pytest.approx(delivered)
        assert 0 <= cycle["delay_years"] == pytest.approx(delay, abs=1e-11)
        proposition_4 = np.clip(delivered - model.Dj * (model.Q / model.D - delay), 0, delivered)
        assert list(cycle["back_orders"].values()) == pytest.approx(proposition_4, abs=1e-5)
        start = max(line_ready, cycle["cycle"] * model.Q / model.D)
        assert [years_in(cycle["starts_at"]), years_in(cycle["ends_at"])] == pytest.approx(
            [start, start + lot / model.P], abs=1e-10
        )
        line_ready = start + lot / model.P + model.st
    assert line_ready <= (plan["cycles"][-1]["cycle"] + 1) * model.Q / model.D + 1e-10, "the next cycle starts on time"


def test_propositions_1_to_3():
    seen = set()
    for seed in range(300):
        rng = random.Random(seed)
        chain = random_chain(rng)
        model = Reference(chain)
        years = random_duration(rng, model)
        plan = single_plan(chain, years)
        if (model.B1 + model.B2) * model.idle > model.L1 + model.L2:
            expected = "lost_sales"
        else:
            expected = "back_orders" if years <= model.K * model.idle else "back_orders_and_lost_sales"
        assert plan["strategy"] == expected, seed
        assert (plan["lost_units"] > 0) == (expected != "back_orders")
        assert any(sum(cycle["back_orders"].values()) for cycle in plan["cycles"]) <= (expected != "lost_sales")
        seen.add(expected)
    assert len(seen) == 3


@pytest.mark.parametrize("first_seed", range(0, 120, 30))
def test_optimal_is_within_a_millionth_of_an_independent_search_and_never_dearer_than_the_heuristic(first_seed):
    cases = set()
    for seed in range(first_seed, first_seed + 30):
        rng = random.Random(seed)
        chain = random_chain(rng)
        model = Reference(chain)
        years = random_duration(rng, model)
        heuristic, optimal = single_plan(chain, years), single_plan({**chain, "policy": "optimal"}, years)
        cycles = len(optimal["cycles"])
        assert optimal["costs"]["total"] <= heuristic["costs"]["total"]
        assert optimal["costs"]["total"] == pytest.approx(model.cheapest(years, ["rm-1"], cycles), rel=1e-6), seed
        cases |= {
            ("step 6", heuristic["strategy"] == "lost_sales"),
            ("K = 1", model.K == 1),
            ("long", cycles > model.K),
        }
    assert len(cases) == 6


@pytest.mark.parametrize(("cycles", "years"), [(5, 3), (100, 0.5)])
def test_optimal_plans_a_window_of_a_hundred_cycles(cycles, years):
    heuristic, optimal = (
        single_plan(paper_chain(recovery_cycles=cycles, policy=p), years) for p in ("paper", "optimal")
    )
    assert len(optimal["cycles"]) >= 100
    check_plan(Reference(paper_chain(recovery_cycles=cycles)), optimal)
    assert optimal["costs"]["total"] < heuristic["costs"]["total"]


def test_optimal_copes_with_chains_in_which_most_costs_are_zero():
    for seed in range(40):
        rng = random.Random(seed)
        chain = random_chain(rng, policy="optimal")
        for part, name in [
            ("manufacturer", "holding_cost"),
            *product(("manufacturer", "retail"), ("back_order_cost", "lost_sale_cost")),
        ]:
            chain[part][name] *= rng.random() < 0.3
        for material in chain["materials"]:
            material["holding_cost"] = 0
        model = Reference(chain)
        years = min(random_duration(rng, model), 3)
        plan = single_plan(chain, years)
        check_plan(model, plan)
        assert plan["costs"]["total"] <= model.cheapest(years, ["rm-1"], len(plan["cycles"]), rounds=4) * (1 + 1e-6)
