"""One small network for each rule of updates, with a result that can be checked by hand."""

import json

import pytest

from stream_app import Rejected, load_chain
from stream_app.messages.decode import decode_event, parse_event
from stream_app.messages.events import encode_event
from stream_app.planner.networks import prepared
from tests.support.networks import Planner, bakery, on_day
from tests.support.offline import Replay
from tests.support.servers import ROOT
from tests.unit.test_network_examples import by_period


def valves(source=(), demand=(), stock=20, **changes):
    """Sells 10 a day, and buys them two days ahead."""
    main = {"id": "main", "item": "valve", "supplier": "acme", "unit_cost": 10, "lead_time_days": 2}
    return {
        "chain_id": "valves",
        "as_of": on_day(0),
        "periods": 30,
        "items": [{"id": "valve", "stock": stock}],
        "sources": [main | dict(source)],
        "demands": [{"id": "shop", "item": "valve", "per_day": 10} | dict(demand)],
    } | changes


def one_order(arrives=4, **changes):
    """100 are due on day 5, and are on order."""
    network = valves(
        stock=0, open_orders=[{"id": "PO-1", "source": "main", "quantity": 100, "arrives": on_day(arrives)}]
    )
    return network | {"demands": [{"id": "sale", "item": "valve", "quantity": 100, "due": on_day(5)}]} | changes


def acme_out(start, end, reported, **fields):
    dates = {"started_at": on_day(start), "ends_at": end and on_day(end), "reported_at": on_day(reported)}
    return {"outage_id": "fire", "supplier": "acme", **dates, **fields}


def stock(planner):
    return {item["id"]: item.get("stock", 0) for item in planner.network["items"]}


def open_orders(planner):
    """With the date that the plan expects."""
    slipped = planner.plan["slipped_orders"]
    return {
        order["id"]: (order["quantity"], slipped.get(order["id"], [order])[-1]["arrives"][5:10])
        for order in planner.network.get("open_orders", [])
    }


def roastery_with_packs():
    network = json.loads(load_chain(ROOT / "examples/network.yaml").model_dump_json(exclude_defaults=True))
    packs = {
        "import-beans": {"minimum_order": 3000, "order_multiple": 60},
        "spot-beans": {"order_multiple": 60},
        "buy-bags": {"minimum_order": 10_000, "order_multiple": 1000},
        "roast": {"order_multiple": 25},
        "pack-espresso": {"order_multiple": 12},
        "pack-filter": {"order_multiple": 24},
    }
    return network | {
        "period_days": 7,
        "periods": 20,
        "sources": [one | packs[one["id"]] for one in network["sources"]],
    }


def test_a_tick_follows_the_plan_and_keeps_the_length_of_the_horizon():
    planner = Planner(valves(stock=50))
    listed = planner.orders
    plan = planner.update(5)
    assert (plan["as_of"], plan["periods"], plan["version"], plan["actions"]) == ("2026-03-07T00:00:00Z", 30, 2, [])
    assert stock(planner) == {"valve": 0}
    assert open_orders(planner) == {"main@2026-03-05": (10, "03-07"), "main@2026-03-06": (10, "03-08")}
    assert [row["id"] for row in listed[:3]] == [*open_orders(planner), planner.orders[0]["id"]]


def test_what_was_in_transit_goes_on_arriving_as_it_did():
    planner = Planner(valves({"lead_time_days": 4, "in_transit": 40}, stock=0))
    assert planner.update(1)["orders"]["main"][:3] == [10, 10, 10]
    assert sorted(open_orders(planner).values()) == [(10, f"03-0{day}") for day in (3, 4, 5, 6)]


def test_entries_merge_field_by_field_null_resets_and_a_new_id_adds():
    planner = Planner(valves({"capacity_per_day": 5}))
    spare = {"id": "spare", "item": "valve", "supplier": "bolt", "unit_cost": 12}
    planner.update(0, sources=[{"id": "main", "unit_cost": 9, "capacity_per_day": None}, spare])
    assert planner.network["sources"] == [valves({"unit_cost": 9})["sources"][0], spare]
    assert planner.update(0, remove={"sources": ["main"]})["orders"].keys() == {"spare"}


