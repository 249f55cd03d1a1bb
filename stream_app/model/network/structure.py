"""A network as arrays. Items, sources and the rest are known by their position, and costs are per unit and period."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from stream_app.model.network.arrays import (
    Floats,
    Indices,
    Mask,
    Matrix,
    all_zero,
    by_rows,
    in_order,
    side_by_side,
    stacked,
)
from stream_app.model.network.bill import Bill
from stream_app.model.network.effects import Effects
from stream_app.model.network.graphs import connected_parts, graph_of

List = Literal["items", "sources", "demands", "lines"]


class Items(NamedTuple):
    stock: Floats
    safety_stock: Floats
    value: Floats
    holding_cost: Floats
    shortfall_cost: Floats


class Sources(NamedTuple):
    item: Indices
    inputs: Matrix
    """Sources by items: what one unit takes."""
    hours: Matrix
    """Sources by lines, likewise."""
    setup_hours: Floats
    """Of each of its lines, in each period in which it starts anything."""
    lead: Indices
    """In periods."""
    unit_cost: Floats
    order_cost: Floats
    minimum: Floats
    multiple: Floats
    is_superseded: Mask
    """Whether it cannot be had at the horizon's end, where another source of its item can."""

    @property
    def has_setup(self) -> Mask:
        """Whether an order costs money or hours whatever its size."""
        return (self.order_cost > 0) | (self.setup_hours > 0)

    @property
    def in_lots(self) -> Mask:
        return (self.minimum > 0) | (self.multiple > 0) | self.has_setup


class Demands(NamedTuple):
    item: Indices
    wanted: Floats
    """Demands by periods. Period 0 includes the backlog."""
    backlog: Floats
    """What is overdue as period 0 begins."""
    backlog_may_wait: Floats
    """Demands by periods: how much of that is still young enough to wait at the period's end."""
    max_wait: Indices
    """In periods."""
    lost_sale_cost: Floats
    back_order_cost: Floats
    is_firm: Mask
    """Whether it states no cost of losing it, and so is to be met whenever it can be."""


class Limits(NamedTuple):
    """All that outages change, by period."""

    capacity: Floats
    """By source. Infinite where there is no limit."""
    hours: Floats
    """By line."""
    receipts: Floats
    """By item: what arrives of `in_transit` and of open orders that need no more work, and the releases of the rest."""


class Flows(NamedTuple):
    """A plan, by period. Stock and waiting demand follow from it."""

    orders: Floats
    deliveries: Floats
    lost: Floats


class Parts(NamedTuple):
    """For each item, source, demand and line, which connected part of the network holds it."""

    items: Indices
    sources: Indices
    demands: Indices
    lines: Indices
    nodes: Indices
    """The items, and then the lines."""
    number: int

    def holding(self, part_of_rows: Indices, table: Mask) -> Mask:
        """Which parts have a row of `table` that is true in some period."""
        return np.bincount(part_of_rows[table.any(axis=1)], minlength=self.number) > 0

    def of_nodes(self, nodes: Mask) -> Mask:
        """Which parts have one of these nodes."""
        return np.bincount(self.nodes[nodes], minlength=self.number) > 0

    def choose(self, condition: Mask, where_true: Flows, elsewhere: Flows) -> Flows:
        """`condition` has a row for each part."""
        of_sources, of_demands = condition[self.sources], condition[self.demands]
        return Flows(*map(np.where, (of_sources, of_demands, of_demands), where_true, elsewhere))


