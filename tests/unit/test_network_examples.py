"""The bakery's figures are checked by a programme written apart from this one. Item A is from frePPLe's tests."""

import pytest

from tests.support.network_auditor import Auditor
from tests.support.networks import Planner, bakery
from tests.unit.test_network_properties import assert_is_the_best

FOUR_WEEKS = {"outage_id": "o", "supplier": "north-mill", "started_at": "2026-03-09", "ends_at": "2026-04-06"}


def test_with_no_outage_the_bakery_costs_34515_07():
    plan = Planner(bakery()).plan
    assert plan["costs"]["total"] == pytest.approx(34_515.07, abs=0.005)
    assert (plan["extra_cost"], plan["lost"], plan["version"], plan["open_from"]) == (0, {}, 1, 0)


@pytest.mark.parametrize(
    ("outage", "extra_cost", "lost"),
    [
        (FOUR_WEEKS | {"ends_at": "2026-03-17"}, 15.78, {}),
        (FOUR_WEEKS, 5_795.33, {"shops": 1_600}),
        (FOUR_WEEKS | {"capacity_left": 0.2}, 2_049.19, {"shops": 340}),
        (FOUR_WEEKS | {"started_at": "2026-03-30", "ends_at": "2026-04-27", "reported_at": "2026-03-02"}, 512.26, {}),
        ({"line_id": "oven", "started_at": "2026-03-09", "ends_at": "2026-03-11"}, 1_660.60, {"hospital": 100}),
    ],
    ids=["stock covers it", "four weeks", "a fifth is left", "it buys ahead", "the oven"],
)
def test_an_outage_of_the_bakery_costs_what_is_expected(outage, extra_cost, lost):
    plan, auditor = Planner(bakery()).send(**outage), Auditor(bakery())
    auditor.report({"outage_id": "o", "status": "open"} | outage)
    assert_is_the_best(plan, auditor)
    assert plan["extra_cost"] == pytest.approx(extra_cost, abs=0.005)
    assert {demand: sum(row) for demand, row in plan["lost"].items()} == pytest.approx(lost)
    assert plan["lost_units"] == pytest.approx(sum(lost.values()))


def test_when_the_outage_is_resolved_early_the_orders_placed_with_the_second_source_stand():
    planner = Planner(bakery())
    first = planner.send(**FOUR_WEEKS)
    assert sum(first["orders"]["flour-south"]) == pytest.approx(1_600)
    second = planner.send(**FOUR_WEEKS | {"status": "resolved", "ends_at": "2026-03-23", "reported_at": "2026-03-23"})
    assert second["extra_cost"] == pytest.approx(1_686.99, abs=0.005)
    assert (second["lost_units"], second["open_from"]) == (300, 21)
    assert second["orders"]["flour-south"][:21] == first["orders"]["flour-south"][:21]


def frepple(*sources):
    return {
        "chain_id": "frepple",
        "as_of": "2026-01-01",
        "periods": 60,
        "items": [{"id": "x", "stock": 10}],
        "sources": [{"item": "x", **source} for source in sources],
        "demands": [{"id": due, "item": "x", "quantity": 100, "due": f"2026-{due}"} for due in ("01-01", "02-01")],
    }


def by_period(table):
    return {name: {period: units for period, units in enumerate(row) if units} for name, row in table.items()}


def test_with_no_costs_item_a_comes_from_the_second_source_only_when_that_is_sooner():
    plan = Planner(frepple({"id": "preferred", "lead_time_days": 14}, {"id": "second", "lead_time_days": 7})).plan
    assert by_period(plan["orders"]) == {"preferred": {17: 100}, "second": {0: 90}}
    assert by_period(plan["deliveries"]) == {"01-01": {0: 10, 7: 90}, "02-01": {31: 100}}
