"""Random networks and awkward reports, judged by an auditor that shares no code with the planner."""

import json
import pickle
import random

import msgspec
import pytest

from stream_app.messages.network_plan import NetworkPlan
from stream_app.model.network import reach
from stream_app.planner.networks import prepared
from stream_app.planner.networks.memory import NetworkMemory
from stream_app.planner.networks.views import current_plan
from tests.support.network_auditor import Auditor, entry
from tests.support.networks import Planner, awkward_reports, small_network


def audited_plans(network, reports):
    """Each plan with the auditor as it then stands, after checking its rules, its cost and its past."""
    planner, auditor, while_open = Planner(network), Auditor(network), {}
    normal_cost = planner.plan["costs"]["total"]
    for report in (None, *reports):
        previous, limits = planner.plan, past_limits(auditor)
        plan = planner.plan if report is None else planner.send(**report)
        assert plan["open_from"] == (0 if report is None else auditor.report(report))
        NetworkPlan.model_validate(plan)
        total = plan["costs"]["total"]
        assert total == pytest.approx(auditor.audit(plan), rel=1e-6, abs=1e-3)
        assert total == pytest.approx(sum(plan["costs"].values()) - total, rel=1e-8, abs=1e-5)
        assert plan["extra_cost"] == pytest.approx(total - normal_cost, abs=1e-5 + 1e-9 * total)

        is_late = past_limits(auditor)[: plan["open_from"]] != limits[: plan["open_from"]]
        for key in entries(auditor):
            table, name, period = key
            if period >= plan["open_from"]:
                has_begun = period * auditor.length < auditor.now
                while_open[key] = entry(plan, *key) + has_begun * while_open.get(key, 0)
            elif not is_late:
                assert entry(plan, *key) == entry(previous, *key), key
            elif table != "lost":
                so_far = [(table, name, earlier) for earlier in range(period + 1)]
                assert sum(entry(plan, *one) - while_open[one] for one in so_far) <= 1e-4, key
        if is_late:
            assert_no_cut_is_needless(auditor, plan, previous)
        yield plan, auditor


def entries(auditor):
    tables = {"orders": auditor.sources, "deliveries": auditor.demands, "lost": auditor.demands}
    return [(table, row["id"], period) for table, rows in tables.items() for row in rows for period in auditor.periods]


def past_limits(auditor):
    booked = auditor.booked()
    return [
        [auditor.capacity_left(source, period, booked) for source in auditor.sources]
        + [booked["started", source["id"], period] for source in auditor.sources]
        + [auditor.hours(line, period) for line in auditor.lines.values()]
        + [booked["stock", item["id"], period] for item in auditor.items]
        for period in auditor.periods
    ]


def assert_no_cut_is_needless(auditor, plan, previous):
    """Whatever fell could not have been larger in its own period, whatever that would have meant for later ones."""

    def has_fallen(table, name, period):
        before, now = ([entry(one, table, name, earlier) for earlier in range(period + 1)] for one in (previous, plan))
        return now[-1] < before[-1] - 1e-4 and sum(now) < sum(before) - 1e-4

    booked, stock = auditor.booked(plan), {item["id"]: item["stock"] for item in auditor.items}
    owed = dict.fromkeys((demand["id"] for demand in auditor.demands), 0)
    for period in range(plan["open_from"]):
        for item in auditor.items:
            moves = auditor.movements(item, period).items()
            stock[item["id"]] += booked["stock", item["id"], period] + sum(
                entry(plan, *key) * units for key, units in moves
            )
        for demand in auditor.demands:
            key = "deliveries", demand["id"], period
            owed[demand["id"]] += auditor.wanted(demand, period) - entry(plan, *key)
            if has_fallen(*key):
                assert min(stock[demand["item"]], owed[demand["id"]]) < 1e-3, key
            owed[demand["id"]] -= entry(plan, "lost", demand["id"], period)
        for source in auditor.sources:
            key = "orders", source["id"], period
            in_lots = source.get("minimum_order") or source.get("order_multiple") or source.get("setup_hours")
            if has_fallen(*key) and not in_lots:
                room = [
                    auditor.capacity_left(source, period, booked) - entry(plan, *key),
                    *map(stock.get, source["inputs"]),
                ]
                if line := auditor.lines.get(source.get("line")):
                    on_it = [other for other in auditor.sources if other.get("line") == line["id"]]
                    used = sum(entry(plan, "orders", other["id"], period) * other["hours_per_unit"] for other in on_it)
                    used += sum(o.get("setup_hours", 0) for o in on_it if entry(plan, "orders", o["id"], period))
                    room.append(auditor.hours(line, period) - used - booked["hours", line["id"], period])
                assert min(room) < 1e-3, key


def allowance(plan):
    """What a plan may pay for putting customers before safety stock."""
    return (plan["costs"]["shortfall"] + plan["costs"]["final_shortfall"]) * (plan["deliveries"] != {})