def test_a_supplier_that_an_update_adds_gets_its_outages():
    spare = {"id": "spare", "item": "valve", "supplier": "bolt", "unit_cost": 12}
    replay = Replay(
        {"type": "network", "event_id": "n", "chain_id": "valves", "network": valves()},
        {"type": "update", "event_id": "u", "chain_id": "valves", "as_of": on_day(0), "sources": [spare]},
    )
    assert len(replay.apply({"event_id": "e", "supplier": "bolt", "started_at": on_day(1)})) == 1


def test_a_count_replaces_the_projected_stock():
    planner = Planner(valves(stock=100))
    assert by_period(planner.update(3, items=[{"id": "valve", "stock": 45}])["orders"])["main"][2] == 5
    assert stock(planner) == {"valve": 45}


def test_a_count_within_a_period_does_not_count_its_first_days_twice():
    planner = Planner(valves({"lead_time_days": 7}, stock=100, period_days=7, periods=8))
    before = planner.plan["orders"]
    plan = planner.update(3, items=[{"id": "valve", "stock": 70}])
    assert (plan["as_of"], plan["orders"], stock(planner)) == ("2026-03-02T00:00:00Z", before, {"valve": 100})
    assert planner.update(3, items=[{"id": "valve", "stock": 60}])["orders"]["main"][0] == before["main"][0] + 10


def test_a_count_within_a_period_includes_the_orders_that_were_due_before_its_day():
    orders = [{"id": f"PO-{day}", "source": "main", "quantity": 50, "arrives": on_day(day)} for day in (1, 3)]
    planner = Planner(valves({"lead_time_days": 7}, stock=100, period_days=7, periods=8, open_orders=orders))
    before = planner.plan["orders"]
    assert planner.update(3, items=[{"id": "valve", "stock": 120}])["orders"] == before
    assert list(open_orders(planner)) == ["PO-3"]


def test_the_days_of_a_period_that_have_passed_have_no_capacity_left():
    planner = Planner(valves({"lead_time_days": 7, "capacity_per_day": 20}, stock=70, period_days=7, periods=8))
    rush = {"id": "rush", "item": "valve", "quantity": 500, "due": on_day(8)}
    assert planner.update(5, demands=[rush])["orders"]["main"][0] == 5 * 10 + 2 * 20


def test_customers_who_wait_go_on_waiting_but_no_longer_than_they_would():
    planner = Planner(valves({"lead_time_days": 0}, {"max_wait_days": 4}, stock=0))
    lost = planner.send(**acme_out(0, 9, 0))["lost_units"]
    plan = planner.update(7)
    assert (lost, planner.network["demands"][0]["waiting"], plan["lost_units"], plan["late_units"]) == (50, 20, 0, 40)
    assert plan["actions"] == []
    assert planner.send(**acme_out(0, 11, 7))["lost_units"] == 20


def test_a_single_quantity_goes_once_it_is_served_and_comes_back_if_it_was_not():
    planner = Planner(one_order())
    planner.update(7)
    assert "demands" not in planner.network
    plan = planner.update(8, demands=[{"id": "sale", "due": on_day(12)}])
    assert (by_period(plan["deliveries"]), plan["orders"]) == ({"sale": {4: 100}}, {})


@pytest.mark.parametrize("ticks", [[], [5]], ids=["in the same update", "after a tick"])
def test_an_order_that_a_roll_took_to_have_come_can_still_be_late(ticks):
    planner = Planner(one_order(demands=[{"id": "sale", "item": "valve", "quantity": 100, "due": on_day(9)}]))
    for day in ticks:
        planner.update(day)
    plan = planner.update(6, open_orders=[{"id": "PO-1", "arrives": on_day(8)}])
    assert (stock(planner), open_orders(planner), plan["orders"]) == ({"valve": 0}, {"PO-1": (100, "03-10")}, {})