@dataclass(frozen=True, eq=False)
class Structure:
    periods: int
    items: Items
    sources: Sources
    demands: Demands
    line_count: int
    open_work: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    """For each of the last sources, the stated one whose open orders it stands for. See `open_work.py`."""

    def as_flows(self, table: Floats) -> Flows:
        """Views of a table that has the three one below the other."""
        orders = len(self.sources.item)
        return Flows(*np.split(table, [orders, orders + len(self.demands.item)]))

    def with_stock(self, stock: Floats) -> "Structure":
        """`stock` is for the stated items. It shares all that has been derived, none of which depends on stock."""
        other = replace(self, items=self.items._replace(stock=np.pad(stock, (0, len(self.open_work)))))
        vars(other).update(vars(self) | {"items": other.items})
        return other

    def nodes_of(self, entries: List) -> Indices:
        """For each entry of that list, the node that it belongs to."""
        items = np.arange(len(self.items.stock))
        lines = len(items) + np.arange(self.line_count)
        return {"items": items, "sources": self.sources.item, "demands": self.demands.item, "lines": lines}[entries]

    @cached_property
    def is_open_work(self) -> Mask:
        """By source."""
        return np.arange(len(self.sources.item)) >= len(self.sources.item) - len(self.open_work)

    @cached_property
    def is_release(self) -> Mask:
        """By item."""
        return np.arange(len(self.items.stock)) >= len(self.items.stock) - len(self.open_work)

    @cached_property
    def yields(self) -> Matrix:
        """Items by sources."""
        return _grouping(self.sources.item, len(self.items.stock))

    @cached_property
    def serves(self) -> Matrix:
        """Items by demands."""
        return _grouping(self.demands.item, len(self.items.stock))

    @cached_property
    def occupies(self) -> Matrix:
        """Lines by sources, in hours per unit."""
        return in_order(self.sources.hours.T.tocsr())

    @cached_property
    def sets_up(self) -> Matrix:
        """Lines by sources, in hours per order."""
        hours = self.occupies.copy()
        hours.data = self.sources.setup_hours[hours.indices]
        hours.eliminate_zeros()
        return hours

    def hours_of(self, orders: Floats) -> Floats:
        """By line, with set-ups. `orders` is by source, for one period or for several."""
        return np.asarray(self.occupies @ orders + self.sets_up @ (orders > 0))

    @cached_property
    def takes_something(self) -> Mask:
        """By source: whether it has inputs, or takes hours."""
        per_unit = np.diff(self.effects.takes.indptr)[: len(self.sources.item)] > 0
        return np.asarray(per_unit | (self.sources.setup_hours > 0))

    @cached_property
    def effects(self) -> Effects:
        """An order takes its inputs and hours as it starts, and yields its item later. A delivery takes its item."""
        no_hours = all_zero(self.line_count, len(self.demands.item))
        takes = side_by_side(stacked(self.sources.inputs.T, self.occupies), stacked(self.serves, no_hours))
        takes.eliminate_zeros()
        yields = _grouping(self.sources.item, len(self.items.stock) + self.line_count)
        return Effects(takes, yields, self.sources.lead, self.periods)

    @cached_property
    def needs(self) -> Matrix:
        """A graph of the items and then the lines, in which each item leads to all that its sources take."""
        item_count, inputs, hours = len(self.items.stock), self.sources.inputs.tocoo(), self.occupies.tocoo()
        made = self.sources.item[np.concatenate([inputs.row, hours.col])]
        return graph_of(made, np.concatenate([inputs.col, item_count + hours.row]), item_count + self.line_count)

    @cached_property
    def feeds(self) -> Matrix:
        """`needs` the other way round."""
        return self.needs.T.tocsr()

    @cached_property
    def holding_on_the_way(self) -> Floats:
        """By source, for a unit: its inputs are held until it arrives. Or else a truck would be a free warehouse."""
        return np.asarray(self.sources.inputs @ self.items.holding_cost * self.sources.lead)

    @cached_property
    def bill(self) -> Bill:
        return Bill(self.sources)

    @cached_property
    def cost_of_more(self) -> Floats:
        """By source, for a unit. No more can be had of open work, or at an old price."""
        return np.where(self.is_open_work | self.sources.is_superseded, np.inf, self.sources.unit_cost)

    @cached_property
    def cheapest_cost(self) -> Floats:
        """By item, with that of its inputs and of holding them on the way."""
        return self.bill.cheapest(self.cost_of_more + self.holding_on_the_way)

    @cached_property
    def dearest_cost(self) -> Floats:
        """Likewise, without going round a loop."""
        return self.bill.dearest(self.sources.unit_cost + self.holding_on_the_way)

    @cached_property
    def arrival(self) -> Indices:
        """Sources by periods: when an order arrives."""
        return self.sources.lead[:, None] + np.arange(self.periods)

    @cached_property
    def may_start(self) -> Mask:
        """Sources by periods. No new order is placed that would arrive after the last period."""
        return np.asarray((self.arrival < self.periods) | self.is_open_work[:, None])

    @cached_property
    def may_wait(self) -> Floats:
        """What waits is at most the demand of the last `max_wait` periods, and nothing after the last."""
        so_far = np.pad(self.demands.wanted.cumsum(axis=1) - self.demands.backlog[:, None], ((0, 0), (1, 0)))
        too_old = np.maximum(np.arange(1, self.periods + 1) - self.demands.max_wait[:, None], 0)
        recent: Floats = so_far[:, 1:] - np.take_along_axis(so_far, too_old, axis=1) + self.demands.backlog_may_wait
        recent[:, -1] = 0
        return recent

    @cached_property
    def parts_in_lots(self) -> Mask:
        return self.parts.holding(self.parts.sources, self.sources.in_lots[:, None])

    @cached_property
    def parts(self) -> Parts:
        """Parts share no item and no line, so each has a plan of its own."""
        part, item_count = connected_parts(self.needs), len(self.items.stock)
        of_sources, of_demands = part[self.sources.item], part[self.demands.item]
        return Parts(part[:item_count], of_sources, of_demands, part[item_count:], part, int(part.max()) + 1)


def _grouping(group: Indices, count: int) -> Matrix:
    return by_rows(np.ones(len(group)), group, np.arange(len(group)), (count, len(group)))
