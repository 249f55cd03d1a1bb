"""The stress test's figures on random networks, against the planner and against a programme written apart from both."""

import math
import random
from collections import defaultdict

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from stream_app.analysis.stress.study import stress
from stream_app.messages.network import parse_network
from tests.support.network_auditor import Auditor, entry
from tests.support.networks import Planner, on_day, realistic_network, small_network

CASES = [*((seed, False) for seed in range(20)), *((seed, True) for seed in range(1, 6))]


def outage(exposure, start, days):
    named = {"supplier": exposure.supplier} if exposure.supplier else {"line_id": exposure.line_id}
    return named | {"outage_id": "o", "status": "open", "started_at": on_day(start), "ends_at": on_day(start + days)}


def cheapest_bridge(network, usual, event, at_most):
    """The least yearly cost of extra stock, up to `at_most(item)` of each, with which no delivery is later or smaller.

    None if there is no such stock. Unlike the product, this solves for the whole network, and may deliver early.
    """
    rules, columns, rows = Auditor(network), {}, []
    as_usual, first, booked = rules.booked(usual), rules.report(event), rules.booked(work=False)

    def column(*key, cost=0, lower=0, upper=math.inf, whole=False):
        columns[key] = cost, lower, upper, whole
        return key

    # What open orders that are still to be made take and yield. Any plan may start them late.
    work = defaultdict(lambda: defaultdict(float))
    for order in filter(rules.is_work, network["open_orders"]):
        source = rules.source_of(order)
        for day, units in rules.parts(order):
            due = int((day - source["lead_time_days"]) // rules.length)
            starts = {}
            for period in rules.periods[due:]:
                works = any(rules.works(source, day) for day in rules.ticks(period))
                start = column("work", order["id"], day, period, upper=math.inf if works or period == due else 0)
                starts[start] = work["started", source["id"], period][start] = 1
                work["stock", source["item"], period + day // rules.length - due][start] += 1
                work["hours", source.get("line"), period][start] += source.get("hours_per_unit", 0)
                for name, each in source["inputs"].items():
                    work["stock", name, period][start] -= each
            rows.append((starts, 0, units))
    for period in rules.periods:
        for source in rules.sources:
            if period < first:
                started = as_usual["started", source["id"], period]
                rows.append((work["started", source["id"], period], started - 1e-5, started + 1e-5))
            planned, most = entry(usual, "orders", source["id"], period), rules.capacity_left(source, period, booked)
            if period < first:
                column("orders", source["id"], period, lower=planned, upper=planned)
                continue
            order = column("orders", source["id"], period, upper=most)
            if multiple := source.get("order_multiple"):
                rows.append(({order: 1, column("packs", *order, whole=True): -multiple}, 0, 0))
            if minimum := source.get("minimum_order"):
                is_placed = column("placed", *order, upper=1, whole=True)
                rows += [({order: 1, is_placed: -minimum}, 0, math.inf), ({order: -1, is_placed: 20_000}, 0, math.inf)]
        for name, line in rules.lines.items():
            hours = {("orders", s["id"], period): s["hours_per_unit"] for s in rules.sources if s.get("line") == name}
            rows.append((hours | work["hours", name, period], 0, rules.hours(line, period) + 1e-4))
        for demand in rules.demands:
            so_far = range(period + 1)
            column("deliveries", demand["id"], period)
            promised = sum(entry(usual, "deliveries", demand["id"], earlier) for earlier in so_far)
            rows.append(({("deliveries", demand["id"], earlier): 1 for earlier in so_far}, promised, math.inf))
    for item in rules.items:
        terms, given = {column("extra", item["id"], cost=item["holding_cost"], upper=at_most(item["id"])): 1}, 1e-4
        for period in rules.periods:
            for key, units in (rules.movements(item, period) | work["stock", item["id"], period]).items():
                terms[key] = terms.get(key, 0) + units
            given += booked["stock", item["id"], period]
            rows.append((dict(terms), -given - item["stock"], math.inf))

    cost, lower, upper, whole = zip(*columns.values(), strict=True)
    matrix = np.array([[terms.get(key, 0) for key in columns] for terms, _, _ in rows])
    constraint = LinearConstraint(matrix, [row[1] for row in rows], [row[2] for row in rows])
    result = milp(cost, constraints=constraint, bounds=Bounds(lower, upper), integrality=whole)
    assert result.status in (0, 2), result.message
    return result.fun


@pytest.fixture(scope="module", params=CASES, ids=str)
def case(request):
    seed, lots = request.param
    rng = random.Random(seed)
    network = small_network(rng, lots=lots)
    horizon = network["periods"] * network["period_days"]
    start = rng.randrange(network["periods"] // 2) * network["period_days"]
    return network, start, stress(parse_network(network), rng.randint(1, horizon), start=on_day(start))


def test_some_plan_gets_through_the_time_to_survive_and_none_through_a_day_more(case):
    network, start, result = case
    usual = Planner(network).plan
    for exposure in result.exposures:
        days = result.horizon_days if exposure.time_to_survive_days is None else exposure.time_to_survive_days
        assert cheapest_bridge(network, usual, outage(exposure, start, days), lambda _: 0) == 0
        if exposure.time_to_survive_days is not None:
            assert cheapest_bridge(network, usual, outage(exposure, start, days + 1), lambda _: 0) is None


def test_the_bridging_stock_is_enough_and_no_other_is_cheaper(case):
    network, start, result = case
    usual = Planner(network).plan
    for exposure in result.exposures:
        event, stock = outage(exposure, start, result.days), exposure.bridging_stock
        assert cheapest_bridge(network, usual, event, lambda item, stock=stock: stock.get(item, 0)) is not None
        least = cheapest_bridge(network, usual, event, lambda _: math.inf)
        assert exposure.bridging_cost_per_year == pytest.approx(least, rel=1e-3, abs=0.05)


def test_costs_and_shortfalls_are_those_of_the_planner_for_the_same_outage(case):
    network, start, result = case
    for exposure in result.exposures:
        planner = Planner(network)
        usual, plan = planner.plan, planner.send(**outage(exposure, start, result.days))
        assert exposure.extra_cost == pytest.approx(plan["extra_cost"], abs=1e-5)
        assert exposure.lost_units == pytest.approx(plan["lost_units"] - usual["lost_units"], abs=1e-4)
        behind = [
            (period, demand["id"])
            for period in range(network["periods"])
            for demand in network["demands"]
            if delivered(plan, demand, period) < delivered(usual, demand, period) - 1e-4
        ]
        if not behind:
            assert (exposure.first_short_at, exposure.bridging_stock) == (None, {})
            continue
        assert exposure.first_short_at.isoformat() == on_day(behind[0][0] * network["period_days"])
        assert (behind[0][0], exposure.first_short_customer) in behind


def delivered(plan, demand, period):
    return sum(entry(plan, "deliveries", demand["id"], earlier) for earlier in range(period + 1))


@pytest.mark.parametrize("share", [1, 0.99])
def test_the_planner_leaves_nobody_short_with_the_bridging_stock_but_does_with_less(share):
    network = realistic_network(25, periods=20)
    for demand in network["demands"]:
        demand |= {"lost_sale_cost": 1e5, "max_wait_days": 0}
    exposed = [exposure for exposure in stress(parse_network(network), 56).exposures if exposure.bridging_stock]
    assert len(exposed) >= 3
    for exposure in exposed:
        extra = exposure.bridging_stock
        items = [item | {"stock": item["stock"] + share * extra.get(item["id"], 0)} for item in network["items"]]
        lost = Planner(network | {"items": items}).send(**outage(exposure, 0, 56))["lost_units"]
        assert (lost < 1e-3) == (share == 1)
