"""One small network for each rule, with a result that can be checked by hand. They are in tests/fixtures/plans."""

import json
import math

import pytest

from stream_app import Rejected, load_chain, stress
from stream_app.adapters.files.order_sheets import current_orders
from stream_app.messages.decode import parse_event
from stream_app.messages.events import encode_event
from stream_app.model.network import priorities, reach
from stream_app.planner.networks.rows import order_rows
from tests.support.network_auditor import Auditor
from tests.support.networks import Planner, bakery, on_day, realistic_network
from tests.support.offline import json_lines, replan
from tests.support.servers import ROOT
from tests.unit.test_network_examples import by_period

PLANS = ROOT / "tests/fixtures/plans"


def example(name, **changes):
    [path] = (path for suffix in (".yaml", ".json") if (path := PLANS / f"{name}{suffix}").exists())
    return json.loads(load_chain(path).model_dump_json(exclude_defaults=True)) | changes


def totals(table):
    return {name: pytest.approx(sum(row)) for name, row in table.items()}


def replayed(name, *options):
    """The last plan for the log of that name."""
    [log] = (path for suffix in (".csv", ".jsonl") if (path := PLANS / f"{name}{suffix}").exists())
    network = PLANS / name if (PLANS / name).is_dir() else PLANS / f"{name}.yaml"
    result = replan("replay", log, "--chain", network, *options)
    assert (result.returncode, result.stderr) == (0, "")
    return json_lines(result.stdout)[-1]


def test_nobody_is_turned_away_from_a_full_shelf():
    assert replayed("shelf")["lost_units"] == 0


@pytest.mark.parametrize("lots", [{}, {"order_multiple": 5}, {"minimum_order": 20}], ids=str)
def test_nobody_is_turned_away_to_keep_the_safety_stock_of_an_input(lots):
    network = example("shelf", periods=24)
    network["items"].append({"id": "pump"})
    network["sources"].append({"id": "build", "item": "pump", "inputs": {"valve": 1}, **lots})
    network["demands"][0]["item"] = "pump"
    plan = Planner(network).send(supplier="acme", started_at="2026-03-02", ends_at="2026-03-22")
    assert plan["deliveries"]["shop"][:20] == [10] * 10 + [0] * 10


def test_stock_is_still_held_back_for_a_demand_that_is_dearer_to_miss():
    network = example("shelf")
    network["demands"].append(
        {"id": "clinic", "item": "valve", "quantity": 30, "due": "2026-03-20", "max_wait_days": 0}
    )
    plan = Planner(network).send(supplier="acme", started_at="2026-03-02", ends_at="2026-03-22")
    assert (plan["deliveries"]["shop"][:8], sum(plan["deliveries"]["clinic"])) == ([10] * 7 + [0], 30)


def test_a_line_builds_no_safety_stock_while_a_customer_waits_for_its_hours():
    on_the_line = {"line": "bench", "hours_per_unit": 1, "unit_cost": 1}
    network = example(
        "shelf",
        lines=[{"id": "bench", "hours_per_day": 12}],
        items=[{"id": "valve"}, {"id": "spare", "safety_stock": 100, "shortfall_cost": 9_000}],
        sources=[{"id": name, "item": name, **on_the_line} for name in ("valve", "spare")],
        demands=[{"id": "shop", "item": "valve", "per_day": 10, "lost_sale_cost": 50}],
    )
    assert Planner(network).plan["orders"] == {"valve": [10] * 40, "spare": [2] * 40}


def test_being_on_a_truck_saves_no_holding_cost():
    assert Planner(example("carousel")).plan["orders"] == {}


def test_inputs_are_held_over_the_lead_time_in_whole_periods():
    network = example("carousel", demands=[{"id": "d", "item": "b", "quantity": 1000, "due": "2026-03-05"}])
    network["sources"][1]["lead_time_days"] = 2.5
    plan = Planner(network).plan
    assert by_period(plan["orders"]) == {"a-to-b": {0: 1000}}
    assert plan["costs"]["holding"] == pytest.approx(1000 * 3 * 100 / 365)


@pytest.mark.parametrize("periods", [60, 1_000], ids=["searched", "only rounded"])
def test_safety_stock_is_rebuilt_though_its_value_is_below_its_cost_or_a_lot_leaves_some_over(periods):
    plan = Planner(example("no-refill", periods=periods)).plan
    assert by_period(plan["orders"]) == {"buy-seal": {0: 500}, "buy-belt": {0: 50}}


