"""Gathers a plan's orders into lots that can be placed, in time proportional to the size of the plan.

Two passes do it, as in material requirements planning. From the customers back, each source rounds its orders up, and
asks its inputs for the difference. Then from the suppliers on, each source starts as much of that as it has inputs
and hours for, and catches up with the rest later. So the result is always possible.
"""

from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats, Indices, Mask
from stream_app.model.network.balances import Balances
from stream_app.model.network.lot_sizes import LotSize, largest_orders, smallest, units_within
from stream_app.model.network.tolerances import LOT_SLACK, denoised, noise
from stream_app.model.network.wagner_whitin import cost_of_an_order, gathered


class _Setups(NamedTuple):
    order_cost: Floats
    possible: Floats
    """Sources by periods: the most that its running total could be."""
    promised_hours: Floats
    """Lines by periods: what the sources that are still to come have in the guide."""


class Batching:
    """For the `chosen` sources, from `open_from` on. `guide` is a possible plan that ignores lots there.

    No order falls below what is `done` of it in that first period.
    """

    def __init__(self, guide: Balances, chosen: Mask, open_from: int, done: Floats) -> None:
        self._guide, self._open_from = guide, open_from
        self._done = np.outer(done[: len(chosen)] * chosen, np.arange(guide.network.periods) == open_from)
        self._network = network = guide.network
        sources, self._item_count = network.sources, len(network.items.stock)
        self._lots = list(map(LotSize, smallest(sources).tolist(), sources.multiple.tolist()))
        self._capacity = largest_orders(network, guide.limits.capacity)
        self._is_open = np.outer(chosen, np.arange(network.periods) >= open_from)
        # Where sources share a line, the one with the longest lot is the hardest to fit, and so goes first.
        order = np.lexsort(
            (-smallest(sources) * sources.hours.sum(axis=1), network.is_open_work, -network.bill.tiers[sources.item])
        )
        self._downstream_first: list[int] = order[chosen[order]].tolist()

    def rounded_up(self) -> Floats:
        """Orders in lots that cover the guide's, and fit capacities and lines. They may lack inputs."""
        guide, network, sources = self._guide, self._network, self._network.sources
        planned = np.where(self._is_open & ~network.is_open_work[:, None], guide.flows.orders, 0)
        orders = guide.flows.orders - planned
        hours = guide.limits.hours - network.hours_of(np.maximum(orders * self._is_open, self._done))
        stock, is_main = guide.stock.copy(), _is_main(sources.item, planned)
        keep = np.minimum(guide.stock, network.items.safety_stock[:, None])
        setups = self._terms_of_setups(planned, hours) if sources.has_setup.any() else None
        for source in self._downstream_first:
            if network.is_open_work[source]:
                continue
            item, (span, arrivals) = sources.item[source], self._spans(source)
            so_far = planned[source, span].cumsum()
            missing = keep[item, arrivals] - stock[item, arrivals]
            needed = so_far + (missing if is_main[source] else np.minimum(missing, 0))
            needed = np.maximum(denoised(needed, so_far), self._done[source].max())
            self._take_hours(hours, source, self._done[source], -1)
            most = self._most(source, hours)
            needed = _in_time(needed, most)
            if setups is not None:
                needed = self._gathered(source, needed, hours, planned[source], setups)
            orders[source, span] = _covering(self._lots[source], needed.tolist(), most)

            more = (orders[source] - guide.flows.orders[source]).cumsum()
            inputs, quantities = self._inputs(source)
            stock[item, arrivals] += more[span]
            stock[inputs] -= np.outer(quantities, more)
            self._take_hours(hours, source, orders[source])
        return orders

    def started(self, wished: Floats) -> Floats:
        """The orders that come closest to `wished`, with the inputs and hours that there are.

        No source takes an input that the guide meant for another that still wants it, so one that rounds up cannot
        starve the rest.
        """
        guide, network, sources = self._guide, self._network, self._network.sources
        orders = np.where(self._is_open, 0, guide.flows.orders)
        supplied = Balances(network, guide.limits, guide.flows._replace(orders=orders)).inflow
        stock = network.items.stock[:, None] + (supplied - guide.outflow).cumsum(axis=1)
        stock += noise(network.items.stock + guide.inflow.sum(axis=1))[:, None]
        meant = (guide.flows.orders - orders).cumsum(axis=1)
        reserved = np.minimum(meant, (wished * self._is_open).cumsum(axis=1))
        stock += sources.inputs.T @ (meant - reserved)
        hours = guide.limits.hours - network.hours_of(wished)
        for source in reversed(self._downstream_first):
            (inputs, quantities), (span, arrivals) = self._inputs(source), self._spans(source)
            stock[inputs] += np.outer(quantities, reserved[source])
            enough_for = (stock[inputs, span.start :] / quantities[:, None]).min(axis=0, initial=np.inf)
            allowed = np.minimum.accumulate(enough_for[::-1])[::-1][: span.stop - span.start]
            self._take_hours(hours, source, wished[source], -1)
            done = self._done[source].max()
            targets = np.maximum(np.minimum(wished[source, span].cumsum(), allowed), done)
            orders[source, span] = _within(self._lots[source], targets.tolist(), self._most(source, hours), done)

            placed = (orders[source] * self._is_open[source]).cumsum()
            stock[inputs] -= np.outer(quantities, placed)
            arriving = stock[sources.item[source], arrivals]
            arriving += placed[span][: len(arriving)]
            self._take_hours(hours, source, orders[source])
        return orders

    def _terms_of_setups(self, planned: Floats, hours: Floats) -> _Setups:
        network = self._network
        spare_hours = (hours - network.occupies @ planned)[:, self._open_from :]
        possible = planned.cumsum(axis=1) + self._could_be_ahead()
        return _Setups(cost_of_an_order(network, planned, spare_hours), possible, network.hours_of(planned))

    def _gathered(self, source: int, needed: Floats, hours: Floats, planned: Floats, setups: _Setups) -> Floats:
        """Several periods' needs in one order, where that saves a set-up. It takes no hours that others still need."""
        self._take_hours(setups.promised_hours, source, planned)
        if not self._network.sources.has_setup[source]:
            return needed
        holding_cost = self._network.items.holding_cost[self._network.sources.item[source]]
        most, (span, _) = np.array(self._most(source, hours - setups.promised_hours)), self._spans(source)
        return gathered(needed, setups.order_cost[source], holding_cost, most, setups.possible[source, span])

    def _could_be_ahead(self) -> Floats:
        """Sources by periods: by how much its running total could exceed the guide's, with its inputs to itself."""
        guide, network = self._guide, self._network
        spare = np.maximum(guide.stock - network.items.safety_stock[:, None], 0)
        ahead = np.where(self._is_open, np.maximum(self._capacity - guide.flows.orders, 0), 0).cumsum(axis=1)
        for source in reversed(self._downstream_first):
            (inputs, quantities), (span, arrivals) = self._inputs(source), self._spans(source)
            ahead[source] = np.minimum(ahead[source], (spare[inputs] / quantities[:, None]).min(axis=0, initial=np.inf))
            if not network.is_open_work[source]:
                spare[network.sources.item[source], arrivals] += ahead[source, span]
        return ahead

    def _spans(self, source: int) -> tuple[slice, slice]:
        """The open periods in which an order can start, and those in which it then arrives."""
        first, lead, periods = self._open_from, self._network.sources.lead[source], self._network.periods
        stop = periods if self._network.is_open_work[source] else max(periods - lead, first)
        return slice(first, stop), slice(first + lead, None)

    def _most(self, source: int, hours: Floats) -> list[float]:
        """The largest lot that can start in each open period."""
        span, _ = self._spans(source)
        most, (lines, per_unit) = self._capacity[source, span], self._lines(source)
        if not lines.size:
            return list(most.tolist())
        fitting = units_within(hours[lines, span] - self._network.sources.setup_hours[source], per_unit[:, None]).min(
            axis=0
        )
        return list(map(self._lots[source].down, np.clip(fitting, self._done[source, span], most).tolist()))

    def _take_hours(self, hours: Floats, source: int, orders: Floats, sign: int = 1) -> None:
        lines, per_unit = self._lines(source)
        if lines.size:
            hours[lines] -= sign * (
                np.outer(per_unit, orders) + self._network.sources.setup_hours[source] * (orders > 0)
            )

    def _inputs(self, source: int) -> tuple[Indices, Floats]:
        nodes, amounts = self._network.effects.taken_by(source)
        return nodes[nodes < self._item_count], amounts[nodes < self._item_count]

    def _lines(self, source: int) -> tuple[Indices, Floats]:
        hours = self._network.sources.hours
        entries = slice(hours.indptr[source], hours.indptr[source + 1])
        return hours.indices[entries], hours.data[entries]


