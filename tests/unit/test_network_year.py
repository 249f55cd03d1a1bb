"""A factory lives by a network for a year. Its own books must agree with the network's all the way."""

import random
from collections import defaultdict

import pytest

from stream_app import Rejected
from stream_app.delivery.chain_fields import encode_chain
from stream_app.messages.events import encode_definition
from stream_app.messages.network import parse_network
from stream_app.planner.networks.situation import Situation
from tests.support.factory import Factory
from tests.support.networks import Planner, bakery, on_day, realistic_network, shuffled, small_network


def awkward(rng, lots):
    """Weekly, with loops and scarce inputs."""
    while (network := small_network(rng, lots=lots))["period_days"] != 7:
        pass
    demands = [
        {name: value for name, value in one.items() if name not in ("from", "until")} for one in network["demands"]
    ]
    sources = [source | {"lead_time_days": 7 * -(-source["lead_time_days"] // 7)} for source in network["sources"]]
    return network | {"periods": 10 if lots else 16, "demands": demands, "sources": sources, "open_orders": []}


class Year:
    def __init__(self, network, rng):
        self.rng, self.factory, self.planner, self.outages = rng, Factory(network), Planner(network), {}

    def live(self, weeks):
        while self.factory.period < weeks:
            self.factory.follow(self.planner.plan, self.planner.orders, self.rng.choice([1, 1, 1, 2, 3]))
            news = defaultdict(list)
            for make_news in self.rng.sample([self.count, self.change_demand, self.delay], self.rng.randint(0, 3)):
                make_news(news)
            yield self.planner.send(type="update", as_of=self.factory.date(), **news)
            if self.rng.random() < 0.3:
                yield self.place()
            if self.rng.random() < 0.3:
                yield self.report()

    def count(self, news):
        name = self.rng.choice(sorted(self.factory.stock))
        self.factory.stock[name] = max(self.factory.stock[name], 0) * self.rng.choice([0, 0.5, 0.9]) + self.rng.choice(
            [0, 7]
        )
        news["items"].append({"id": name, "stock": self.factory.stock[name]})

    def change_demand(self, news):
        known = self.rng.choice(list(self.factory.demands.values()))
        if "per_day" in known and self.rng.random() < 0.6:
            known["per_day"] = self.rng.randint(1, 15)
            news["demands"].append({"id": known["id"], "per_day": known["per_day"]})
        else:
            name, due = f"order-{self.factory.period}", self.factory.date(self.rng.randint(0, 6))
            demand = {"id": name, "item": known["item"], "quantity": self.rng.randint(5, 90), "due": due}
            self.factory.demands[name] = demand | {"lost_sale_cost": known["lost_sale_cost"], "max_wait_days": 21}
            news["demands"].append(self.factory.demands[name])

    def delay(self, news):
        if names := [name for name in self.factory.coming if isinstance(name, str)]:
            name, weeks = self.rng.choice(names), self.rng.randint(1, 3)
            item, quantity, period = self.factory.coming[name]
            self.factory.coming[name] = item, quantity, period + weeks
            arrives = self.factory.date(period + weeks - self.factory.period)
            news["open_orders"].append({"id": name, "arrives": arrives, "under_way": True})

    def place(self):
        before = self.planner.orders
        rows = self.rng.sample(before[:12], min(len(before), 3))
        for row in rows:
            self.factory.place(row)
        plan = self.planner.send(type="update", as_of=self.factory.date(), open_orders=rows)
        left = {row["id"]: pytest.approx(row["quantity"]) for row in before if row not in rows}
        assert {row["id"]: row["quantity"] for row in self.planner.orders} == left
        return plan

    def report(self):
        date, name = self.factory.date, f"outage-{self.factory.period}"
        supplier = self.rng.choice(
            sorted({one["supplier"] for one in self.factory.sources.values() if "supplier" in one})
        )
        start = self.rng.choice([0, 0, 2])
        outage = {"outage_id": name, "supplier": supplier, "capacity_left": self.rng.choice([0, 0, 0.5])}
        self.outages[name] = outage | {"started_at": date(start), "ends_at": date(start + self.rng.randint(1, 5))}
        return self.planner.send(**self.outages[name], reported_at=date())

    def check_books(self):
        network, factory = self.planner.network, self.factory
        sources, on_order = {source["id"]: source for source in network["sources"]}, defaultdict(float)
        for order in network.get("open_orders", []):
            on_order[sources[order["source"]]["item"]] += order["quantity"]
        for item in network["items"]:
            name = item["id"]
            assert item.get("stock", 0) == pytest.approx(factory.stock[name], abs=1e-3), name
            assert on_order[name] == pytest.approx(factory.on_order()[name], abs=1e-3), name
        waiting = {demand["id"]: demand.get("waiting", 0) for demand in network.get("demands", [])}
        for name, units in factory.waiting.items():
            assert waiting.get(name, 0) == pytest.approx(units, abs=1e-3), name

    def cold_plan(self):
        cold, as_of = Planner(self.planner.network), self.factory.date()
        for outage in self.outages.values():
            if outage["ends_at"] > as_of:
                cold.send(**outage, reported_at=as_of)
        return cold.plan


@pytest.mark.parametrize("seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 30))])
def test_no_unit_is_lost_or_made_up_and_each_plan_is_as_good_as_a_cold_one(seed):
    rng = random.Random(seed)
    year = Year(shuffled(realistic_network(15, seed, periods=20), rng) if seed % 4 == 0 else awkward(rng, False), rng)
    for plan in year.live(52):
        year.check_books()
        assert plan["costs"]["total"] == pytest.approx(year.cold_plan()["costs"]["total"], rel=0.001)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
def test_no_unit_is_lost_or_made_up_with_lots(seed):
    rng = random.Random(seed)
    year = Year(awkward(rng, True), rng)
    for _ in year.live(52 if seed else 20):
        year.check_books()


@pytest.mark.slow
def test_the_state_stays_level_over_a_thousand_daily_rolls():
    planner, sizes = Planner(bakery(periods=30)), []
    for day in range(1, 1_001):
        planner.update(day, items=[{"id": "flour", "stock": 2_900 + day % 200}])
        stored = encode_chain("bakery", planner.state)
        sizes.append(len(stored["state:bakery"]) + len(stored["chain:bakery"]))
    assert planner.plan["as_of"][:10] == on_day(1_000)[:10]
    assert max(sizes[900:]) < 1.1 * max(sizes[100:200])


def anything(rng, planner, now):
    """An event at any time of day. It may be late, or make no sense."""
    network, orders = planner.network, planner.orders
    days, kind = network.get("period_days", 1), rng.random()
    if kind < 0.25:
        start, supplier = now + rng.choice([-4, -1.5, 0, 2]) * days, rng.choice(network["sources"])["supplier"]
        end = rng.choice([None, on_day(start + rng.choice([0.25, 1, 2.5, 6]) * days)])
        state = {
            "status": rng.choice(["open", "open", "resolved", "cancelled"]),
            "capacity_left": rng.choice([0, 0, 0.4]),
        }
        dates = {"started_at": on_day(start), "ends_at": end, "reported_at": on_day(now + rng.choice([0, 0, days]))}
        return {
            "outage_id": f"o{rng.randrange(3)}",
            **rng.choice([{"supplier": supplier}, {"line_id": "l0"}]),
            **state,
            **dates,
        }
    if kind < 0.35:
        as_of = rng.choice([network["as_of"], on_day(now), on_day(now // days * days)])
        return {"type": "network", "network": shuffled(network, rng) | {"as_of": as_of, "periods": rng.randint(6, 12)}}
    order = rng.choice([*network.get("open_orders", []), *orders[:4], {"id": "po0"}])["id"]
    news = [
        {"items": [{"id": rng.choice(network["items"])["id"], "stock": rng.choice([0, 40])}]},
        {"sources": [{"id": rng.choice(network["sources"])["id"], "lead_time_days": rng.choice([0, 1.5, 3]) * days}]},
        {"demands": [{"id": "d0", "waiting": rng.choice([None, 25])}]},
        {
            "open_orders": [
                {"id": order, **rng.choice([{"arrives": on_day(now + 2)}, {"received": 9}, {"quantity": 0}])}
            ]
        },
        {"open_orders": orders[:5]},
        {"remove": {"open_orders": [order]}},
        {},
    ]
    return {"type": "update", "as_of": on_day(now), **rng.choice(news), **rng.choice(news)}


def check_after_any_events(rng, network, count):
    planner, now = Planner(network), 0
    for _ in range(count):
        now += rng.choice([0, 0.25, 0.5, 1, 1]) * network["period_days"]
        try:
            planner.send(**anything(rng, planner, now))
        except Rejected as rejection:
            assert rejection.code in ("invalid_field", "too_old")
        assert not Situation.of(planner.state).balances.impossible_parts().any()
        assert encode_definition(parse_network(planner.network)) == planner.state.definition


@pytest.mark.parametrize(
    "seed", [*range(6), 102, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(6, 60))]
)
def test_after_any_events_the_plan_can_be_carried_out_and_the_network_can_be_published_again(seed):
    rng = random.Random(seed)
    network = small_network(rng, lots=seed % 6 == 5) | ({"timezone": "America/New_York"} if seed % 3 else {})
    errors = {"with_estimate": [{"ratios": [0.5, 1, 4]}], "without_estimate_days": [1, 5, 20]}
    network |= {"estimate_errors": errors} if seed % 4 in (1, 2) else {}
    check_after_any_events(rng, network, 12 if seed % 6 == 5 else 30)
