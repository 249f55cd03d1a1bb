"""Order costs and set-up times."""

import itertools
import random

import pytest

from stream_app import Rejected, load_chain, stress
from stream_app.adapters.files.template import network_workbook
from stream_app.messages.network import parse_network
from stream_app.planner.networks.check import check
from tests.support.network_auditor import Auditor
from tests.support.networks import Planner, awkward_reports, lot_sizing_problem, on_day, small_network, with_setups
from tests.support.servers import ROOT
from tests.unit.test_hedging_properties import auditor_for, shown_end, uncertain_outage
from tests.unit.test_network_properties import allowance, audited_plans
from tests.unit.test_network_updates import valves
from tests.unit.test_network_year import check_after_any_events


def single_item(demands, order_cost, holding_cost):
    return {
        "chain_id": "single",
        "as_of": on_day(0),
        "periods": len(demands),
        "items": [{"id": "part", "holding_cost": 365 * holding_cost}],
        "sources": [{"id": "buy", "item": "part", "order_cost": order_cost}],
        "demands": [
            {"id": f"d{day}", "item": "part", "quantity": quantity, "due": on_day(day), "max_wait_days": 0}
            for day, quantity in enumerate(demands)
        ],
    }


def wagner_whitin(demands, order_cost, holding_cost):
    least = [0]
    for stop in range(1, len(demands) + 1):
        least.append(
            min(
                least[first]
                + order_cost * any(demands[first:stop])
                + holding_cost * sum(wait * quantity for wait, quantity in enumerate(demands[first:stop]))
                for first in range(stop)
            )
        )
    return least[-1]


def pressed(**source):
    """The press has 8 hours a day. It makes 10 an hour, after 3 hours of setting up."""
    press = {"lead_time_days": 0, "line": "press", "hours_per_unit": 0.1, "setup_hours": 3} | source
    return valves(press, {"per_day": 40, "max_wait_days": 0}, 0, lines=[{"id": "press", "hours_per_day": 8}])


def seeds(quick, slow):
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, slow))]


@pytest.mark.parametrize("periods", [1, 12, 60, 200])
@pytest.mark.parametrize("seed", range(3))
def test_a_single_item_matches_wagner_and_whitin(seed, periods):
    rng = random.Random(seed)
    problem = (
        [rng.choice([0, rng.randint(1, 150)]) for _ in range(periods)],
        rng.choice([40, 500]),
        rng.choice([0.2, 2]),
    )
    assert Planner(single_item(*problem)).plan["costs"]["total"] == pytest.approx(wagner_whitin(*problem))


def test_with_an_order_cost_the_roastery_orders_its_bags_about_monthly():
    network = load_chain(ROOT / "stream_app/data/network.yaml").model_dump(mode="json", exclude_defaults=True)
    assert sum(map(bool, Planner(network).plan["orders"]["buy-bags"])) > 100
    network["sources"][2]["order_cost"] = 50
    planner = Planner(network)
    bags = [row for row in planner.orders if row["source_id"] == "buy-bags"]
    assert (len(bags), planner.plan["lost_units"]) == (4, 0)
    assert bags[0]["cost"] == pytest.approx(50 + 0.3 * bags[0]["quantity"])


@pytest.mark.parametrize(("items", "periods", "load"), [(12, 15, 0.85), (24, 15, 0.9), (120, 15, 0.9), (12, 30, 0.9)])
def test_products_that_share_a_line_come_within_two_percent_of_a_proven_bound(items, periods, load):
    network = lot_sizing_problem(items, periods, seed=1, load=load)
    plan = Planner(network).plan
    assert (plan["lost_units"], plan["warnings"]) == (0, [])
    assert plan["lower_bound"] < plan["costs"]["total"] < 1.02 * plan["lower_bound"]


@pytest.mark.parametrize("seed", [*seeds(8, 32), 38, 80])
def test_awkward_networks_keep_the_rules_and_are_within_two_percent_of_the_best(seed):
    rng = random.Random(seed)
    network = with_setups(small_network(rng, lots=seed % 2), rng)
    for plan, auditor in audited_plans(network, awkward_reports(rng, network, 3)):
        best = auditor.optimum(plan)
        assert plan["lower_bound"] <= best * (1 + 1e-5) + 2e-3
        assert plan["costs"]["total"] - auditor.left_over - allowance(plan) <= 1.02 * best + 2e-3


@pytest.mark.parametrize("seed", seeds(10, 80))
def test_batching_alone_keeps_the_rules(seed, no_search):
    rng = random.Random(seed)
    network = with_setups(small_network(rng, lots=seed % 2), rng)
    assert len(list(audited_plans(network, awkward_reports(rng, network, 4)))) == 5