def _is_main(item: Indices, orders: Floats) -> Mask:
    """Of each item's sources, the one that orders most, or else the first."""
    order = np.lexsort((-orders.sum(axis=1), item))
    is_main = np.zeros(len(item), bool)
    is_main[order[np.unique(item[order], return_index=True)[1]]] = True
    return is_main


def _in_time(needed: Floats, most: list[float]) -> Floats:
    """The least running total that keeps up with `needed`, in steps of at most `most` after the first."""
    total: list[float] = needed.tolist()
    for period in reversed(range(len(total) - 1)):
        total[period] = max(total[period], total[period + 1] - most[period + 1])
    return np.maximum.accumulate(total)


def _covering(lot: LotSize, needed: list[float], most: list[float]) -> list[float]:
    """The latest lots, each within `most`, whose running total keeps up with `needed`."""
    orders, placed = [], 0.0
    for total, limit in zip(needed, most, strict=True):
        orders.append(min(lot.up(total - placed), limit))
        placed += orders[-1]
    return orders


def _within(lot: LotSize, targets: list[float], most: list[float], done: float) -> list[float]:
    """The earliest lots, each within `most`, whose running total never passes `targets`.

    To take all that there is may leave a rest that makes no lot. Then the last lots are evened out, or wait for it.
    """
    eager = _earliest(lot, targets, most)
    if lot.smallest <= lot.multiple or not targets or sum(eager) >= targets[-1] - lot.smallest * LOT_SLACK:
        return eager
    evened = _earliest(lot, targets, most, leaving_lots=True)
    return evened if sum(evened) > sum(eager) + lot.smallest * LOT_SLACK and evened[0] >= done else eager


def _earliest(lot: LotSize, targets: list[float], most: list[float], *, leaving_lots: bool = False) -> list[float]:
    orders, placed, largest = [], 0.0, max(most, default=0)
    for target, limit in zip(targets, most, strict=True):
        order = lot.down(min(max(target - placed, 0), limit))
        if leaving_lots and order:
            rest = targets[-1] - placed
            order = lot.down(min(order, rest - lot.up_to_several(rest - order, largest)))
        orders.append(order)
        placed += order
    return orders
