"""Carries the previous revision's plan over to the rows and periods of the next, so that the two can be compared."""

import msgspec
import numpy as np
import zstandard

from stream_app.model.network.arrays import Floats, Mask
from stream_app.model.network.structure import Flows
from stream_app.planner.networks.memory import Axes, NetworkMemory, load_plan
from stream_app.planner.networks.prepared import PreparedNetwork


def axes_of(prepared: PreparedNetwork) -> Axes:
    ids = zstandard.compress(msgspec.msgpack.encode([list(prepared.source_at), list(prepared.demand_at)]), level=1)
    as_of, days_each, number, zone = prepared.periods
    return Axes(as_of, days_each, number, ids, len(prepared.source_at), len(prepared.demand_at), zone)


def earlier_flows(memory: NetworkMemory, prepared: PreparedNetwork, new: Flows) -> Flows:
    """Where the earlier plan had nothing to say, orders count as unchanged, and demand as met on time."""
    axes, network = memory.axes, prepared.structure
    wanted = network.demands.wanted
    if not axes.periods:
        return Flows(new.orders, wanted, np.zeros_like(wanted))
    old, (source_ids, demand_ids) = load_plan(memory).flows, msgspec.msgpack.decode(zstandard.decompress(axes.ids))
    edges = axes.calendar.days_to(prepared.periods.as_of) + np.arange(network.periods + 1) * prepared.periods.days_each
    edges /= axes.period_days
    is_covered: Mask = (edges[:-1] >= 0) & (edges[1:] <= axes.periods)

    def moved(table: Floats, ids: list[str], positions: dict[str, int]) -> Floats:
        rows = np.zeros((len(positions), network.periods))
        for name, row in zip(ids, table[: len(ids)], strict=True):
            if name in positions and row.any():
                so_far = np.concatenate([[0], row.cumsum()])
                rows[positions[name]] = np.diff(np.interp(edges, np.arange(len(so_far)), so_far))
        return rows

    could_arrive = np.append(is_covered, False)[np.minimum(network.arrival, network.periods)] & is_covered
    orders, stated = new.orders.copy(), slice(len(prepared.source_at))
    orders[stated] = np.where(could_arrive[stated], moved(old.orders, source_ids, prepared.source_at), orders[stated])
    # Demand may have changed, so only losses are carried over, and whoever has to wait is told again.
    lost = np.minimum(moved(old.lost, demand_ids, prepared.demand_at) * is_covered, wanted)
    return Flows(orders, wanted - lost, lost)
