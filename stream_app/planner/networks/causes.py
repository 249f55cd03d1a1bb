"""Why a customer is short."""

from collections import deque
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats, Mask, ever
from stream_app.model.network.balances import Balances
from stream_app.planner.instants import to_instant
from stream_app.planner.networks.memory import Outage
from stream_app.planner.networks.outages import Disruption, periods_touched, sources_stopped
from stream_app.planner.networks.prepared import PreparedNetwork
from stream_app.planner.networks.rounding import noticeable
from stream_app.planner.networks.words import amount, subject

_OUTAGES_TRACED = 40
_ITEMS_SEARCHED = 100
_FULL = 1 - 1e-6


class Cause(NamedTuple):
    phrase: str
    for_want_of: str | None = None
    outage_id: str | None = None


class _Suspect(NamedTuple):
    outage: Outage
    sources: list[int]
    periods: range


class _Limit(NamedTuple):
    """Something that holds an item back. Of several, the greatest is the one that binds."""

    is_felt: bool
    """Whether all stock between it and the customer is used up by then."""
    lasts_until: float
    """The first period in which it would let more reach the customer."""
    cause: Cause


class Causes:
    def __init__(self, prepared: PreparedNetwork, disruption: Disruption, balances: Balances) -> None:
        self._prepared, self._disruption, self._balances = prepared, disruption, balances
        self._network = balances.network

    def of_an_outage(self, demand: int, periods: range) -> Cause:
        """Blames the outage whose effect comes closest to the shortage in time, after the lead times in between."""
        item, network = self._network.demands.item[demand], self._prepared.network
        best: tuple[int, _Suspect, int] | None = None
        for suspect, route in zip(self._suspects, self._routes[item].tolist(), strict=True):
            if route < np.inf:
                delay, source = divmod(int(route), len(self._network.sources.item))
                first, stop = suspect.periods.start + delay, suspect.periods.stop + delay
                overlap = min(stop, periods.stop) - max(first, periods.start)
                # Stock puts off a shortage, so an outage before it is a likelier cause than one after it.
                score = overlap if first < periods.stop else overlap - self._network.periods
                if best is None or score >= best[0]:
                    best = score, suspect, source
        if best is None:
            return self._indirect(item, periods)
        _, (outage, _, _), source = best
        state = f"{'was' if outage.status == 'resolved' else 'is'} {'partly out' if outage.capacity_left else 'out'}"
        if outage.line_id in network.sources[source].routing:
            return Cause(f"for want of hours on {outage.line_id}, which {state}", outage.line_id, outage.outage_id)
        lacking = network.sources[source].item
        blamed = outage.supplier or outage.source_id or "its supply"
        return Cause(f"for want of {lacking}, as {blamed} {state}", lacking, outage.outage_id)

    def with_no_outage(self, demand: int, periods: range) -> Cause:
        item = self._network.demands.item[demand]
        if self._network.cheapest_cost[item] > self._network.demands.lost_sale_cost[demand]:
            return Cause(f"because {self._prepared.network.items[item].id} costs more to supply than the sale is worth")
        if periods.start == 0 and (backlog := self._network.demands.backlog[demand]):
            lacking = self._bottleneck(item, periods) if self._balances.waiting[demand, 0] else None
            phrase = f"because {amount(backlog)} were overdue already"
            return lacking._replace(phrase=f"{phrase}, and {lacking.phrase}") if lacking else Cause(phrase)
        cause = self._bottleneck(item, periods) or self._a_choice(item)
        return cause._replace(phrase=f"{cause.phrase}, even with no outage")

    def _indirect(self, item: int, periods: range) -> Cause:
        """No outage is upstream, but one takes what this item shares with others, or was revised too late."""
        parts = self._network.parts
        near = [suspect for suspect in self._suspects if parts.items[item] in parts.sources[suspect.sources]]
        if not near:
            return Cause("because plans were made for an outage that has since been revised")
        cause = self._bottleneck(item, periods) or self._a_choice(item)
        outage = min(near, key=lambda suspect: abs(suspect.periods.start - periods.start)).outage
        return Cause(f"{cause.phrase}, after the outage of {subject(outage)}", cause.for_want_of, outage.outage_id)

    def _a_choice(self, item: int) -> Cause:
        """Only without lots is it known that no better plan exists."""
        if self._network.parts_in_lots[self._network.parts.items[item]]:
            return Cause("because no cheaper way to meet it in whole lots was found")
        return Cause("because meeting it on time would cost more")

    def _bottleneck(self, item: int, periods: range) -> Cause | None:
        """What still binds as the shortage ends is its cause. What was over sooner would have made no difference."""
        limits = [*self._limits(item, periods[-1])] or [*self._limits(item, periods.start)]
        return max(limits, key=lambda limit: limit[:2]).cause if limits else None

    def _limits(self, item: int, period: int) -> Iterator[_Limit]:
        """The limits upstream that are reached for that period, by way of items that run out."""
        network, lead = self._prepared.network, self._network.sources.lead
        queue, seen = deque([(item, 0, True)]), {item}
        while queue:
            item, delay, is_felt = queue.popleft()
            name = network.items[item].id
            if not (ways := self._prepared.sources_by.get(("item", name))):
                yield _Limit(is_felt, np.inf, Cause(f"for want of {name}, which has no source", name))
                continue
            if not (in_time := [way for way in ways if delay + lead[way] <= period]):
                in_time = [min(ways, key=lead.__getitem__)]
                cause = Cause(f"for want of {name}, which cannot arrive in time", name)
                yield _Limit(is_felt, delay + lead[in_time[0]], cause)
            for way in in_time:
                if (start := period - delay - lead[way]) >= 0:
                    for is_full, cause in self._capacities(way):
                        if is_full[start]:
                            yield _Limit(is_felt, period + [*is_full[start:], False].index(False), cause)
                for taken in map(self._prepared.item_at.__getitem__, network.sources[way].inputs):
                    if taken not in seen and len(seen) < _ITEMS_SEARCHED and self._runs_out[taken, max(start, 0)]:
                        seen.add(taken)
                        queue.append((taken, delay + lead[way], is_felt and bool(self._is_empty[taken, max(start, 0)])))

    def _capacities(self, way: int) -> Iterator[tuple[Mask, Cause]]:
        """Of a source and its line, each with the periods in which it is full."""
        source, balances = self._prepared.network.sources[way], self._balances
        for name, line in zip(source.routing, self._prepared.lines_of(way), strict=True):
            is_full = (
                balances.hours[line] + source.setup_hours * (balances.flows.orders[way] == 0)
                >= _FULL * balances.limits.hours[line]
            )
            yield is_full, Cause(f"for want of hours on {name}", name)
        is_full = balances.flows.orders[way] >= _FULL * balances.limits.capacity[way]
        yield is_full, Cause(f"for want of {source.item}, as {source.id} is at its capacity", source.item)

    @cached_property
    def _is_empty(self) -> Mask:
        return np.asarray(noticeable(self._balances.stock, self._balances.outflow) == 0)

    @cached_property
    def _runs_out(self) -> Mask:
        """Items by periods: whether the stock is used up, then or later."""
        return np.logical_or.accumulate(self._is_empty[:, ::-1], axis=1)[:, ::-1]

    @cached_property
    def _suspects(self) -> list[_Suspect]:
        """The latest outages, each with those of its sources that it holds back."""
        prepared, balances, suspects = self._prepared, self._balances, []
        sources, last = self._network.sources, self._network.periods - 1
        is_full = balances.flows.orders >= _FULL * balances.limits.capacity
        latest_slip = np.full(len(sources.item), -np.inf)
        for order in map(prepared.network.open_orders.__getitem__, self._disruption.slipped):
            source = prepared.source_at[order.source]
            latest_slip[source] = max(latest_slip[source], to_instant(order.arrives))
        for outage in reversed(self._disruption.outages):
            stopped, periods = np.array(sources_stopped(prepared, outage), int), periods_touched(prepared, outage)
            is_held = ever(is_full[stopped, periods.start : periods.stop]) | (latest_slip[stopped] >= outage.started_at)
            if periods:  # Hours and lots can hold a source back below its capacity.
                is_held |= sources.in_lots[stopped] | (outage.line_id is not None)
            is_held &= self._runs_out[sources.item[stopped], min(periods.start, last)]
            if periods and outage.status == "resolved":  # It may have been rationed for, though nothing runs out now.
                is_held[:] = True
            if is_held.any():
                suspects.append(_Suspect(outage, stopped[is_held].tolist(), periods))
            if len(suspects) == _OUTAGES_TRACED:
                break
        return suspects[::-1]

    @cached_property
    def _routes(self) -> Floats:
        """Items by suspects: the nearest held source, as its lead time * the number of sources + its position."""
        sources, count = self._network.sources, len(self._network.sources.item)
        routes = np.full((len(self._network.items.stock), len(self._suspects)), np.inf)
        for column, suspect in enumerate(self._suspects):
            held = np.array(suspect.sources)
            np.minimum.at(routes[:, column], sources.item[held], sources.lead[held] * count + held)
        user, taken = np.repeat(np.arange(count), np.diff(sources.inputs.indptr)), sources.inputs.indices
        is_nearer = ever(np.isfinite(routes))
        while (uses := is_nearer[taken]).any():
            before = routes.copy()
            onward = routes[taken[uses]] + (sources.lead[user[uses]] * count)[:, None]
            np.minimum.at(routes, sources.item[user[uses]], onward)
            is_nearer = ever(routes < before)
        return routes
