"""A factory that lives by a network's plans, and keeps books of its own. It imports nothing from the product.

It reads only what a user gets: plans, and the order list. Everything happens at the start of a period.
"""

import math
from collections import defaultdict
from copy import deepcopy
from datetime import UTC, datetime, timedelta


class Factory:
    def __init__(self, network):
        self.length, self.start, self.period = network["period_days"], _moment(network["as_of"]), 0
        self.sources = {source["id"]: source for source in network["sources"]}
        self.demands = {demand["id"]: demand for demand in deepcopy(network["demands"])}
        self.stock = {item["id"]: item.get("stock", 0) for item in network["items"]}
        self.waiting = defaultdict(float)
        self.coming = {}
        """What has left, by id: its item, quantity and period of arrival."""
        self.placed = {}
        """What is still to leave, by id: its source, quantity and period of arrival."""
        for source in self.sources.values():
            for period in range(spread := max(1, self.lead(source)) if source.get("in_transit") else 0):
                self.coming[source["id"], period] = source["item"], source["in_transit"] / spread, period

    def lead(self, source):
        return math.ceil(source.get("lead_time_days", 0) / self.length)

    def date(self, periods_ahead=0):
        return (self.start + timedelta(days=(self.period + periods_ahead) * self.length)).isoformat()

    def period_of(self, text):
        return (_moment(text) - self.start).days // self.length

    def place(self, row):
        source = self.sources[row["source"]]
        self.placed[row["id"]] = source, row["quantity"], self.period_of(row["arrives"])

    def follow(self, plan, orders, periods):
        """Carries out so many periods of the plan, whose order list `orders` is."""
        starts = defaultdict(list)
        for row in orders:
            starts[self.period_of(row["order_on"])].append((row["id"], row["source"], row["quantity"], None))
        for name, (source, quantity, arrival) in list(self.placed.items()):
            parts = [
                (part["quantity"], self.period_of(part["arrives"])) for part in plan["slipped_orders"].get(name, ())
            ]
            del self.placed[name]
            for number, (units, period) in enumerate(parts or [(quantity, arrival)]):
                if (start := period - self.lead(source)) < self.period + periods:
                    starts[start].append((name if not parts else (name, number, start), source["id"], units, period))
                else:
                    self.placed[name] = source, units + self.placed.get(name, (None, 0))[1], arrival
        for _ in range(periods):
            self._work(starts[self.period], plan, self.period - self.period_of(plan["as_of"]))
            self.period += 1

    def _work(self, orders, plan, column):
        turnover = 1 + sum(self.stock.values()) + sum(quantity for _, _, quantity, _ in orders)
        for name, source_id, quantity, arrival in orders:
            source = self.sources[source_id]
            self.coming[name] = (
                source["item"],
                quantity,
                self.period + self.lead(source) if arrival is None else arrival,
            )
            for taken, each in source.get("inputs", {}).items():
                self.stock[taken] -= each * quantity
        for name, (item, quantity, period) in list(self.coming.items()):
            if period <= self.period:
                self.stock[item] += quantity
                del self.coming[name]
        for name, demand in self.demands.items():
            delivered, lost = (
                plan[table][name][column] if name in plan[table] else 0 for table in ("deliveries", "lost")
            )
            self.stock[demand["item"]] -= delivered
            self.waiting[name] += self._wanted(demand) - delivered - lost
            assert self.waiting[name] > -1e-3, f"{name} got more than it wanted"
        assert min(self.stock.values()) > -1e-3 - 1e-6 * turnover, (
            f"The plan used goods that were not there: {self.stock}"
        )

    def _wanted(self, demand):
        if "due" in demand:
            return demand["quantity"] * (max(self.period_of(demand["due"]), 0) == self.period)
        return demand["per_day"] * self.length

    def on_order(self):
        """By item."""
        units = defaultdict(float)
        for item, quantity, _ in self.coming.values():
            units[item] += quantity
        for source, quantity, _ in self.placed.values():
            units[source["item"]] += quantity
        return units


def _moment(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)
