"""Networks for tests and benchmarks: the bakery, realistic ones of any size, and small awkward ones."""

import json
import math
import random
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path

from pydantic_core import to_json

from stream_app.adapters.files.order_sheets import current_orders
from stream_app.messages.decode import parse_event
from stream_app.messages.network import parse_network
from stream_app.planner.decide import decide, initial_state
from stream_app.planner.networks.views import current_plan

AS_OF = datetime(2026, 3, 2, tzinfo=UTC)


def bakery(**changes):
    return json.loads((Path(__file__).parents[1] / "fixtures/bakery.json").read_text()) | changes


def on_day(days):
    return (AS_OF + timedelta(days=days)).isoformat()


def update_event(chain_id, days, **lists):
    return {"type": "update", "event_id": f"u-{days}", "chain_id": chain_id, "as_of": on_day(days), **lists}


class Planner:
    """One network and the events that it has seen. `plan` is the latest, as a subscriber reads it."""

    def __init__(self, network):
        self.chain_id, self._numbers = network["chain_id"], count(1)
        self.state = initial_state(parse_network(network))
        self.plan = json.loads(current_plan(self.state))

    def send(self, **fields):
        """The event's plan, if it has one."""
        event = parse_event({"event_id": f"e-{next(self._numbers)}", "chain_id": self.chain_id, **fields})
        self.state, plans = decide(self.state, event)
        if not plans:
            return None
        [self.plan] = map(json.loads, plans)
        return self.plan

    def publish(self, network):
        return self.send(type="network", network=network)

    def update(self, days, **fields):
        return self.send(type="update", as_of=on_day(days), **fields)

    @property
    def network(self):
        """As a user would fetch it."""
        return json.loads(self.state.definition)

    @property
    def orders(self):
        """The rows of the order list, as JSON has them."""
        return json.loads(to_json([order._asdict() for order in current_orders(self.state)]))


def realistic_network(items, seed=0, *, periods=30, lots=False, chain_id=None):
    """A manufacturer with about `items` items, which meets all demand on time as long as nothing is out.

    Each family of products has bought parts, sub-assemblies, products made on a line, and two warehouses. Families
    share common parts, suppliers and lines, so the whole is connected. A third of the parts have a second source.
    """
    rng = random.Random(seed)
    families = max(1, round(items / 50))
    size = items / families
    sources, demands = [], []

    def bought(name):
        supplier = f"supplier-{rng.randrange(max(3, items // 6))}"
        cost, lead = round(rng.lognormvariate(1, 1), 2) + 0.05, rng.choice([7, 7, 14, 14, 21, 28, 42])
        sources.append({"id": name, "item": name, "supplier": supplier, "unit_cost": cost, "lead_time_days": lead})
        return name

    def made(name, inputs, cost, lead, **fields):
        recipe = {taken: rng.choice([1, 1, 1, 2, 4]) for taken in inputs} if len(inputs) > 1 else {inputs[0]: 1}
        sources.append(
            {"id": name, "item": name, "inputs": recipe, "unit_cost": cost, "lead_time_days": lead, **fields}
        )
        return name

    common = [bought(f"common-{n}") for n in range(max(1, round(items * 0.06)))]
    for family in range(families):
        parts = [bought(f"part-{family}-{n}") for n in range(max(2, round(size * 0.5)))]
        assemblies, assembly_count = [], max(1, round(size * 0.14))
        for n in range(assembly_count):
            inputs = {*parts[n::assembly_count], rng.choice(parts), rng.choice(common)}
            assemblies.append(made(f"assembly-{family}-{n}", sorted(inputs), rng.randint(2, 12), rng.choice([0, 7])))
        product_count = max(1, round(size * 0.1))
        for n in range(product_count):
            inputs = {*assemblies[n::product_count], rng.choice(assemblies), rng.choice(common)}
            line = {"line": f"line-{family // 2}", "hours_per_unit": rng.choice([0.05, 0.1, 0.2])}
            product = made(f"product-{family}-{n}", sorted(inputs), rng.randint(5, 30), 7, **line)
            for region in ("east", "west"):
                stocked = made(f"{product}@{region}", [product], 1, rng.choice([0, 7]))
                demands.append({"id": stocked, "item": stocked, "customer": region, "per_day": rng.randint(5, 60)})
    network = {"chain_id": chain_id or f"generated-{items}", "as_of": on_day(0), "period_days": 7, "periods": periods}
    return network | _in_steady_state(rng, sources, demands, lots)


