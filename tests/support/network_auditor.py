"""The rules of a network, written out again with plain loops. It imports nothing from the product.

Time is sampled four times a day, so outages and demands must begin and end on a quarter of a day.
"""

import math
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import lil_array

TICK = 0.25


class Auditor:
    """Demands must state their costs."""

    def __init__(self, network):
        self.network, self.outages, self.latest_report, self._wanted = network, {}, -math.inf, {}
        self.now = 0
        self.length, self.periods = network.get("period_days", 1), range(network["periods"])
        self.sources, self.demands = network["sources"], network["demands"]
        self.lines = {line["id"]: line for line in network.get("lines", [])}
        self.items, cheapest = [], self.cheapest(lambda source: source.get("unit_cost", 0))
        for item in network["items"]:
            item = {"stock": 0, "safety_stock": 0, "value": cheapest[item["id"]]} | item
            item = {"holding_cost": item["value"] / 5} | item
            self.items.append({"shortfall_cost": 2 * item["holding_cost"]} | item)
        replacement = self.cheapest(self.cost_per_unit)
        for item in self.items:
            item["replacement"] = replacement[item["id"]]
            item["value_at_the_end"] = max(item["value"], item["replacement"])

    def cheapest(self, own_cost):
        """By item. Going round a loop never makes it cheaper."""
        made = {source["item"] for source in self.sources}
        cost = {item["id"]: math.inf if item["id"] in made else 0 for item in self.network["items"]}
        for source in self.sources * len(cost):
            inputs = sum(cost[name] * units for name, units in source.get("inputs", {}).items())
            cost[source["item"]] = min(cost[source["item"]], own_cost(source) + inputs)
        return cost

    def held(self, source):
        """What the inputs of a unit cost to hold for a period."""
        inputs = source.get("inputs", {})
        return sum(item["holding_cost"] * inputs.get(item["id"], 0) for item in self.items) * self.length / 365

    def cost_per_unit(self, source):
        return source.get("unit_cost", 0) + self.held(source) * self.lead(source)

    def report(self, event):
        """Returns the first open period."""
        known = self.outages.get(event["outage_id"], event)
        self.outages[event["outage_id"]] = (known if event["status"] == "cancelled" else event) | {
            "status": event["status"]
        }
        if "reported_at" in event:
            now = self.latest_report = max(self.latest_report, self.day(event["reported_at"]))
        else:
            now = max(self.latest_report, self.day(event["ends_at" if event["status"] == "resolved" else "started_at"]))
        self.now = max(0, now)
        return int(self.now // self.length)

    def day(self, text):
        return _day(text) - _day(self.network["as_of"])

    def ticks(self, period):
        return np.arange(period * self.length, (period + 1) * self.length, TICK).tolist()

    def lead(self, source):
        return math.ceil(source.get("lead_time_days", 0) / self.length)

    def is_open(self, part, day):
        if "closed_on" not in part:
            return True
        date = _moment(self.network["as_of"]) + timedelta(days=math.floor(day))
        names = date.strftime("%A").lower(), date.strftime("%a").lower(), date.date().isoformat()
        return not set(names) & set(part["closed_on"])

    def share(self, day, source=None, line=None):
        def hits(outage):
            if "line_id" in outage:
                return outage["line_id"] == line
            fields = {"supplier": "supplier", "material": "item", "source_id": "id"}
            return source and all(
                outage[ours] == source.get(theirs) for ours, theirs in fields.items() if ours in outage
            )

        return min(
            (
                outage.get("capacity_left", 0)
                for outage in self.outages.values()
                if outage["status"] != "cancelled" and hits(outage)
                if self.day(outage["started_at"]) <= day < self.day(outage["ends_at"])
            ),
            default=1,
        )

    def works(self, source, day):
        line = self.lines.get(source.get("line"), {})
        return self.is_open(source, day) and self.is_open(line, day) and self.share(day, source, line.get("id")) > 0

    def capacity(self, source, period):
        line = self.lines.get(source.get("line"), {})
        working = [day for day in self.ticks(period) if self.is_open(source, day) and self.is_open(line, day)]
        shares = [self.share(day, source) for day in working]
        if period + self.lead(source) > self.periods[-1] or not working:
            return 0
        if "capacity_per_day" in source:
            return source["capacity_per_day"] * TICK * sum(shares)
        return math.inf if shares.count(1) > len(shares) / 2 else 0

    def hours(self, line, period):
        working = [day for day in self.ticks(period) if self.is_open(line, day)]
        return line["hours_per_day"] * TICK * sum(self.share(day, line=line["id"]) for day in working)

    def wanted(self, demand, period):
        if (key := (demand["id"], period)) not in self._wanted:
            self._wanted[key] = self._count_wanted(demand, period)
        return self._wanted[key]

    def _count_wanted(self, demand, period):
        if "due" in demand:
            return demand["quantity"] * (max(0, self.day(demand["due"]) // self.length) == period)
        start = self.day(demand["from"]) if "from" in demand else -math.inf
        end = self.day(demand["until"]) if "until" in demand else math.inf
        return demand["per_day"] * TICK * sum(start <= day < end for day in self.ticks(period))

    def may_wait(self, demand, period):
        span = int(demand.get("max_wait_days", 10**6) // self.length)
        recent = range(max(0, period - span + 1), period + 1)
        return 0 if period == self.periods[-1] else sum(self.wanted(demand, earlier) for earlier in recent)

    def parts(self, order):
        """The days on which the parts of an open order arrive, as far as outages decide that."""
        source, arrives, gone = self.source_of(order), self.day(order["arrives"]), 0
        while gone < 1:
            share = max(gone, self.share(arrives - source.get("lead_time_days", 0), source, source.get("line")))
            share = 1 if order.get("under_way") else share
            if share > gone:
                yield arrives, (share - gone) * order["quantity"]
            arrives, gone = arrives + TICK, share

    def source_of(self, order):
        return next(source for source in self.sources if source["id"] == order["source"])

    def is_to_start(self, order):
        leaves = self.day(order["arrives"]) - self.source_of(order).get("lead_time_days", 0)
        return not order.get("under_way") and 0 <= leaves < len(self.periods) * self.length

    def is_work(self, order):
        source = self.source_of(order)
        return self.is_to_start(order) and bool(
            source.get("inputs") or source.get("hours_per_unit") or source.get("setup_hours")
        )

    def booked(self, plan=None, *, work=True):
        """What is under way and on order brings and takes, as due or else as `plan` expects it."""
        booked = defaultdict(float)
        for source in self.sources:
            for period in range(spread := max(1, self.lead(source))):
                booked["stock", source["item"], period] += source.get("in_transit", 0) / spread
        for order in self.network.get("open_orders", []):
            source, parts = self.source_of(order), list(self.parts(order))
            lead = source.get("lead_time_days", 0)
            for day, units in parts * self.is_to_start(order):
                booked["due", source["id"], (day - lead) // self.length] += units
            if plan is not None:
                stated = [{"arrives": order["arrives"], "quantity": order["quantity"]}]
                expected = [
                    (self.day(p["arrives"]), p["quantity"]) for p in plan["slipped_orders"].get(order["id"], stated)
                ]
                for day, _ in expected:  # Never sooner than it is due, and no later unless it has to be made.
                    so_far, due = (sum(units for at, units in some if at <= day) for some in (expected, parts))
                    assert (0 if self.is_work(order) else due - slack(due)) <= so_far <= due + slack(due), order["id"]
                assert abs(sum(units for _, units in expected) - order["quantity"]) <= slack(order["quantity"])
                parts = expected
            for day, units in parts * (work or not self.is_work(order)):
                start, end = (day - lead) // self.length, max(0, day // self.length)
                booked["stock", source["item"], end] += units
                if self.is_work(order) and start in self.periods:
                    is_first = units > 0 and not booked["started", source["id"], start]
                    booked["hours", source.get("line"), start] += is_first * source.get("setup_hours", 0)
                    booked["started", source["id"], start] += units
                    booked["hours", source.get("line"), start] += units * source.get("hours_per_unit", 0)
                    booked["cost"] += units * self.held(source) * (end - start)
                    for name, each in source.get("inputs", {}).items():
                        booked["stock", name, start] -= units * each
        return booked

    def capacity_left(self, source, period, booked, open_from=0):
        started = booked["started", source["id"], period] * (period >= open_from)
        return max(0, self.capacity(source, period) - max(booked["due", source["id"], period], started))

    def movements(self, item, period):
        """What each order and delivery adds to an item's stock in a period."""
        change = defaultdict(float)
        for source in self.sources:
            change["orders", source["id"], period] -= source.get("inputs", {}).get(item["id"], 0)
            if source["item"] == item["id"] and period >= self.lead(source):
                change["orders", source["id"], period - self.lead(source)] += 1
        for demand in self.demands:
            change["deliveries", demand["id"], period] -= demand["item"] == item["id"]
        return change

    def ordered(self, plan, item):
        return sum(sum(plan["orders"].get(source["id"], ())) for source in self.sources if source["item"] == item["id"])

    def audit(self, plan):
        """Asserts that it can be carried out, and returns its cost. Notes the cost of what its orders leave over."""
        booked = self.booked(plan)
        self.left_over, cost, years = 0, booked["cost"], self.length / 365
        for source in self.sources:
            for period in self.periods:
                order = entry(plan, "orders", source["id"], period)
                most = self.capacity_left(source, period, booked, plan["open_from"])
                assert 0 <= order <= most + slack(order), (source["id"], period)
                assert order == 0 or order >= source.get("minimum_order", 0) - slack(order), (source["id"], period)
                if multiple := source.get("order_multiple"):
                    assert abs(order - round(order / multiple) * multiple) <= slack(order), (source["id"], period)
                cost += order * self.cost_per_unit(source) + (order > 0) * source.get("order_cost", 0)
        for name, line in self.lines.items():
            for period in self.periods:
                on_it = [source for source in self.sources if source.get("line") == name]
                used = booked["hours", name, period]
                for source in on_it:
                    order = entry(plan, "orders", source["id"], period)
                    used += order * source["hours_per_unit"] + (order > 0) * source.get("setup_hours", 0)
                assert used <= self.hours(line, period) + 10 * slack(used), (name, period)
        for item in self.items:
            stock = turnover = item["stock"]
            for period in self.periods:
                moves = [entry(plan, *key) * units for key, units in self.movements(item, period).items()]
                stock += booked["stock", item["id"], period] + sum(moves)
                turnover += sum(map(abs, moves)) + abs(booked["stock", item["id"], period])
                assert stock >= -10 * slack(turnover) - 1e-8 * turnover, (item["id"], period)
                missing = max(0, item["safety_stock"] - max(0, stock))
                cost += years * (item["holding_cost"] * max(0, stock) + item["shortfall_cost"] * missing)
            cost += item["value_at_the_end"] * missing
            self.left_over += item["replacement"] * min(max(0, stock - item["safety_stock"]), self.ordered(plan, item))
        for demand in self.demands:
            waiting = so_far = 0
            for period in self.periods:
                delivered, lost = (entry(plan, table, demand["id"], period) for table in ("deliveries", "lost"))
                waiting += self.wanted(demand, period) - delivered - lost
                so_far += self.wanted(demand, period)
                assert min(delivered, lost) >= 0
                assert -slack(so_far) <= waiting <= self.may_wait(demand, period) + slack(so_far), (
                    demand["id"],
                    period,
                )
                cost += lost * demand["lost_sale_cost"] + years * waiting * demand.get("back_order_cost", 0)
        return cost

    def optimum(self, plan, *, safety_stock=True, fixed=()):
        """The cost of the best plan that has the past of `plan`, and the `fixed` tables of it too.

        A period that has begun counts as past. Without `safety_stock`, that only has to be replaced in the end.
        """
        return least(*self.model(plan, self.booked(plan), safety_stock, fixed)) + self.booked(plan)["cost"]

    def model(self, plan, booked, safety_stock=True, fixed=()):
        """Columns by key, each with its cost, bounds and whether it is whole; and rows, each with terms and bounds."""
        columns, rows, years = {}, [], self.length / 365
        open_from = math.ceil(self.now / self.length)

        def column(key, cost=0.0, upper=math.inf, whole=False):
            is_past = key[0] in ("orders", "deliveries", "lost") and (key[2] < open_from or key[0] in fixed)
            kept = entry(plan, *key) if is_past else None
            rounding = 0 if kept is None or kept == round(kept, 3) else 7e-6
            bounds = (0, upper) if kept is None else (max(0, kept - rounding), kept + rounding)
            columns[key] = cost, *bounds, whole
            return key

        for period in self.periods:
            for source in self.sources:
                name, capacity = source["id"], self.capacity_left(source, period, booked)
                order = column(("orders", name, period), self.cost_per_unit(source), capacity)
                if period >= open_from and source.get("order_multiple"):
                    rows.append(
                        ({order: 1, column(("packs", name, period), whole=True): -source["order_multiple"]}, 0, 0)
                    )
                has_setup = source.get("order_cost") or source.get("setup_hours")
                if period >= open_from and (source.get("minimum_order") or has_setup):
                    is_placed = column(("placed", name, period), source.get("order_cost", 0), upper=1, whole=True)
                    rows.append(({order: 1, is_placed: -source.get("minimum_order", 0)}, 0, math.inf))
                    rows.append(({order: 1, is_placed: -min(capacity, 20_000)}, -math.inf, 0))
                elif has_setup:
                    was_placed = float(entry(plan, *order) > 0)
                    columns["placed", name, period] = source.get("order_cost", 0), was_placed, was_placed, False
            for name, line in self.lines.items():
                on_it = [source for source in self.sources if source.get("line") == name]
                hours = {("orders", source["id"], period): source["hours_per_unit"] for source in on_it}
                hours |= {("placed", s["id"], period): s["setup_hours"] for s in on_it if s.get("setup_hours")}
                rows.append((hours, 0, self.hours(line, period) - booked["hours", name, period] + 1e-6))
            for demand in self.demands:
                name, wanted = demand["id"], self.wanted(demand, period)
                waiting = column(
                    ("waiting", name, period), years * demand.get("back_order_cost", 0), self.may_wait(demand, period)
                )
                terms = {
                    column(("deliveries", name, period)): 1,
                    column(("lost", name, period), demand["lost_sale_cost"]): 1,
                }
                rows.append(
                    (terms | {waiting: 1} | ({("waiting", name, period - 1): -1} if period else {}), wanted, wanted)
                )
            for item in self.items:
                name, is_last = item["id"], period == self.periods[-1]
                stock = column(("stock", name, period), years * item["holding_cost"])
                kept, replaced = (
                    years * item["shortfall_cost"] + is_last * item["value_at_the_end"],
                    item["replacement"],
                )
                missing = column(("missing", name, period), kept if safety_stock else is_last * replaced)
                rows.append(({stock: 1, missing: 1}, item["safety_stock"], math.inf))
                given = (
                    booked["stock", name, period]
                    + 1e-6 * bool(plan["slipped_orders"])
                    + (0 if period else item["stock"])
                )
                terms = (
                    self.movements(item, period) | {stock: -1} | ({("stock", name, period - 1): 1} if period else {})
                )
                rows.append((terms, -given, -given))

        return columns, rows


def least(columns, rows):
    cost, lower, upper, whole = zip(*columns.values(), strict=True)
    matrix, position = lil_array((len(rows), len(columns))), {key: n for n, key in enumerate(columns)}
    for row, (terms, _, _) in enumerate(rows):
        matrix[row, [position[key] for key in terms]] = list(terms.values())
    constraint = LinearConstraint(matrix, [row[1] for row in rows], [row[2] for row in rows])
    options = {"mip_rel_gap": 1e-4, "presolve": any(whole)}
    result = milp(cost, constraints=constraint, bounds=Bounds(lower, upper), integrality=whole, options=options)
    assert result.success, result.message
    return result.fun


def entry(plan, table, name, period):
    return plan[table][name][period] if name in plan[table] else 0


def slack(quantity):
    """What rounding to six decimals or nine digits can add up to."""
    return min(2e-5, 1e-6 * quantity + 1e-8) + 1e-11 * quantity


@cache
def _day(text):
    return _moment(text).timestamp() / 86_400


@cache
def _moment(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)