@pytest.mark.parametrize("seed", seeds(4, 40))
def test_a_hedged_plan_can_be_carried_out(seed):
    rng = random.Random(seed)
    network = with_setups(small_network(rng, lots=seed % 2), rng)
    plan = Planner(network).send(**(outage := uncertain_outage(rng, network)))
    assert auditor_for(network, outage, shown_end(plan)).audit(plan) == pytest.approx(plan["costs"]["total"], abs=0.01)


@pytest.mark.parametrize("seed", seeds(3, 40))
def test_after_any_events_the_plan_can_be_carried_out(seed):
    rng = random.Random(seed)
    network = with_setups(small_network(rng, lots=seed % 3 == 2), rng)
    check_after_any_events(rng, network, 12)


def test_a_setup_takes_hours_from_the_line_and_is_named_when_they_run_out():
    plan = Planner(pressed()).update(0, demands=[{"id": "shop", "per_day": 60}])
    assert (set(plan["orders"]["main"]), plan["shortages"][0]["for_want_of"]) == ({50}, "press")


def test_each_line_of_a_routing_is_set_up():
    network = pressed(line=None, hours_per_unit=None, lines={"saw": 0, "press": 0.01})
    network["lines"].append({"id": "saw", "hours_per_day": 4})
    plan = Planner(network).send(line_id="saw", started_at=on_day(0), duration_days=2, capacity_left=0.5)
    assert plan["lost_units"] == 80


def test_a_late_report_cuts_the_past_to_the_hours_left_after_the_setup():
    outage = {"line_id": "press", "started_at": on_day(0), "ends_at": on_day(1), "reported_at": on_day(2)}
    assert Planner(pressed()).send(**outage, capacity_left=0.5)["orders"]["main"][0] == pytest.approx(10)
    assert Planner(pressed()).send(**outage, capacity_left=0.25)["orders"]["main"][0] == 0


def test_an_open_order_takes_its_setup_but_is_paid_for():
    order = {"id": "WO-1", "source": "main", "quantity": 70, "arrives": on_day(0)}
    network = pressed(order_cost=100) | {"open_orders": [order], "demands": []}
    plan = Planner(network).plan
    assert ([part["quantity"] for part in plan["slipped_orders"]["WO-1"]], plan["costs"]["orders"]) == ([50, 20], 0)
    assert Auditor(network).audit(plan) == pytest.approx(plan["costs"]["total"])


def test_an_update_adds_an_order_cost_and_periods_as_planned_then_change_no_order():
    planner = Planner(valves(items=[{"id": "valve", "stock": 20, "holding_cost": 36.5}]))
    plans = [planner.update(0, sources=[{"id": "main", "order_cost": 24.5}])["orders"]["main"]]
    assert set(plans[0]) == {0, 70}
    plans += [planner.update(day)["orders"]["main"] for day in range(1, 12)]
    assert all(before[1:5] == after[:4] for before, after in itertools.pairwise(plans))


def test_the_stress_test_allows_for_setups():
    """With its set-up the press makes 50 a day, and with half its hours only 10."""

    def exposure(network):
        network["items"] = [{"id": "valve", "stock": 120, "safety_stock": 120}]
        network["sources"].append({"id": "spare", "item": "valve", "supplier": "other", "unit_cost": 20})
        network["sources"][1] |= {"line": "press", "hours_per_unit": 0.2, "setup_hours": network.pop("spare_setup")}
        return next(one for one in stress(parse_network(network), 10).exposures if one.name == "acme")

    assert exposure(pressed() | {"spare_setup": 0}).time_to_survive_days is None
    with_setup = exposure(pressed() | {"spare_setup": 4})
    assert (with_setup.time_to_survive_days, with_setup.bridging_stock) == (6, {"valve": pytest.approx(80)})


def test_both_come_back_from_a_workbook(tmp_path):
    network = parse_network(pressed(order_cost=12.5))
    (tmp_path / "network.xlsx").write_bytes(network_workbook(network))
    assert load_chain(tmp_path / "network.xlsx").sources == network.sources


def test_a_setup_that_no_period_has_room_for_is_found():
    finding = check(parse_network(pressed(setup_hours=9)))[-1]
    assert "takes 9 hours, but its line has at most 8" in finding.text


@pytest.mark.parametrize(
    ("source", "words"),
    [({"setup_hours": 2}, "setup_hours is given in 'main', which has no line"), ({"order_cost": "n/a"}, "order_cost")],
)
def test_a_file_with_a_mistake_is_refused_but_an_event_that_was_accepted_before_still_is(source, words):
    with pytest.raises(Rejected, match=words):
        parse_network(valves(source))
    assert Planner(valves()).publish(valves(source, stock=30))["lost_units"] == 0
