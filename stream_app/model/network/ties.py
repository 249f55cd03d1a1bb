"""Costs too small to matter, which choose the sensible one among plans that cost the same.

That plan is on time, loses a sale as late as it can, keeps its safety stock, orders nothing needlessly, and orders from
the first source listed and as late as possible. These costs only steer the solver, and no plan states them.
"""

import numpy as np

from stream_app.model.network.arrays import Floats, Indices
from stream_app.model.network.structure import Structure
from stream_app.model.network.tolerances import SHARE_FOR_TIES

_WORK_FIRST = 100


def tie_breakers(network: Structure) -> dict[str, Floats]:
    """By the name of the columns that they add to."""
    sources, bill, periods = network.sources, network.bill, np.arange(network.periods)
    cost, units = network.cheapest_cost, np.maximum(bill.dearest(np.ones(len(sources.item))), 1)
    worth = np.concatenate([cost / units, network.demands.lost_sale_cost / units[network.demands.item]])
    least = worth[worth > 0].min() if worth.any() else 1.0
    step = SHARE_FOR_TIES * np.where(cost > 0, cost, least)

    def whole_route(item: Indices, route_cost: Floats) -> Floats:
        """More than the steps along any route of that cost add up to. A dearer route must not raise it."""
        return 2 * SHARE_FOR_TIES * ((bill.tiers[item] + 1) * route_cost + least * units[item])

    not_first = (
        _rank(sources.item)
        * ~network.is_open_work
        * whole_route(sources.item, sources.unit_cost + sources.inputs @ cost)
    )
    earliness = np.maximum(1 - network.arrival / network.periods, 0)
    missing = (whole_route(np.arange(len(cost)), cost) * (1 + np.bincount(sources.item, minlength=len(cost))))[:, None]
    delay = 2 * missing[network.demands.item]
    late_work = np.zeros_like(missing)
    late_work[network.is_release] = _WORK_FIRST * missing[sources.item[network.open_work]]
    return {
        "orders": step[sources.item, None] * (1 + earliness) + not_first[:, None],
        "lost": delay * (3 - periods / network.periods),
        "waiting": delay,
        "surplus": late_work,
        "shortfall": missing / network.periods + missing * (periods == periods[-1]),
    }


def _rank(item: Indices) -> Indices:
    """For each source, how many of the same item are listed before it."""
    order = np.argsort(item, kind="stable")
    rank = np.empty_like(order)
    rank[order] = np.arange(len(item)) - np.searchsorted(item[order], item[order])
    return rank
