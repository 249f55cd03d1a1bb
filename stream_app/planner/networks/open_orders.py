"""What open orders bring in, and what those that have not left still take."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from stream_app.messages.network import Network
from stream_app.model.network.arrays import Floats, Indices, Mask
from stream_app.model.network.structure import Structure
from stream_app.model.network.tolerances import exceeds
from stream_app.planner.instants import to_instant
from stream_app.planner.networks.periods import Periods


class Arrival(NamedTuple):
    instant: int
    quantity: float


Slipped = dict[int, list[Arrival]]
"""For each open order that is late, by its position: when its parts arrive."""


class Bookings(NamedTuple):
    """By period, with one more column for what is too late to count."""

    receipts: Floats
    """By item, releases included."""
    starts: Floats
    """By source: the capacity that is used up."""


class OpenOrders:
    """Those that were due to leave before the instant `left_before` have left. `stated` has no open work yet."""

    def __init__(self, network: Network, periods: Periods, stated: Structure, left_before: int) -> None:
        self._orders, self._periods, self._stated = network.open_orders, periods, stated
        source_at = {source.id: position for position, source in enumerate(network.sources)}
        self.source = [source_at[order.source] for order in self._orders]
        self._lead_days = [network.sources[source].lead_time_days for source in self.source]
        self.as_stated = [Arrival(to_instant(order.arrives), order.quantity) for order in self._orders]
        self.refused: list[tuple[int, int]] = []
        """The sources and periods in which a proposed order was turned down."""

        self.of_source: dict[int, list[int]] = defaultdict(list)
        """Those that an outage can hold back."""
        self.is_to_start = [False] * len(self._orders)
        self.work: dict[tuple[int, int], int] = {}
        """For each source and lead in periods that an order still has to be made with, the number of its open work."""
        day_begins = cache(periods.day_begins)
        self._takes_something = stated.takes_something
        for position, (order, source) in enumerate(zip(self._orders, self.source, strict=True)):
            if order.under_way:
                continue
            self.of_source[source].append(position)
            arrives = self.as_stated[position].instant
            starts = self.leaves(position) if order.order_on is None else min(day_begins(order.order_on), arrives)
            if order.order_on is not None:
                self._lead_days[position] = periods.days_to(arrives) - periods.days_to(starts)
            self.is_to_start[position] = left_before <= starts < periods.end
            if self.is_to_start[position] and order.order_on is not None and not order.quantity:
                self.refused.append((source, periods.holding(starts)))
            elif self.is_work(position):
                # Both ends fall anywhere within their periods, and an outage can move them.
                lead = self._lead_days[position] / periods.days_each
                for whole in (math.floor(lead), math.ceil(lead)):
                    self.work.setdefault((source, whole), len(self.work))

        rows = len(stated.items.stock) + len(self.work), len(stated.sources.item)
        self._usual = Bookings(*(np.zeros((count, periods.number + 1)) for count in rows))
        for position, arrival in enumerate(self.as_stated):
            self._book(self._usual, position, arrival)

    @cached_property
    def arrivals(self) -> tuple[Indices, Floats]:
        """The period and the quantity of each, as stated."""
        periods = [self._periods.holding(instant) for instant, _ in self.as_stated]
        return np.array(periods, np.intp), np.array([quantity for _, quantity in self.as_stated], float)

    @cached_property
    def can_be_put_off(self) -> Mask:
        """A supplier can be asked at any time. Work that has begun cannot, nor can goods that are said to have left."""
        has_begun = self._takes_something[self.source] & ~np.array(self.is_to_start, bool)
        return np.asarray(~has_begun & ~np.array([order.under_way for order in self._orders], bool))

    @cached_property
    def has_its_dates(self) -> Mask:
        """Those that a plan gave it."""
        return np.array([order.order_on is not None and order.was_due is None for order in self._orders], bool)

    def is_work(self, position: int) -> bool:
        """Whether it has yet to take inputs or hours."""
        return self.is_to_start[position] and bool(self._takes_something[self.source[position]])

    def leaves(self, position: int, arrives: int | None = None) -> int:
        arrives = self.as_stated[position].instant if arrives is None else arrives
        return self._periods.later(arrives, -self._lead_days[position])

    def arrives(self, position: int, leaves: int) -> int:
        return self._periods.later(leaves, self._lead_days[position])

    def bookings(self, slipped: Slipped) -> Bookings:
        bookings = Bookings(*map(np.copy, self._usual)) if slipped else self._usual
        for position, arrivals in slipped.items():
            instant, quantity = self.as_stated[position]
            for arrival in (Arrival(instant, -quantity), *arrivals):
                self._book(bookings, position, arrival)
        return Bookings(*(np.maximum(table[:, :-1], 0) for table in bookings))

    def as_made(self, slipped: Slipped, orders: Floats) -> Slipped:
        """`slipped`, and what a plan with these `orders` starts late. The oldest work goes first."""
        started, first = orders[len(self._stated.sources.item) :].cumsum(axis=1), len(self._stated.items.stock)
        if not self.work or not exceeds(self.bookings(slipped).receipts[first:].cumsum(axis=1), started).any():
            return slipped
        parts = [
            (arrival, position)
            for position, stated in enumerate(self.as_stated)
            for arrival in slipped.get(position, [stated])
        ]
        made: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        ahead = np.zeros(len(self.work))
        for arrival, position in sorted(parts, key=self._seniority):
            arrivals = [arrival]
            if (work := self._work_for(position, arrival.instant)) is not None:
                arrivals = list(self._started(position, arrival, started[work] - ahead[work]))
                ahead[work] += arrival.quantity
            for instant, quantity in arrivals:
                made[position][instant] += quantity
        found = {position: [Arrival(*part) for part in sorted(by_date.items())] for position, by_date in made.items()}
        return {
            position: found[position] for position in sorted(found) if found[position] != [self.as_stated[position]]
        }

    def _seniority(self, part: tuple[Arrival, int]) -> tuple[int, int, float, int]:
        (instant, quantity), position = part
        order = self._orders[position]
        return instant, to_instant(order.was_due or order.arrives), quantity, position

    def _started(self, position: int, due: Arrival, so_far: Floats) -> Iterator[Arrival]:
        """`so_far` is the running total of the work that starts, less what other orders have first call on."""
        periods, done = self._periods, 0.0
        first = periods.holding(self.leaves(position, due.instant))
        for late, total in enumerate([*so_far[first:].tolist(), due.quantity]):
            total = total if exceeds(np.array(due.quantity), np.array(total)) else due.quantity
            if exceeds(np.array(total), np.array(done)):
                yield Arrival(periods.later(due.instant, late * periods.days_each), total - done)
                done = total

    def _work_for(self, position: int, arrives: int) -> int | None:
        if not self.is_to_start[position]:
            return None
        lead = self._periods.count_to(arrives) - self._periods.count_to(self.leaves(position, arrives))
        return self.work.get((self.source[position], lead))

    def _book(self, bookings: Bookings, position: int, arrival: Arrival) -> None:
        source, (instant, quantity) = self.source[position], arrival
        item, period = int(self._stated.sources.item[source]), self._periods.holding(instant)
        if self.is_to_start[position]:
            start = self._periods.holding(self.leaves(position, instant))
            bookings.starts[source, start] += quantity
            if (work := self._work_for(position, instant)) is not None:
                item, period = len(self._stated.items.stock) + work, start
        bookings.receipts[item, period] += quantity
