"""Gathers a plan's orders into lots that can be placed, in time proportional to the size of the plan.

Two passes do it, as in material requirements planning. From the customers back, each source rounds its orders up, and
asks its inputs for the difference. Then from the suppliers on, each source starts as much of that as it has inputs
and hours for, and catches up with the rest later. So the result is always possible.
"""

import numpy as np

from stream_app.model.network.arrays import Floats, Indices, Mask
from stream_app.model.network.balances import Balances
from stream_app.model.network.lot_sizes import LotSize, largest_orders, smallest
from stream_app.model.network.tolerances import LOT_SLACK, denoised, noise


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
        hours = guide.limits.hours - network.occupies @ np.maximum(orders * self._is_open, self._done)
        stock, is_main = guide.stock.copy(), _is_main(sources.item, planned)
        keep = np.minimum(guide.stock, network.items.safety_stock[:, None])
        for source in self._downstream_first:
            if network.is_open_work[source]:
                continue
            item, (span, arrivals) = sources.item[source], self._spans(source)
            so_far = planned[source, span].cumsum()
            missing = keep[item, arrivals] - stock[item, arrivals]
            needed = so_far + (missing if is_main[source] else np.minimum(missing, 0))
            needed = np.maximum(denoised(needed, so_far), self._done[source].max()).tolist()
            self._take_hours(hours, source, -self._done[source])
            orders[source, span] = _covering(self._lots[source], needed, self._most(source, hours))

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
        hours = guide.limits.hours - network.occupies @ wished
        for source in reversed(self._downstream_first):
            (inputs, quantities), (span, arrivals) = self._inputs(source), self._spans(source)
            stock[inputs] += np.outer(quantities, reserved[source])
            enough_for = (stock[inputs, span.start :] / quantities[:, None]).min(axis=0, initial=np.inf)
            allowed = np.minimum.accumulate(enough_for[::-1])[::-1][: span.stop - span.start]
            self._take_hours(hours, source, -wished[source])
            done = self._done[source].max()
            targets = np.maximum(np.minimum(wished[source, span].cumsum(), allowed), done)
            orders[source, span] = _within(self._lots[source], targets.tolist(), self._most(source, hours), done)

            placed = (orders[source] * self._is_open[source]).cumsum()
            stock[inputs] -= np.outer(quantities, placed)
            arriving = stock[sources.item[source], arrivals]
            arriving += placed[span][: len(arriving)]
            self._take_hours(hours, source, orders[source])
        return orders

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
        fitting = (hours[lines, span] / per_unit[:, None]).min(axis=0)
        return list(map(self._lots[source].down, np.clip(fitting, self._done[source, span], most).tolist()))

    def _take_hours(self, hours: Floats, source: int, orders: Floats) -> None:
        lines, per_unit = self._lines(source)
        hours[lines] -= np.outer(per_unit, orders)

    def _inputs(self, source: int) -> tuple[Indices, Floats]:
        nodes, amounts = self._network.effects.taken_by(source)
        return nodes[nodes < self._item_count], amounts[nodes < self._item_count]

    def _lines(self, source: int) -> tuple[Indices, Floats]:
        nodes, amounts = self._network.effects.taken_by(source)
        return nodes[nodes >= self._item_count] - self._item_count, amounts[nodes >= self._item_count]


def _is_main(item: Indices, orders: Floats) -> Mask:
    """Of each item's sources, the one that orders most, or else the first."""
    order = np.lexsort((-orders.sum(axis=1), item))
    is_main = np.zeros(len(item), bool)
    is_main[order[np.unique(item[order], return_index=True)[1]]] = True
    return is_main


def _covering(lot: LotSize, needed: list[float], most: list[float]) -> list[float]:
    """The latest lots, each within `most`, whose running total keeps up with `needed`."""
    for period in reversed(range(len(needed) - 1)):
        needed[period] = max(needed[period], needed[period + 1] - most[period + 1])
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
