"""Relates a revision to the one before it, so that it can start from that plan, and be compared with it."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

import numpy as np

from stream_app.model.network.arrays import Floats, Indices, Mask
from stream_app.model.network.balances import Balances
from stream_app.model.network.lineage import NEW, Lineage
from stream_app.model.network.moving_on import STEADY_PERIODS
from stream_app.model.network.structure import Flows, List
from stream_app.planner.networks.actions import Previous
from stream_app.planner.networks.open_orders import Slipped
from stream_app.planner.networks.order_ids import whole_of
from stream_app.planner.networks.outages import Disruption
from stream_app.planner.networks.prepared import PreparedNetwork
from stream_app.planner.networks.situation import Situation

Key = TypeVar("Key")


class Succession:
    def __init__(self, before: Situation, prepared: PreparedNetwork, disruption: Disruption) -> None:
        self._before, self._prepared, old = before, prepared, before.prepared
        self._edges = (
            old.periods.days_to(prepared.periods.as_of)
            + np.arange(prepared.periods.number + 1) * prepared.periods.days_each
        ) / old.periods.days_each
        """Where each period begins, counted in the earlier periods."""
        self._sources, self._demands = (
            _positions(prepared.source_at, old.source_at),
            _positions(prepared.demand_at, old.demand_at),
        )
        starts, old_starts = (
            one.open_orders.bookings(slipped).starts
            for one, slipped in ((prepared, disruption.slipped), (old, before.disruption.slipped))
        )
        self._placed = np.maximum(starts - self._spread(old_starts, self._sources), 0)

    @property
    def shift(self) -> int | None:
        """The periods by which it starts later. None if its periods are not those of the earlier plan."""
        old, new = self._before.prepared.periods, self._prepared.periods
        shift = old.count_to(new.as_of)
        is_aligned = (old.start(shift), old.days_each, old.zone) == (new.as_of, new.days_each, new.zone)
        return shift if is_aligned and 0 <= shift < old.number else None

    @property
    def has_new_demands(self) -> bool:
        return bool((self._demands == NEW).any())

    def lineage(self, shift: int) -> Lineage:
        before, old, new = self._before, self._before.prepared, self._prepared
        work = _positions(_work_at(new), _work_at(old))
        sources, items = (np.where(work == NEW, NEW, work + len(stated)) for stated in (old.source_at, old.item_at))
        positions: dict[List, Indices] = {
            "items": np.concatenate([_positions(new.item_at, old.item_at), items]),
            "sources": np.concatenate([self._sources, sources]),
            "demands": self._demands,
            "lines": _positions(new.line_at, old.line_at),
        }
        placed = np.pad(self._placed, ((0, len(work)), (0, 0)))
        return Lineage(old.programme, before.balances, before.plan, positions, shift, placed)

    def previous(self, situation: Situation, as_planned: Mask) -> Previous:
        """Where the earlier plan had nothing to say, orders count as unchanged, and demand as met on time."""
        old, network, stated = self._before.balances, situation.balances.network, slice(len(self._sources))
        orders, wanted = situation.plan.flows.orders.copy(), network.demands.wanted
        earlier = np.maximum(self._spread(old.flows.orders, self._sources) - self._placed, 0)
        orders[stated] = np.where(self._is_comparable(as_planned), earlier, orders[stated])

        is_covered = (self._edges[:-1] >= 0) & (self._edges[1:] <= old.network.periods)
        lost, waiting = (
            np.minimum(self._spread(old.flows.lost, self._demands) * is_covered, wanted),
            np.zeros_like(wanted),
        )
        if (shift := self.shift) is not None:
            common = _rows(old.waiting, self._demands)[:, shift : shift + network.periods]
            waiting[:, : common.shape[1]] = np.minimum(common, network.may_wait[:, : common.shape[1]])
        flows = Flows(orders, wanted - lost - np.diff(waiting, prepend=0), lost)
        return Previous(Balances(network, situation.balances.limits, flows), self._slipped(situation), False)

    def _is_comparable(self, as_planned: Mask) -> Mask:
        """Stated sources by periods. What merely follows from a later end of the horizon is news to nobody."""
        network, periods = self._prepared.stated, np.arange(self._prepared.periods.number)
        stop = np.full(len(self._sources), np.count_nonzero(self._edges[1:] <= self._before.prepared.periods.number))
        reach = network.sources.lead
        if self._prepared.periods.end > self._before.prepared.periods.end:
            onward = network.bill.longest_onward(reach.astype(float))
            structure = self._prepared.structure
            is_far_reaching = (as_planned | structure.parts_in_lots)[structure.parts.sources[: len(stop)]]
            onward = np.maximum(onward, (stop + 1) // 2 * is_far_reaching)
            reach = np.maximum(reach, np.minimum(onward, stop - STEADY_PERIODS))
        return np.asarray((periods < (stop - reach)[:, None]) & (self._edges[:-1] >= 0))

    def _slipped(self, situation: Situation) -> Slipped:
        """As the earlier plan had them. One whose date a user has changed counts as having been on time."""
        before, slipped = self._before, {}
        for position, parts in situation.slipped.items():
            order = self._prepared.network.open_orders[position]
            at = before.prepared.order_at.get(order.id, before.prepared.order_at.get(whole_of(order.id)))
            if at in before.slipped:
                known, earlier = before.prepared.network.open_orders[at], before.slipped[at]
                if (known.was_due or known.arrives) == (order.was_due or order.arrives):
                    slipped[position] = parts if earlier[-1].instant == parts[-1].instant else earlier
        return slipped

    def _spread(self, table: Floats, positions: Indices) -> Floats:
        """An earlier table in the new rows and periods. Where periods overlap in part, each gets its share."""
        rows, count = _rows(table, positions), table.shape[1]
        if (shift := self.shift) is not None:
            return np.pad(rows[:, shift:], ((0, 0), (0, len(self._edges))))[:, : len(self._edges) - 1]
        edges = self._edges.clip(0, count)
        period = np.minimum(edges.astype(int), count - 1)
        so_far = rows.cumsum(axis=1)[:, period] - rows[:, period] * (period + 1 - edges)
        return np.asarray(np.diff(so_far))


def _positions(keys: Iterable[Key], earlier: Mapping[Key, int]) -> Indices:
    return np.fromiter((earlier.get(key, NEW) for key in keys), np.intp)


def _rows(table: Floats, positions: Indices) -> Floats:
    return np.asarray(np.pad(table, ((0, 1), (0, 0)))[positions])


def _work_at(prepared: PreparedNetwork) -> dict[tuple[str, int], int]:
    sources = prepared.network.sources
    return {(sources[source].id, lead): number for (source, lead), number in prepared.open_orders.work.items()}
