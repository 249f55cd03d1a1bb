"""What is derived from a network's definition once, and then serves every event of its revision."""

from copy import copy
from functools import cached_property

import numpy as np

from stream_app.messages.network import Network
from stream_app.model.network.arrays import Floats, Indices, Mask
from stream_app.model.network.open_work import with_open_work
from stream_app.model.network.programme import Programme
from stream_app.model.network.structure import Limits, Structure
from stream_app.planner.instants import DAY, to_datetime, to_instant
from stream_app.planner.networks.arrays import as_structure
from stream_app.planner.networks.open_orders import OpenOrders
from stream_app.planner.networks.periods import Calendar, Periods, calendar_of
from stream_app.planner.networks.words import BUYING, work

_CACHED_CELLS = 1_000_000
"""About 300 MB, with the programmes."""
_CELLS_FOR_ANY_NETWORK = 500


class PreparedNetwork:
    """Open orders that were due to leave before `left_before` are taken to have left. By default, that is `as_of`."""

    def __init__(self, network: Network, left_before: int | None = None) -> None:
        self.network = network
        self.periods = Periods(to_instant(network.as_of), network.period_days, network.periods, network.timezone)
        self._left_before = self.periods.as_of if left_before is None else left_before
        self.assumed_outage = round(network.assumed_outage_days * DAY)
        self.item_at = {item.id: position for position, item in enumerate(network.items)}
        self.source_at = {source.id: position for position, source in enumerate(network.sources)}
        self.demand_at = {demand.id: position for position, demand in enumerate(network.demands)}
        self.line_at = {line.id: position for position, line in enumerate(network.lines)}
        self.order_at = {order.id: position for position, order in enumerate(network.open_orders)}
        self.sources_by: dict[tuple[str, str | None], list[int]] = {}
        """The sources that have a value in the field `supplier`, `item`, `id` or `line`."""
        for position, source in enumerate(network.sources):
            names = [(field, getattr(source, field)) for field in ("supplier", "item", "id")]
            for key in (*names, *(("line", line) for line in source.routing)):
                self.sources_by.setdefault(key, []).append(position)
        rows = len(network.items) + len(network.sources) + len(network.demands) + len(network.lines)
        rows += sum(len(source.inputs) for source in network.sources) // 10
        self.cells = _CELLS_FOR_ANY_NETWORK + rows * (network.periods + 5)
        self._calendars: dict[Calendar, Mask] = {}

    def counted(self, network: Network, left_before: int | None) -> "PreparedNetwork | None":
        """For a network that differs only in its stock, as after a count, sharing all the rest. Else None."""
        old = self.network
        if (left_before or self.periods.as_of) != self._left_before or len(network.items) != len(old.items):
            return None
        pairs = ((item, other) for item, other in zip(network.items, old.items, strict=True) if item is not other)
        if vars(network) | {"items": 0} != vars(old) | {"items": 0} or any(
            vars(item) | {"stock": 0} != vars(other) | {"stock": 0} for item, other in pairs
        ):
            return None
        programme, prepared, stock = self.programme, copy(self), np.array([item.stock for item in network.items])
        prepared.network, prepared.stated = network, self.stated.with_stock(stock)
        prepared.structure = self.structure.with_stock(stock)
        prepared.programme = programme.counted(prepared.structure)
        return prepared

    @cached_property
    def stated(self) -> Structure:
        """Without open work, so its items and sources are those of the definition."""
        return as_structure(self.network, self.periods)

    @cached_property
    def open_orders(self) -> OpenOrders:
        return OpenOrders(self.network, self.periods, self.stated, self._left_before)

    @cached_property
    def structure(self) -> Structure:
        return with_open_work(self.stated, *np.array([*self.open_orders.work], np.intp).reshape(-1, 2).T)

    @cached_property
    def origin(self) -> Indices:
        """For each source of `structure`, the position of the stated one that it is, or is open work of."""
        return np.concatenate([np.arange(len(self.network.sources)), self.structure.open_work])

    @cached_property
    def programme(self) -> Programme:
        return Programme(self.structure)

    @cached_property
    def worth(self) -> Floats:
        """By item, a positive amount by which to rank quantities."""
        value = self.stated.items.value
        return np.where(value > 0, value, value[value > 0].min() if value.any() else 1.0)

    @cached_property
    def is_bought(self) -> Mask:
        """By source."""
        return np.array([work(source) is BUYING for source in self.network.sources], dtype=bool)

    def lines_of(self, source: int) -> list[int]:
        return [self.line_at[name] for name in self.network.sources[source].routing]

    def calendar(self, source: int) -> Calendar:
        """A source is closed whenever one of its lines is."""
        own = calendar_of(self.network.sources[source])
        of_lines = tuple(day for line in self.lines_of(source) for day in self.network.lines[line].closed_on)
        return own._replace(closed_on=own.closed_on + of_lines) if of_lines else own

    @cached_property
    def calendars(self) -> tuple[list[Calendar], Indices]:
        """The different ones, and for each source which one it has."""
        numbers: dict[Calendar, int] = {}
        of_sources = [numbers.setdefault(self.calendar(source), len(numbers)) for source in self.source_at.values()]
        return list(numbers), np.array(of_sources, np.intp)

    @cached_property
    def first_wanted(self) -> Floats:
        """By demand: the instant before which nothing of it is wanted."""
        moments = (demand.due or demand.from_ or self.network.as_of for demand in self.network.demands)
        return np.array([to_instant(moment) for moment in moments], float)

    @cached_property
    def goes_on_beyond(self) -> Mask:
        """By demand: whether any of it is wanted after the last period."""
        end = to_datetime(self.periods.end)
        ends = ((one.per_day or one.quantity, one.due or one.until or end) for one in self.network.demands)
        return np.array([bool(units) and until >= end for units, until in ends], bool)

    def working_days(self, calendar: Calendar) -> Mask:
        if calendar not in self._calendars:
            self._calendars[calendar] = self.periods.working_days(calendar)
        return self._calendars[calendar]

    @cached_property
    def calendar_limits(self) -> Limits:
        """Of the stated sources, lines and items, with no outage and no open order."""
        network, periods = self.network, self.periods
        hours, receipts = (np.zeros((len(part), periods.number)) for part in (network.lines, network.items))
        calendars, of_sources = self.calendars
        days = np.array([periods.by_period(self.working_days(one)) for one in calendars]).reshape(-1, periods.number)
        per_day = np.array([source.capacity_per_day for source in network.sources], float)[:, None]
        capacity = np.where(np.isnan(per_day), np.where(days > 0, np.inf, 0)[of_sources], per_day * days[of_sources])
        for position, source in enumerate(network.sources):
            if source.in_transit:
                spread_over = max(self.stated.sources.lead[position], 1)
                receipts[self.item_at[source.item], :spread_over] += source.in_transit / spread_over
        for position, line in enumerate(network.lines):
            hours[position] = line.hours_per_day * periods.by_period(self.working_days(calendar_of(line)))
        return Limits(capacity, hours, receipts)


_cache: dict[tuple[bytes, int | None], PreparedNetwork] = {}
"""The least recently used first. It is replaced and never changed, so threads and interruptions cannot damage it."""


def prepare_network(
    definition: bytes,
    left_before: int | None = None,
    parsed: Network | None = None,
    earlier: PreparedNetwork | None = None,
) -> PreparedNetwork:
    """The `parsed` definition and an `earlier` revision only save time."""
    global _cache
    cache = dict(_cache)
    prepared = cache.pop((definition, left_before), None)
    if prepared is None:
        network = parsed or Network.model_validate_json(definition)
        prepared = (earlier and earlier.counted(network, left_before)) or PreparedNetwork(network, left_before)
        cells = prepared.cells + sum(other.cells for other in cache.values())
        while cache and cells > _CACHED_CELLS:
            cells -= cache.pop(next(iter(cache))).cells
    cache[definition, left_before] = prepared
    _cache = cache
    return prepared
