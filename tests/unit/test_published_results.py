"""The paper's tables, and the values that settle what it leaves open."""

import pytest

from stream_app import paper_chain as library_chain
from tests.support.chains import TABLE_4, TABLE_5, outage, paper_chain
from tests.support.offline import Replay
from tests.support.reference import Reference

Q = 2689.62


def plan_for(material, years, **changes):
    [plan] = Replay.of_paper_chain(outage(years=years, material=material), **changes).plans()
    return plan


def lots(plan):
    return [cycle["production"] for cycle in plan["cycles"]]


def cost_columns(plan):
    return tuple(plan["costs"][name] for name in ("back_orders", "lost_sales", "total"))


def test_ideal_plan_of_section_5_1():
    ideal = library_chain().ideal_plan()
    assert ideal.lot_size == pytest.approx(Q, abs=0.005)
    assert ideal.idle_time == pytest.approx(0.00276047, abs=5e-9)
    assert ideal.cycle_time * 365 == pytest.approx(10.91, abs=0.005)
    assert ideal.annual_cost == pytest.approx(2 * 90_000 / Q * 670, rel=1e-5)


@pytest.mark.parametrize(
    ("material", "years", "expected"),
    [
        ("rm-1", 0.005, (402.94, 0, 7236.50)),
        ("rm-1", 0.020, (2672.56, 24790.60, 34408.30)),
        ("rm-2", 0.010, (1339.69, 0, 8131.25)),
        ("rm-2", 0.025, (2911.71, 44790.60, 54275.67)),  # The printed row counts a negative back order.
        ("rm-3", 0.008, (889.46, 0, 7738.52)),
        ("rm-3", 0.022, (2762.74, 32790.60, 42351.55)),
    ],
)
def test_table_2(material, years, expected):
    plan = plan_for(material, years)
    assert cost_columns(plan) == pytest.approx(expected, abs=0.02)
    assert Reference(paper_chain()).terms(years, [material], lots(plan)).sum() == pytest.approx(expected[2], abs=0.02)


def test_table_5():
    plans = Replay.of_paper_chain(*TABLE_4).plans()
    assert [cost_columns(plan) for plan in plans] == [pytest.approx(row, abs=0.02) for row in TABLE_5]
    assert [plan["version"] for plan in plans] == list(range(1, 11))
    assert [plan["cycles"][0]["cycle"] for plan in plans] == [0, 4, 10, 18, 20, 28, 31, 36, 43, 47]
    assert [plan["version"] for plan in plans if "carry_over_overstated" in plan["warnings"]] == [7, 8]


def test_table_b_1():
    full = [2689.6, 2689.6, 8068.8, 5379.2, 448.3, 747.1, 597.7, 896.5]
    cut = [2069.9, 2069.9, 6209.6, 4139.7, 345.0, 575.0, 460.0, 690.0]
    for years, expected in ((0.005, [full] * 5), (0.020, [full, cut, full, full, full])):
        cycles = plan_for("rm-1", years)["cycles"]
        quantities = [[c["production"], *c["supply"].values(), *c["deliveries"].values()] for c in cycles]
        assert quantities == [pytest.approx(row, abs=0.1) for row in expected]


@pytest.mark.parametrize(
    ("days", "expected_lots", "total"),
    [
        (21, [1006.1, 0, Q, Q, Q], 182_966.43),
        (40, [0, 0, 0, 1179.8, Q], 387_567.54),
        (90, [0] * 8 + [2033.5], 893_449.71),
    ],
)
def test_long_outages(days, expected_lots, total):
    plan = plan_for("rm-1", days / 365)
    assert lots(plan) == pytest.approx(expected_lots, abs=0.1)
    assert plan["costs"]["total"] == pytest.approx(total, abs=0.02)
    assert plan["warnings"] == (["window_extended"] if days == 90 else [])


def test_step_6_gives_up_sales_so_that_no_lot_is_late():
    dear_back_orders = {"retail": {"back_order_cost": 20_000}}
    short = plan_for("rm-1", 0.005, **dear_back_orders)
    assert (short["strategy"], short["costs"]["back_orders"]) == ("lost_sales", 0)
    assert lots(short) == pytest.approx([Q - 500, Q, Q, Q, Q], abs=0.01)
    assert lots(plan_for("rm-1", 0.04, **dear_back_orders)) == pytest.approx(
        [0, 2 * Q - 4000 + 276.05, Q, Q, Q], abs=0.02
    )


@pytest.mark.parametrize(
    ("material", "years", "total", "expected_lots"),
    [
        ("rm-1", 0.020, 33_800.94, [2069.9, Q, Q, Q, Q]),
        ("rm-2", 0.025, 53_233.18, [1569.9, Q, Q, Q, Q]),
        ("rm-3", 0.022, 41_563.52, [1869.9, Q, Q, Q, Q]),
        ("rm-1", 21 / 365, 181_482.52, [0, 1076.6, 2619.1, Q, Q]),
    ],
)
def test_best_known_plans(material, years, total, expected_lots):
    plan = plan_for(material, years, policy="optimal")
    assert plan["costs"]["total"] == pytest.approx(total, abs=0.02)
    assert lots(plan) == pytest.approx(expected_lots, abs=0.1)


@pytest.mark.parametrize(("policy", "lost"), [("paper", 3225.8), ("optimal", 2442.5)])
def test_units_lost_on_table_4(policy, lost):
    plans = Replay.of_paper_chain(*TABLE_4, policy=policy).plans()
    assert sum(plan["lost_units"] for plan in plans) == pytest.approx(lost, abs=0.1)


def test_equation_30_grows_without_bound_where_the_real_delay_does_not():
    events = [outage(f"e-{number}", 14 / 365, 3) for number in range(12)]
    paper, optimal = (
        [
            round(plan["effective_duration_years"] * 365)
            for plan in Replay.of_paper_chain(*events, policy=policy).plans()
        ]
        for policy in ("paper", "optimal")
    )
    assert (paper[:3], paper[-1]) == ([14, 25, 36], 135)
    assert optimal == [14] + [16] * 11


@pytest.mark.parametrize(("cycles_since", "carries"), [(0, True), (9, True), (10, False)])
def test_nothing_carries_over_from_beyond_the_extended_window(cycles_since, carries):
    _, second = Replay.of_paper_chain(outage("a", 90 / 365), outage("b", 0.001, cycles_since)).plans()
    assert second["carried_over_years"] == pytest.approx(carries * (90 / 365 - cycles_since * 0.00276047), abs=1e-7)