def _in_steady_state(rng, sources, demands, lots):
    """Sizes stock, capacity and pipelines to the rate at which each item is used. Inputs come before their use."""
    rate, cost, hours = defaultdict(float, {demand["item"]: demand["per_day"] for demand in demands}), {}, {}
    for source in reversed(sources):
        for taken, quantity in source.get("inputs", {}).items():
            rate[taken] += quantity * rate[source["item"]]
    items, backups = [], []
    for source in sources:
        name, per_day = source["item"], rate[source["item"]]
        cost[name] = source["unit_cost"] + sum(cost[taken] * n for taken, n in source.get("inputs", {}).items())
        cover = rng.choice([7, 14, 21, 28]) if "supplier" in source else 7 if "@" in name else 0
        items.append({"id": name, "stock": per_day * cover, "safety_stock": per_day * cover})
        source["in_transit"] = per_day * source["lead_time_days"]
        if "line" in source:
            hours[source["line"]] = hours.get(source["line"], 0) + 1.25 * per_day * source["hours_per_unit"]
        else:
            source["capacity_per_day"] = per_day * rng.choice([1.25, 1.5, 2])
        if "supplier" in source and rng.random() < 1 / 3:
            backups.append(
                {
                    "id": f"{name}-second",
                    "item": name,
                    "supplier": f"second-{source['supplier']}",
                    "unit_cost": round(source["unit_cost"] * 1.3, 2),
                    "lead_time_days": source["lead_time_days"] + 7,
                    "capacity_per_day": per_day / 2,
                }
            )
        if lots and per_day:
            pack = 10 ** max(0, math.floor(math.log10(per_day))) if "supplier" in source else 1
            source |= {"order_multiple": pack, "minimum_order": pack * round(rng.choice([0, 3, 6]) * per_day / pack)}
    for demand in demands:
        price = round(cost[demand["item"]] * rng.uniform(1.3, 2.5), 2)
        demand |= {"lost_sale_cost": price, "back_order_cost": price, "max_wait_days": rng.choice([0, 14, 28])}
    lines = [{"id": line, "hours_per_day": round(needed, 2)} for line, needed in hours.items()]
    return {"items": items, "sources": sources + backups, "lines": lines, "demands": demands}


def outage_series(network, length=12, seed=0):
    """Reports as they come over the first half of the horizon: suppliers out for two to eight weeks.

    Some are partial, some are announced ahead or reported late, and every fourth report resolves an outage early.
    """
    rng, as_of = random.Random(seed), datetime.fromisoformat(network["as_of"]).replace(tzinfo=UTC)
    first_sources = {source["item"]: source for source in reversed(network["sources"])}.values()
    suppliers = sorted({source["supplier"] for source in first_sources if "supplier" in source})
    step, events = timedelta(days=network["periods"] * network.get("period_days", 1) / 2 / length), []
    for number in range(length):
        now = as_of + timedelta(days=(step * (number + 1)).days)
        ids = {"event_id": f"e-{number}", "chain_id": network["chain_id"], "reported_at": now.isoformat()}
        if number % 4 == 3:
            end = max(now.isoformat(), events[-2]["started_at"])
            events.append(events[-2] | ids | {"status": "resolved", "ends_at": min(end, events[-2]["ends_at"])})
            continue
        start = now + timedelta(days=rng.choice([0, 0, 0, 14, -7]))
        end = start + timedelta(weeks=rng.randint(2, 8))
        outage = {
            "outage_id": f"o-{number}",
            "supplier": rng.choice(suppliers),
            "capacity_left": rng.choice([0, 0, 0.5]),
        }
        events.append(ids | outage | {"started_at": start.isoformat(), "ends_at": end.isoformat()})
    return events