@pytest.mark.parametrize("minimum", [5_000, 5e8])
def test_a_demand_with_no_stated_cost_is_met_on_time_whatever_the_minimum_costs(minimum):
    network = example("firm-order")
    network["sources"][0]["minimum_order"] = minimum
    plan = Planner(network).plan
    assert (by_period(plan["orders"]), by_period(plan["deliveries"])) == ({"buy": {13: minimum}}, {"shop": {18: 40}})


def test_what_a_minimum_leaves_over_is_no_reason_to_lose_a_sale():
    network = example("firm-order")
    network["demands"][0] |= {"lost_sale_cost": 0.5, "max_wait_days": 0}
    assert totals(Planner(network).plan["orders"]) == {"buy": 5_000}


def test_spare_stock_is_not_made_into_goods_for_the_worth_of_what_is_left_over():
    network = example("firm-order", items=[{"id": "paper", "stock": 9_000, "holding_cost": 0}, {"id": "label"}])
    network["items"][1]["holding_cost"] = 0
    network["sources"] = [
        {"id": "buy", "item": "paper", "unit_cost": 5},
        {"id": "print", "item": "label", "inputs": {"paper": 1}, "unit_cost": 1, "minimum_order": 100},
    ]
    assert totals(Planner(network).plan["orders"]) == {"print": 100}


def test_a_demand_with_no_stated_cost_goes_before_one_that_states_a_high_cost():
    network = example("firm-order", items=[{"id": "label", "stock": 40}], periods=3)
    network["demands"] = [{"id": name, "item": "label", "quantity": 40, "due": "2026-03-02"} for name in "ab"]
    network["demands"][0]["lost_sale_cost"] = 900
    assert totals(Planner(network).plan["deliveries"]) == {"b": 40}


def test_safety_stock_is_rebuilt_though_its_inputs_are_held_for_most_of_the_horizon():
    sources = [
        {"id": "buy", "item": "seal", "unit_cost": 10},
        {"id": "ship", "item": "belt", "inputs": {"seal": 1}, "lead_time_days": 40},
    ]
    network = example("no-refill", sources=sources, items=[{"id": "seal"}, {"id": "belt", "safety_stock": 50}])
    assert by_period(Planner(network).plan["orders"]) == {"buy": {0: 50}, "ship": {0: 50}}


@pytest.mark.parametrize("penalty", [1e6, 1e9, 1e12])
def test_an_unused_last_resort_does_not_decide_between_the_other_sources(penalty):
    network = example("ties")
    network["sources"][-1]["unit_cost"] = penalty
    plan = Planner(network).plan
    assert (totals(plan["orders"]), plan["costs"]["total"], plan["lower_bound"]) == ({"cheap": 1e6}, 50_000, 50_000)


@pytest.mark.parametrize("penalty", [1e6, 1e9, 1e12])
def test_an_unused_last_resort_does_not_hide_a_small_holding_cost(penalty):
    network = example("ties", demands=[{"id": "d", "item": "screw", "quantity": 100, "due": "2026-03-10"}])
    network["sources"][1]["capacity_per_day"] = 40
    network["sources"][-1]["unit_cost"] = penalty
    assert by_period(Planner(network).plan["orders"]) == {"cheap": {6: 20, 7: 40, 8: 40}}


def test_a_network_whose_quantities_span_twenty_digits_is_solved():
    network = example("wide-scale")
    plan = Planner(network).plan
    assert plan["costs"]["total"] == pytest.approx(Auditor(network).audit(plan), rel=1e-6)


def test_a_large_network_puts_customers_first_in_one_solve_at_nearly_the_same_cost(monkeypatch):
    network, plans = realistic_network(50, periods=20), []
    for rows, passes in ((math.inf, reach.with_customers_first), (0, lambda subproblem, problem, cheapest: cheapest)):
        monkeypatch.setattr(priorities, "ROWS_FOR_A_PREMIUM", rows)
        monkeypatch.setattr(reach, "with_customers_first", passes)
        planner = Planner(network | {"chain_id": f"rows-{rows}"})
        plans.append(planner.send(material="part-0-1", started_at="2026-03-09", duration_days=70))
    exact, quick = plans
    assert quick["lost_units"] > 0
    assert min(one["starts_at"] for one in quick["shortages"]) == min(one["starts_at"] for one in exact["shortages"])
    assert quick["extra_cost"] == pytest.approx(exact["extra_cost"], rel=0.02)


