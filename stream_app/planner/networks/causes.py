"""Why a customer is short."""

from collections import deque
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats, Mask, ever
from stream_app.model.network.balances import Balances
from stream_app.model.network.structure import NO_LINE
from stream_app.planner.instants import to_instant
from stream_app.planner.networks.memory import Outage
from stream_app.planner.networks.outages import Disruption, periods_touched, sources_stopped
from stream_app.planner.networks.prepared import PreparedNetwork
from stream_app.planner.networks.rounding import noticeable
from stream_app.planner.networks.words import subject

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


class Causes:
    def __init__(self, prepared: PreparedNetwork, disruption: Disruption, balances: Balances) -> None:
        self._prepared, self._disruption, self._books = prepared, disruption, balances
        self._network = balances.network

    def of_an_outage(self, demand: int, periods: range) -> Cause:
        """Blames the outage whose effect comes closest to the shortage in time, after the lead times in between."""
        item, network = self._network.demands.item[demand], self._prepared.network
        best: tuple[int, _Suspect, int] | None = None
        for suspect, route in zip(self._suspects, self._routes[item].tolist(), strict=True):
            if route < np.inf:
                delay, source = divmod(int(route), len(network.sources))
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
        if outage.line_id is not None and outage.line_id == network.sources[source].line:
            return Cause(f"for want of hours on {outage.line_id}, which {state}", outage.line_id, outage.outage_id)
        lacking = network.sources[source].item
        blamed = outage.supplier or outage.source_id or "its supply"
        return Cause(f"for want of {lacking}, as {blamed} {state}", lacking, outage.outage_id)

    def with_no_outage(self, demand: int, periods: range) -> Cause:
        item = self._network.demands.item[demand]
        if self._network.cheapest_cost[item] > self._network.demands.lost_sale_cost[demand]:
            return Cause(f"because {self._prepared.network.items[item].id} costs more to supply than the sale is worth")
        cause = self._bottleneck(item, periods) or Cause("because meeting it on time would cost more")
        return cause._replace(phrase=f"{cause.phrase}, even with no outage")

    def _indirect(self, item: int, periods: range) -> Cause:
        """No outage is upstream, but one takes what this item shares with others, or was revised too late."""
        parts = self._network.parts
        near = [suspect for suspect in self._suspects if parts.items[item] in parts.sources[suspect.sources]]
        if not near:
            return Cause("because plans were made for an outage that has since been revised")
        cause = self._bottleneck(item, periods) or Cause("because meeting it on time would cost more")
        outage = min(near, key=lambda suspect: abs(suspect.periods.start - periods.start)).outage
        return Cause(f"{cause.phrase}, after the outage of {subject(outage)}", cause.for_want_of, outage.outage_id)

    def _bottleneck(self, item: int, periods: range) -> Cause | None:
        """The nearest limit upstream that is reached, by way of items that have run out."""
        network, sources, balances = self._prepared.network, self._network.sources, self._books
        queue, seen = deque([(item, periods.start)]), {item}
        while queue:
            item, needed = queue.popleft()
            name = network.items[item].id
            if not (ways := self._prepared.sources_by.get(("item", name))):
                return Cause(f"for want of {name}, which has no source", name)
            in_time = [way for way in ways if sources.lead[way] <= needed]
            if not in_time:
                return Cause(f"for want of {name}, which cannot arrive in time", name)
            for way in in_time:
                start, line = needed - sources.lead[way], sources.line[way]
                if line != NO_LINE and balances.hours[line, start] >= _FULL * balances.limits.hours[line, start]:
                    return Cause(f"for want of hours on {network.lines[line].id}", network.lines[line].id)
                if balances.flows.orders[way, start] >= _FULL * balances.limits.capacity[way, start]:
                    return Cause(f"for want of {name}, as {network.sources[way].id} is at its capacity", name)
                for taken in map(self._prepared.item_at.__getitem__, network.sources[way].inputs):
                    if taken not in seen and len(seen) < _ITEMS_SEARCHED and self._runs_out[taken, start]:
                        seen.add(taken)
                        queue.append((taken, start))
        return None

    @cached_property
    def _runs_out(self) -> Mask:
        """Items by periods: whether the stock is used up, then or later."""
        is_empty = noticeable(self._books.stock, self._books.outflow) == 0
        return np.logical_or.accumulate(is_empty[:, ::-1], axis=1)[:, ::-1]

    @cached_property
    def _suspects(self) -> list[_Suspect]:
        """The latest outages, each with those of its sources that it holds back."""
        prepared, balances, suspects = self._prepared, self._books, []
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