def small_network(rng, *, lots=False):
    """A few items that use every field, with loops, in any order, and with no care for whether demand can be met."""

    def sometimes(chance, **fields):
        return fields if rng.random() < chance else {}

    period_days, periods = rng.choice([1, 1, 2, 7]), rng.randint(4, 9 if lots else 14)
    days, names = period_days * periods, [f"i{n}" for n in range(rng.randint(2, 4 if lots else 6))]

    def closed():
        return sometimes(0.25, closed_on=rng.choice([["sat", "sun"], ["wednesday", on_day(rng.randrange(days))[:10]]]))

    items, sources = [], []
    for position, name in enumerate(names):
        items.append(
            {"id": name, "stock": rng.choice([0, 20, 150]), "safety_stock": rng.choice([0, 0, 30])}
            | sometimes(0.5, value=rng.randint(1, 9))
            | sometimes(0.5, holding_cost=rng.choice([0, 2, 40]))
            | sometimes(0.3, shortfall_cost=rng.choice([0, 1, 90]))
        )
        for number in range(rng.choice([1, 1, 2])):
            taken = rng.sample(names[:position], min(position, rng.choice([0, 1, 1, 2])))
            sources.append(
                {"id": f"{name}-{number}", "item": name, "supplier": rng.choice(["a", "b", "c"])}
                | {"inputs": {other: rng.choice([0.5, 1, 2]) for other in taken}, "unit_cost": rng.randint(0, 6)}
                | {"lead_time_days": rng.choice([0, 0, 1, 1.5, 3]) * period_days}
                | sometimes(0.7, capacity_per_day=rng.randint(5, 40))
                | sometimes(0.3, in_transit=rng.randint(1, 60))
                | sometimes(0.4, line=rng.choice(["l0", "l1"]), hours_per_unit=rng.choice([0.2, 0.5]))
                | sometimes(0.5 * lots, minimum_order=rng.choice([8, 15, 25]) * period_days)
                | sometimes(0.5 * lots, order_multiple=rng.choice([1, 5, 12]) * period_days)
                | closed()
            )
    if rng.random() < 0.6:
        near = rng.choice(names)
        items.append({"id": "far", "stock": rng.choice([0, 60]), "safety_stock": rng.choice([0, 10])})
        names.append("far")
        for start, end in ((near, "far"), ("far", near)):
            sources.append(
                {"id": f"to-{end}", "item": end, "supplier": "carrier", "inputs": {start: 1}}
                | {"unit_cost": rng.choice([0, 0.5]), "lead_time_days": rng.choice([0, 1, 2]) * period_days}
                | sometimes(0.3 * lots, order_multiple=10)
            )
    made = rng.choice(sources)
    if made["inputs"] and sum(source["item"] == made["item"] for source in sources) == 1:
        part, units = next(iter(made["inputs"].items()))
        recipe = {"inputs": {made["item"]: 1.25 / units}, "unit_cost": 1, "lead_time_days": period_days}
        sources.append({"id": "recycle", "item": part, "supplier": "c"} | recipe)
    demands = []
    for number in range(rng.randint(1, 3)):
        rate = {"per_day": rng.randint(1, 12)} | sometimes(0.3, **{"from": on_day(1.5), "until": on_day(days - 1)})
        once = {"quantity": rng.randint(10, 90), "due": on_day(rng.randint(-1, days))}
        demands.append(
            {"id": f"d{number}", "item": rng.choice(names[len(names) // 2 :]), **rng.choice([rate, rate, once])}
            | {"lost_sale_cost": rng.randint(5, 80), "back_order_cost": rng.choice([0, 30, 400])}
            | sometimes(0.6, max_wait_days=rng.choice([0, 1, 3]) * period_days)
        )
    orders = [
        {"id": f"po{n}", "source": rng.choice(sources)["id"], "quantity": 40, "arrives": on_day(rng.randint(-1, days))}
        | sometimes(0.2, under_way=True)
        for n in range(rng.choice([0, 1, 3]))
    ]
    lines = [{"id": name, "hours_per_day": rng.randint(4, 12)} | closed() for name in ("l0", "l1")]
    top = {"chain_id": "small", "as_of": on_day(0), "period_days": period_days, "periods": periods}
    lists = {"items": items, "sources": sources, "lines": lines, "demands": demands, "open_orders": orders}
    return shuffled(top | lists, rng)


def with_setups(network, rng):
    """About half of the sources get an order cost, and half of those on a line a set-up time."""
    sources = [
        source
        | ({"order_cost": rng.choice([2, 15, 60])} if rng.random() < 0.5 else {})
        | ({"setup_hours": rng.choice([0.5, 2, 3])} if "line" in source and rng.random() < 0.5 else {})
        for source in network["sources"]
    ]
    return network | {"sources": sources}


def lot_sizing_problem(items, periods, seed=0, load=0.9):
    """Of the kind that Trigeiro, Thomas and McClain (1989) drew: products with set-ups on one line, and no waiting.

    `load` is the share of the line's hours that economic lots would take.
    """
    rng, hours = random.Random(seed), 0
    network = {"chain_id": f"lots-{items}x{periods}", "as_of": on_day(0), "periods": periods}
    network |= {"items": [], "sources": [], "demands": []}
    for name in map("p{}".format, range(items)):
        holding, order_cost, setup_hours = rng.randint(1, 5), 200 * rng.randint(1, 5), 10 * rng.randint(1, 5)
        hours += 100 + setup_hours * min(1, math.sqrt(100 * holding / (2 * order_cost)))
        network["items"].append({"id": name, "value": 0, "holding_cost": 365 * holding})
        network["sources"].append(
            {"id": name, "item": name, "line": "line", "hours_per_unit": 1}
            | {"order_cost": order_cost, "setup_hours": setup_hours}
        )
        network["demands"] += [
            {"id": f"{name}-{day}", "item": name, "quantity": rng.randint(75, 125), "due": on_day(day)}
            | {"max_wait_days": 0, "lost_sale_cost": 1000}
            for day in range(periods)
            if day >= 4 or rng.random() < 0.75
        ]
    return network | {"lines": [{"id": "line", "hours_per_day": round(hours / load)}]}


def shuffled(network, rng):
    return network | {name: rng.sample(rows, len(rows)) for name, rows in network.items() if isinstance(rows, list)}


def awkward_reports(rng, network, length=6):
    """Outages that overlap, and are partial, early, late, undated, revised and cancelled."""
    days, now = network["periods"] * network["period_days"], 0
    for _ in range(length):
        now = min(now + rng.choice([0, 0.5, 0.5, 1, 2]) * network["period_days"], days - 0.5)
        source = rng.choice(network["sources"])
        names = [{"supplier": source["supplier"]}, {"material": source["item"]}, {"source_id": source["id"]}]
        start = min(max(-1, now + rng.choice([-3, -1.5, 0, 0, 2]) * network["period_days"]), days - 1)
        end = start + rng.choice([0.25, 1, 2.5, 4]) * network["period_days"]
        status = rng.choice(["open", "open", "open", "resolved", "cancelled"])
        yield (
            rng.choice([*names, names[0] | names[1], {"line_id": rng.choice(["l0", "l1"])}])
            | {"outage_id": f"o{rng.randrange(3)}", "status": status, "capacity_left": rng.choice([0, 0, 0.4])}
            | {"started_at": on_day(start), "ends_at": on_day(end)}
            | ({"reported_at": on_day(now)} if status != "open" or rng.random() < 0.8 else {})
        )