def test_a_large_network_with_a_high_shortfall_cost_puts_customers_first_too():
    network = example("shelf", periods=1_000, items=[{"id": f"idle-{number}"} for number in range(4)])
    network["items"].append({"id": "valve", "stock": 100, "safety_stock": 100, "shortfall_cost": 10_000})
    plan = Planner(network).send(supplier="acme", started_at="2026-03-02", ends_at="2026-03-22")
    assert plan["deliveries"]["shop"][:21] == [10] * 10 + [0] * 10 + [10]


def test_an_open_order_that_has_not_left_takes_its_inputs():
    assert totals(Planner(example("work-order")).plan["orders"]) == {"buy": 100, "build": 50}
    [acme] = stress(load_chain(PLANS / "work-order.yaml"), 28).exposures
    assert (acme.time_to_survive_days, acme.late_units) == (12, 50)


def test_an_open_order_slips_as_far_as_its_inputs_are_lacking_and_goes_before_new_orders():
    network = example("work-order", items=[{"id": "wheel", "stock": 40}, {"id": "bike"}, {"id": "cart"}])
    network["sources"].append({"id": "weld", "item": "cart", "inputs": {"wheel": 1}})
    network["demands"] = [{"id": "farm", "item": "cart", "quantity": 40, "due": "2026-03-03", "max_wait_days": 0}]
    plan = Planner(network).send(supplier="acme", started_at="2026-03-02", ends_at="2026-03-16")
    assert (by_period(plan["orders"]), plan["lost_units"]) == ({"buy": {14: 60}}, 40)
    assert "expect 20 on 20 March and 30 on 27 March" in " ".join(action["text"] for action in plan["actions"])
    assert [(part["arrives"][:10], part["quantity"]) for part in plan["slipped_orders"]["WO-1"]] == [
        ("2026-03-20", 20),
        ("2026-03-27", 30),
    ]


@pytest.mark.parametrize(("wheels", "day"), [(1_000, 17), (0, 20)], ids=["on time", "late"])
def test_an_open_order_uses_up_capacity_when_it_starts_but_is_not_limited_by_it(wheels, day):
    network = example("work-order", items=[{"id": "wheel", "stock": wheels}, {"id": "bike"}])
    network["sources"][0]["lead_time_days"], network["sources"][1]["capacity_per_day"] = 20, 30
    network["demands"][0]["quantity"] = 900
    plan = Planner(network).plan
    assert plan["orders"]["build"][day : day + 2] == [0, 30]
    assert [part["quantity"] for part in plan["slipped_orders"].get("WO-1", [])] == [50] * (not wheels)


def test_an_open_order_takes_the_hours_of_its_line():
    network = example("work-order", lines=[{"id": "bench", "hours_per_day": 30}], demands=[])
    network["sources"][1] |= {"line": "bench", "hours_per_unit": 1}
    assert [part["quantity"] for part in Planner(network).plan["slipped_orders"]["WO-1"]] == [30, 20]


@pytest.mark.parametrize(("under_way", "arrives"), [(True, "2026-03-23"), (False, "2026-04-13")])
def test_no_outage_touches_an_order_that_is_under_way(under_way, arrives):
    network = example("on-the-water")
    network["open_orders"][0]["under_way"] = under_way
    plan = Planner(network).send(supplier="acme", started_at="2026-03-02", duration_days=28)
    assert (plan["slipped_orders"] == {}) is under_way
    assert on_day(*by_period(plan["deliveries"])["shop"])[:10] == arrives


def test_an_order_that_is_under_way_takes_no_inputs():
    network = example("work-order")
    network["open_orders"][0]["under_way"] = True
    assert totals(Planner(network).plan["orders"]) == {"build": 50}


def test_an_event_is_not_rejected_for_what_it_holds_in_a_new_field_but_a_file_is():
    planner, network = Planner(example("work-order")), example("work-order", periods=41)
    network["open_orders"][0]["under_way"] = "by sea"
    assert totals(planner.publish(network)["orders"]) == {"buy": 100, "build": 50}
    with pytest.raises(Rejected, match="under_way"):
        load_chain(network)