def assert_same_cost(plan, other):
    """Where customers are equally dear to miss, the choice among them can change the cost of missing safety stock."""
    doubt = abs(plan["costs"]["shortfall"] - other["costs"]["shortfall"]) * bool(plan["shortages"])
    assert abs(plan["costs"]["total"] - other["costs"]["total"]) <= 1e-3 + 1e-5 * plan["costs"]["total"] + doubt


def assert_is_the_best(plan, auditor):
    """It is the cheapest of all, or the cheapest with the deliveries that would be best with no safety stock."""
    close, least, total = {"rel": 1e-5, "abs": 2e-3}, auditor.optimum(plan), plan["costs"]["total"]
    assert max(total - allowance(plan), plan["lower_bound"]) <= least * (1 + 1e-5) + 2e-3
    # Those who wait for nothing are also served from safety stock that is only kept for others.
    wait_for_nothing = any(one.get("back_order_cost") == 0 != one.get("max_wait_days") for one in auditor.demands)
    if total != pytest.approx(least, **close) and not wait_for_nothing:
        as_served = {"plan": plan, "fixed": ("deliveries", "lost")}
        without = auditor.optimum(plan, safety_stock=False)
        assert auditor.optimum(**as_served, safety_stock=False) == pytest.approx(without, **close)
        assert total - plan["costs"]["shortfall"] <= auditor.optimum(**as_served) * (1 + 1e-5) + 2e-3


@pytest.mark.parametrize("seed", range(15))
def test_every_plan_keeps_the_rules_and_the_past_and_none_is_cheaper(seed):
    rng = random.Random(seed)
    network = small_network(rng)
    for plan, auditor in audited_plans(network, awkward_reports(rng, network)):
        assert_is_the_best(plan, auditor)


@pytest.mark.parametrize("seed", range(100, 112))
def test_solving_only_what_a_change_reaches_finds_the_optimum_of_the_whole(seed):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reach, "AS_GOOD_AS_ALL", 1)  # Or networks as small as these would mostly be solved whole.
        test_every_plan_keeps_the_rules_and_the_past_and_none_is_cheaper(seed)


def rescaled(network, rng):
    """The same network with each item counted in a unit of its own, so that quantities run from 0.001 to 1e9."""
    network = json.loads(json.dumps(network))
    unit = {item["id"]: rng.choice([1e-3, 1e-3, 1, 1e3, 1e7]) for item in network["items"]}
    made = {source["id"]: source["item"] for source in network["sources"]}
    quantities = ("stock", "safety_stock", "capacity_per_day", "in_transit", "per_day", "quantity")
    prices = ("value", "holding_cost", "shortfall_cost", "unit_cost", "lost_sale_cost", "back_order_cost")
    for part in ("items", "sources", "demands", "open_orders"):
        for row in network[part]:
            scale = unit[row.get("item") or made.get(row.get("source")) or row["id"]]
            row |= {field: row[field] * scale for field in quantities if field in row}
            row |= {field: row[field] / scale for field in (*prices, "hours_per_unit") if field in row}
            if "inputs" in row:
                row["inputs"] = {name: units * unit[name] / scale for name, units in row["inputs"].items()}
    return network


@pytest.mark.parametrize("seed", range(15))
def test_quantities_from_a_thousandth_to_a_billion_in_one_network_give_the_same_costs(seed):
    rng = random.Random(seed)
    network = small_network(rng)
    report = next(awkward_reports(rng, network)) | {"status": "open", "reported_at": network["as_of"]}
    plain, wide = Planner(network), Planner(scaled := rescaled(network, rng))
    assert_same_cost(plain.plan, wide.plan)
    assert_same_cost(plain.send(**report), wide.send(**report))
    planner, auditor = Planner(scaled), Auditor(scaled)
    for report in awkward_reports(rng, scaled):
        auditor.report(report)
        plan = planner.send(**report)
        assert plan["costs"]["total"] == pytest.approx(auditor.audit(plan), rel=1e-5, abs=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_plans_are_the_same_bytes_when_caches_are_lost_and_the_state_is_stored(seed, monkeypatch):
    rng = random.Random(seed)
    network = small_network(rng, lots=seed % 2)
    steady, restarted = Planner(network), Planner(network)
    for report in awkward_reports(rng, network):
        steady.send(**report)
        monkeypatch.setattr(prepared, "_cache", {})
        memory = msgspec.msgpack.decode(msgspec.msgpack.encode(restarted.state.memory), type=NetworkMemory)
        restarted.state = pickle.loads(pickle.dumps(msgspec.structs.replace(restarted.state, memory=memory)))
        restarted.send(**report)
        assert restarted.state == steady.state
        assert json.loads(current_plan(restarted.state)) == restarted.plan == steady.plan