def test_a_customer_cannot_have_been_served_from_an_order_that_is_late():
    planner = Planner(one_order())
    plan = planner.update(7, open_orders=[{"id": "PO-1", "arrives": on_day(8)}])
    assert (planner.network["demands"][0]["waiting"], by_period(plan["deliveries"])) == (100, {"sale": {1: 100}})


def test_if_an_earlier_roll_has_used_the_goods_up_the_plan_asks_for_a_count():
    planner = Planner(one_order())
    planner.update(7)
    plan = planner.update(7, open_orders=[{"id": "PO-1", "arrives": on_day(8)}])
    assert (plan["warnings"], "Count valve" in plan["explanation"]) == (["stock_in_doubt"], True)


def test_receiving_moves_units_from_the_order_into_stock():
    planner = Planner(one_order())
    planner.update(2, open_orders=[{"id": "PO-1", "received": 60}])
    assert (stock(planner), open_orders(planner)) == ({"valve": 60}, {"PO-1": (40, "03-06")})
    planner.update(5, open_orders=[{"id": "PO-1", "received": 40}])
    assert (stock(planner), open_orders(planner)) == ({"valve": 100}, {})


def test_removing_an_order_that_has_come_keeps_its_goods():
    planner = Planner(one_order())
    planner.update(5)
    planner.update(5, remove={"open_orders": ["PO-1"]})
    assert stock(planner) == {"valve": 100}


def test_a_work_order_that_has_started_does_not_take_its_inputs_again_when_it_is_late():
    network = valves({"inputs": {"steel": 1}, "lead_time_days": 3}, stock=30)
    network["items"].append({"id": "steel", "stock": 1000})
    planner = Planner(network)
    planner.update(1, open_orders=[{"id": "main@2026-03-02", "arrives": on_day(20)}])
    planner.update(25)
    assert stock(planner)["steel"] == 1000 - 25 * 10


@pytest.mark.parametrize(
    "network", [bakery(), roastery_with_packs(), bakery(as_of="2026-03-02T06:00", timezone="Asia/Tokyo")]
)
@pytest.mark.parametrize("form", [dict, lambda row: {"id": row["id"]}], ids=["whole rows", "ids alone"])
def test_placing_orders_changes_nothing_else(network, form):
    planner = Planner(network)
    planner.send(
        material=network["items"][0]["id"],
        started_at=on_day(3),
        ends_at=on_day(30),
        capacity_left=0.5,
        reported_at=on_day(-1),
    )
    before, listed = planner.plan, planner.orders
    plan = planner.send(type="update", as_of=before["as_of"], open_orders=[form(row) for row in listed[:40:2]])
    assert [row | {"plan_version": 0} for row in planner.orders] == [
        row | {"plan_version": 0} for row in listed if row not in listed[:40:2]
    ]
    assert (plan["deliveries"], plan["slipped_orders"], plan["actions"]) == (
        before["deliveries"],
        before["slipped_orders"],
        [],
    )


@pytest.mark.parametrize(("before", "after", "steel"), [(5, 1, 1000), (1, 5, 900)])
def test_a_new_lead_time_does_not_change_whether_a_work_order_has_had_its_inputs(before, after, steel):
    network = one_order(items=[{"id": "valve"}, {"id": "steel", "stock": 1000}])
    network["sources"][0] |= {"inputs": {"steel": 1}, "lead_time_days": before}
    planner = Planner(network)
    planner.update(0, sources=[{"id": "main", "lead_time_days": after}])
    planner.update(10)
    assert stock(planner)["steel"] == steel


def test_the_order_list_can_be_pasted_into_a_network():
    planner = Planner(bakery())
    pasted = Planner(bakery(open_orders=planner.orders))
    assert (pasted.plan["orders"], pasted.plan["deliveries"]) == ({}, planner.plan["deliveries"])