def test_work_that_a_late_report_cuts_is_done_as_soon_as_it_could_have_been():
    plan = replayed("slip")
    assert (by_period(plan["orders"]), plan["lost_units"], plan["late_units"]) == ({"make": {4: 2_700}}, 0, 100)


def test_the_past_does_not_catch_up_with_what_a_later_plan_has_made_up_for():
    planner, outage = Planner(example("shelf")), {"supplier": "acme", "status": "resolved"}
    planner.send(**outage, started_at=on_day(2), ends_at=on_day(6), reported_at=on_day(5))
    plan = planner.send(**outage, started_at=on_day(0), ends_at=on_day(1), reported_at=on_day(20))
    assert plan["orders"]["buy"][:8] == [0, 20, 0, 0, 0, 0, 50, 10]


def test_an_outage_of_an_hour_does_not_close_a_week():
    assert replayed("one-day")["lost_units"] == 0


@pytest.mark.parametrize(("days", "lost"), [(2.4, 0), (2.5, 70)])
def test_a_source_with_no_stated_capacity_is_closed_by_an_outage_of_half_its_working_time(days, lost):
    network = example("one-day")
    network["sources"][0]["closed_on"] = ["sat", "sun"]
    assert Planner(network).send(supplier="acme", started_at=on_day(7), duration_days=days)["lost_units"] == lost


def test_a_report_on_monday_morning_leaves_that_week_open():
    plan = replayed("monday")
    assert (plan["open_from"], plan["orders"]["spare"][1], plan["lost_units"]) == (1, 70, 0)


def test_capacity_that_has_passed_unused_is_gone_and_the_order_is_dated_on_the_day_of_the_report():
    planner = Planner(example("monday"))
    plan = planner.send(supplier="acme", started_at=on_day(7), ends_at=on_day(14), reported_at=on_day(13))
    assert (plan["orders"]["spare"][1], plan["lost_units"]) == (50, 20)
    assert [row.starts_at.day for row in order_rows(planner.state) if row.source_id == "spare"] == [15]
    assert "On 15 March, order 50 more valve from bolt." in [action["text"] for action in plan["actions"]]


@pytest.mark.parametrize(("cancelled", "spare"), [(9, 0), (10, 14), (13, 56)])
def test_what_a_plan_adds_to_a_period_is_done_over_the_time_that_was_left_of_it(cancelled, spare):
    planner, outage = Planner(example("monday")), {"outage_id": "o", "supplier": "acme", "started_at": on_day(7)}
    planner.send(**outage, ends_at=on_day(14), reported_at=on_day(9))
    plan = planner.send(**outage, status="cancelled", reported_at=on_day(cancelled))
    assert (sum(plan["orders"].get("spare", [])), plan["lost_units"]) == (pytest.approx(spare), 0)


def test_dates_are_those_of_the_zone_in_which_the_files_are_read():
    plan = replayed("zone", "--timezone", "Europe/Berlin")
    [shortage] = plan["shortages"]
    assert (plan["timezone"], plan["as_of"], plan["lost_units"]) == ("Europe/Berlin", "2026-03-02T00:00:00+01:00", 70)
    assert (shortage["starts_at"], shortage["ends_at"]) == ("2026-04-13T00:00:00+02:00", "2026-04-20T00:00:00+02:00")
    assert plan["explanation"].startswith("acme is out from 6 April, and back on 13 April.")


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Los_Angeles", "Pacific/Auckland", "America/Santiago"])
@pytest.mark.parametrize("end", [{"ends_at": "2026-04-08"}, {"duration_days": 34}], ids=str)
def test_a_network_plans_in_any_zone_as_in_utc_across_a_change_of_the_clocks(zone, end):
    def plan_and_orders(**zoned):
        network = bakery(as_of="2026-03-02", lines=[{"id": "oven", "hours_per_day": 24, "closed_on": ["sun"]}], **zoned)
        network["open_orders"] = [{"id": "po", "source": "flour-north", "quantity": 90, "arrives": "2026-03-30"}]
        planner = Planner(network)
        event = parse_event({"event_id": "e", "supplier": "north-mill", "started_at": "2026-03-05", **end})
        plan = planner.send(**json.loads(encode_event(event)))
        return plan["orders"], plan["explanation"], current_orders(planner.state)

    assert plan_and_orders(timezone=zone) == plan_and_orders()


