"""What a planner would expect of any plan, whatever it minimises. The networks are random, and have loops."""

import random

import pytest

from tests.support.network_auditor import Auditor, entry
from tests.support.networks import Planner, awkward_reports, on_day, shuffled, small_network
from tests.unit.test_network_properties import assert_same_cost

seeds = pytest.mark.parametrize("seed", range(20))


def first_plans(network, report):
    """With no outage, and with one that is known from the start."""
    planner = Planner(network)
    return planner.plan, planner.send(**report | {"status": "open", "reported_at": network["as_of"]})


@seeds
def test_shuffling_the_lists_changes_no_cost(seed):
    network = small_network(rng := random.Random(seed))
    report = next(awkward_reports(rng, network))
    for plan, other in zip(first_plans(network, report), first_plans(shuffled(network, rng), report), strict=True):
        assert_same_cost(plan, other)


@seeds
def test_a_source_that_is_too_dear_to_use_changes_nothing(seed):
    network = small_network(rng := random.Random(seed))
    network["open_orders"] = []  # They are made at any price.
    report, item = next(awkward_reports(rng, network)), rng.choice(network["sources"])["item"]
    wider = network | {"sources": [*network["sources"], {"id": "unused", "item": item, "unit_cost": 1e7}]}
    for plan, other in zip(first_plans(network, report), first_plans(wider, report), strict=True):
        assert "unused" not in other["orders"]
        assert_same_cost(plan, other)


@pytest.mark.parametrize("lots", [False, True])
@seeds
def test_nobody_waits_or_is_turned_away_while_free_stock_could_serve_them(seed, lots):
    """Stock is free if no later period needs it. Safety stock is too, for a sale that is worth replacing it."""
    network = small_network(rng := random.Random(seed), lots=lots)
    planner, auditor = Planner(network), Auditor(network)
    for report in (None, *awkward_reports(rng, network, 3)):
        plan = planner.plan if report is None else planner.send(**report)
        first = 0 if report is None else auditor.report(report) + (auditor.now % auditor.length > 0)
        booked = auditor.booked(plan)
        for demand in auditor.demands:
            [item] = (item for item in auditor.items if item["id"] == demand["item"])
            stock, short = [item["stock"]], [0]
            for period in auditor.periods:
                moves = sum(entry(plan, *key) * units for key, units in auditor.movements(item, period).items())
                stock.append(stock[-1] + booked["stock", item["id"], period] + moves)
                before = short[-1] - (period and entry(plan, "lost", demand["id"], period - 1))
                short.append(before + auditor.wanted(demand, period) - entry(plan, "deliveries", demand["id"], period))
            kept = item["safety_stock"] * (demand["lost_sale_cost"] <= item["replacement"] + 1e-6)
            for period in auditor.periods[first:]:
                assert min(short[period + 1], min(stock[period + 1 :]) - kept) < 1e-3, (demand["id"], period)


@pytest.mark.parametrize(
    ("seed", "lots"), [*((seed, False) for seed in range(20)), *((seed, True) for seed in range(1, 7))]
)
def test_where_supply_is_ample_a_longer_horizon_changes_no_early_delivery(seed, lots):
    network = small_network(random.Random(seed), lots=lots)
    network["lines"] = [line | {"hours_per_day": 1e6} for line in network["lines"]]
    network["sources"] = [source | {"capacity_per_day": 1e6} for source in network["sources"]]
    network["demands"] = [
        {field: value for field, value in demand.items() if not field.endswith("_cost")} | {"max_wait_days": 0}
        for demand in network["demands"]
        if "due" not in demand
    ]
    early = network["periods"]
    short, long = (Planner(network | {"periods": early + more}).plan["deliveries"] for more in (20, 27))
    assert sum(sum(row[:early]) for row in short.values()) == pytest.approx(
        sum(sum(row[:early]) for row in long.values())
    )
    assert {name: row[early - 1] for name, row in short.items()} == pytest.approx(
        {n: r[early - 1] for n, r in long.items()}
    )


@pytest.mark.parametrize("lots", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_time_that_passes_with_no_news_changes_nothing_even_within_a_period(seed, lots):
    network = small_network(rng := random.Random(seed), lots=lots)
    planner, (report,) = Planner(network), awkward_reports(rng, network, 1)
    before = planner.send(**report | {"status": "open", "reported_at": on_day(0.3)})
    for day in sorted(rng.uniform(0.3, network["periods"] * network["period_days"]) for _ in range(5)):
        plan = planner.send(outage_id="nothing", status="cancelled", reported_at=on_day(day))
        assert [table for table in ("orders", "deliveries", "lost") if plan[table] != before[table]] == []