def test_no_replan_moves_a_placed_order_and_more_for_its_day_gets_another_id():
    planner = Planner(valves())
    planner.update(0, open_orders=planner.orders[:1])
    planner.update(0, demands=[{"id": "shop", "per_day": 0}])
    assert open_orders(planner) == {"main@2026-03-02": (10, "03-04")}
    planner.update(0, demands=[{"id": "shop", "per_day": 12}])
    assert (planner.orders[0]["id"], planner.orders[0]["quantity"]) == ("main@2026-03-02#2", 6)


def test_a_refused_order_is_not_proposed_again():
    planner = Planner(valves())
    assert planner.update(0, open_orders=[{"id": "main@2026-03-04", "quantity": 0}])["orders"]["main"][:4] == [
        10,
        20,
        0,
        10,
    ]
    planner.update(3)
    assert "main@2026-03-04" not in open_orders(planner)


def test_an_outage_with_no_end_lasts_through_a_roll_and_nothing_is_taken_to_have_come_from_it():
    planner = Planner(valves())
    planner.send(**acme_out(0, None, 0))
    plan = planner.update(14)
    assert (plan["warnings"], plan["orders"]["main"][:7], open_orders(planner)) == (["end_assumed"], [0] * 7, {})
    assert planner.network["demands"][0]["waiting"] == 120


@pytest.mark.parametrize("days", [[21], [1, 2, 9, 14, 15, 21]])
def test_an_order_that_an_outage_delayed_stays_delayed_until_its_date_is_changed(days):
    order = {"id": "PO-1", "source": "main", "quantity": 100, "arrives": "2026-04-03"}
    planner = Planner(valves({"lead_time_days": 30}, periods=70, open_orders=[order]))
    planner.send(**acme_out(0, 14, 0))
    for day in days:
        assert not [action for action in planner.update(day)["actions"] if action["kind"].startswith("open_order")]
        assert open_orders(planner)["PO-1"] == (100, "04-15")
    planner.update(21, open_orders=[order])
    assert open_orders(planner)["PO-1"] == (100, "04-15")
    planner.update(21, open_orders=[{"id": "PO-1", "arrives": "2026-04-10"}])
    assert open_orders(planner)["PO-1"] == (100, "04-10")


def test_a_held_order_comes_sooner_if_the_outage_is_cut_short_after_a_roll():
    planner = Planner(one_order(arrives=3))
    planner.send(**acme_out(0, 20, 0))
    planner.update(6)
    planner.send(**acme_out(0, 8, 7))
    assert open_orders(planner) == {"PO-1": (100, "03-12")}


def test_a_partial_outage_lets_its_share_through_only_once():
    planner = Planner(one_order(arrives=3, demands=[]))
    planner.send(**acme_out(0, 20, 0, capacity_left=0.4))
    for day in range(1, 10):
        planner.update(day)
    assert (stock(planner), open_orders(planner)) == ({"valve": 40}, {"PO-1": (60, "03-24")})


def test_a_late_report_delays_the_orders_that_a_roll_only_assumed_once():
    planner = Planner(valves(items=[{"id": "valve", "stock": 120, "safety_stock": 100}]))
    for day in range(1, 7):
        planner.update(day)
    plan = planner.send(**acme_out(3, 10, 6))
    late = {f"main@2026-03-0{day}": (10, "03-14") for day in (5, 6, 7)}
    assert (open_orders(planner), stock(planner), plan["warnings"]) == (late, {"valve": 90}, [])
    planner.send(**acme_out(3, 10, 6.5))
    planner.update(11)
    assert open_orders(planner).items() >= late.items()
    assert stock(planner) == {"valve": 40}


def test_twelve_weeks_of_the_roastery_with_packs_change_no_order_in_the_next_four():
    planner = Planner(roastery_with_packs())
    for week in range(1, 13):
        before, plan = planner.plan, planner.update(7 * week)
        assert {name: row[:4] for name, row in plan["orders"].items()} == {
            name: row[1:5] for name, row in before["orders"].items()
        }
        assert (plan["actions"], plan["lost_units"], plan["late_units"]) == ([], 0, 0)