@pytest.mark.parametrize("zone", ["Mars/Olympus", "localtime", "../zone", 7])
def test_an_unknown_zone_is_an_error_in_a_file_and_ignored_in_an_event(zone):
    assert Planner(bakery()).publish(bakery(timezone=zone, periods=9))["timezone"] is None
    with pytest.raises(Rejected, match="timezone"):
        load_chain(bakery(timezone=zone))


@pytest.mark.parametrize(
    ("part", "changes", "cause"),
    [
        ("sources", {}, "motor"),
        ("sources", {"build": {"lead_time_days": 5}}, "motor"),
        ("sources", {"buy-screw": {"lead_time_days": 40}}, "screw"),
        ("sources", {"buy-screw": {"lead_time_days": 0, "closed_on": ["wed"]}}, "motor"),
        ("sources", {"buy-screw": {"capacity_per_day": 0.25}}, "screw"),
        ("demands", {"shop": {"max_wait_days": 0}}, "motor"),
        ("items", {"screw": {"stock": 10}}, "motor"),
    ],
    ids=str,
)
@pytest.mark.parametrize("inputs", [("screw", "motor"), ("motor", "screw")], ids="+".join)
def test_a_shortage_is_put_down_to_what_binds(part, changes, cause, inputs):
    network = example("wrong-cause")
    network["sources"][2]["inputs"] = dict.fromkeys(inputs, 1)
    network[part] = [row | changes.get(row["id"], {}) for row in network[part]]
    assert [shortage["for_want_of"] for shortage in Planner(network).plan["shortages"]] == [cause]


def warnings_of(network, tmp_path):
    (file := tmp_path / "network.json").write_text(json.dumps(network))
    return {
        finding["code"]: finding["text"] for finding in json.loads(replan("chain", "check", file).stdout)["warnings"]
    }


@pytest.mark.parametrize("tiers", [1, 2])
def test_check_says_how_long_customers_wait_beside_a_dearer_source_by_default(tmp_path, tiers):
    network = example("waits")
    if tiers == 2:
        network["items"].append({"id": "boxed"})
        network["sources"].append({"id": "box", "item": "boxed", "inputs": {"pump": 1}})
        network["demands"][0]["item"] = "boxed"
    warning = warnings_of(network, tmp_path)["waits_by_default"]
    assert "up to 36 days before they pay 15 more for it through source spare" in warning
    plan = Planner(network).send(supplier="acme", started_at="2026-03-02", duration_days=60)
    assert plan["deliveries"]["shop"][23:60] == [10] + [0] * 36


@pytest.mark.parametrize("stated", [{"back_order_cost": 150}, {"max_wait_days": 3}, {"lost_sale_cost": None}], ids=str)
def test_check_does_not_warn_of_a_wait_that_is_stated_or_short(tmp_path, stated):
    network = example("waits")
    network["demands"][0] |= stated
    assert warnings_of(network, tmp_path) == {}


@pytest.mark.parametrize(
    ("stock", "demand", "warns"),
    [
        (0, {"per_day": 10}, True),
        (60, {"per_day": 10}, False),
        (0, {"quantity": 70, "due": "2026-03-02"}, True),
        (0, {"quantity": 70, "due": "2026-03-08"}, False),
    ],
    ids=str,
)
def test_a_plan_warns_if_what_arrives_on_sunday_serves_the_days_before(tmp_path, stock, demand, warns):
    network = example(
        "one-day", items=[{"id": "valve", "stock": stock}], demands=[{"id": "d", "item": "valve", **demand}]
    )
    network["open_orders"] = [{"id": "PO-1", "source": "main", "quantity": 70, "arrives": "2026-03-08"}]
    plan = Planner(network).plan
    assert (plan["warnings"], list(warnings_of(network, tmp_path))) == (["used_before_arrival"] * warns,) * 2
    assert ("Open order PO-1 arrives on 8 March, but the plan uses" in plan["explanation"]) is warns


def test_an_order_in_a_week_that_stays_open_is_not_dated_on_a_day_of_the_outage():
    planner = Planner(example("one-day"))
    planner.send(supplier="acme", started_at=on_day(7), duration_days=3, reported_at=on_day(0))
    assert [row.starts_at.day for row in order_rows(planner.state)][:3] == [2, 12, 16]