def test_a_new_item_that_nothing_uses_is_pointed_out():
    plan = Planner(valves()).update(0, items=[{"id": "vlave", "stock": 5}])
    assert (plan["warnings"], "vlave" in plan["explanation"]) == (["unused_item"], True)


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({"items": [{"id": "valve", "stock": -5}]}, "items[0].stock", "'valve'"),
        ({"items": [{"id": "valve", "stok": 5}]}, "items[0].stok", "'valve'"),
        ({"items": [{"id": "valve"}, {"id": "valve"}]}, "items[1].id", "twice"),
        ({"item": [{"id": "valve", "stock": 5}]}, "items", "would be ignored"),
        ({"periods": 90}, "periods", "Publish"),
        ({"demands": [{"id": "web", "item": "vlave", "per_day": 1}]}, "demands[0].item", "'vlave' in 'web'"),
        ({"demands": [{"id": "shop", "quantity": 5}]}, "demands[0].quantity", "in 'shop'"),
        ({"sources": [{"id": "mian", "unit_cost": 1}, {"id": "x"}]}, "sources[0].item", "'mian'"),
        ({"sources": [{"id": "main", "item": None}]}, "sources[0].item", "null in 'main'"),
        ({"sources": [{"id": "main", "inputs": {"valve": 0.5}}]}, "sources[0].inputs", "from nothing"),
        ({"open_orders": [{"id": "PO-9", "arrives": "2026-04-01"}]}, "open_orders[0].source", "'PO-9'"),
        ({"remove": {"items": ["valve"]}}, "remove.items[0]", "'main' among the sources still has it in item"),
        ({"remove": {"open_orders": ["PO-9"]}}, "remove.open_orders[0]", "'PO-9'"),
        ({"as_of": on_day(1)}, "as_of", "has moved on to 2026-03-04"),
        ({"as_of": on_day(32)}, "as_of", "Publish the whole network"),
        ({"as_of": None}, "as_of", "missing"),
    ],
)
def test_a_bad_update_names_its_list_id_and_field_and_changes_nothing(fields, field, words):
    planner = Planner(valves())
    planner.update(2)
    state = planner.state
    with pytest.raises(Rejected) as caught:
        planner.send(**{"type": "update", "as_of": on_day(5)} | fields)
    assert (caught.value.field, planner.state) == (field, state)
    assert words in caught.value.reason


def test_an_update_for_one_of_the_papers_chains_is_rejected_by_name():
    replay = Replay.of_paper_chain({"type": "update", "event_id": "u", "chain_id": "paper", "as_of": on_day(0)})
    [rejection] = replay.rejections
    assert (rejection.code, "'paper' is a chain of the paper's kind" in rejection.reason) == ("wrong_form", True)


def test_a_repeat_changes_nothing_and_other_content_under_its_id_is_a_conflict():
    planner, count = Planner(valves()), {"event_id": "u", "items": [{"id": "valve", "stock": 5}]}
    planner.update(1, **count)
    planner.update(2)
    assert planner.update(1, **count, sent_by="erp") is None
    with pytest.raises(Rejected, match="other content"):
        planner.update(3, **count)


def test_an_update_keeps_its_nulls_and_its_local_times_when_it_is_sent_on():
    lists = {"demands": [{"id": "shop", "until": None, "from": "2026-03-05"}], "remove": {"lines": ["x"]}}
    event = parse_event({"type": "update", "event_id": "u", "chain_id": "c", "as_of": "2026-03-04", **lists})
    again = decode_event(encode_event(event))
    assert again.demands[0].stated.keys() == {"id", "until", "from"}
    assert (encode_event(again), b"Z" in encode_event(again)) == (encode_event(event), False)


def test_a_worker_that_has_restarted_gives_the_same_bytes(monkeypatch):
    def plans(restarting):
        planner = Planner(bakery())
        for day, fields in enumerate([{}, {"items": [{"id": "flour", "stock": 900}]}] * 3):
            if restarting:
                monkeypatch.setattr(prepared, "_cache", {})
            yield planner.update(day // 2 * 3.25, **fields), planner.state

    assert list(plans(False)) == list(plans(True))
