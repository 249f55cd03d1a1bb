"""Costs too small to matter, which choose the sensible one among plans that cost the same.

That plan is on time, keeps its safety stock, orders nothing needlessly, and orders from the first source listed and as
late as possible. These costs steer the solver, and are no part of the costs that a plan states.
"""

import numpy as np

from stream_app.model.network.arrays import Floats, Indices
from stream_app.model.network.bill import Bill
from stream_app.model.network.structure import Structure
from stream_app.model.network.tolerances import SHARE_FOR_TIES


def tie_breakers(network: Structure) -> dict[str, Floats]:
    """By the name of the columns that they add to."""
    sources, bill = network.sources, network.bill
    step = _steps(network, bill)
    whole_route = np.maximum(bill.dearest(2 * step[sources.item]), step)
    earliness = np.maximum(1 - network.arrival / network.periods, 0)
    orders = step[sources.item, None] * (1 + earliness) + (_rank(sources.item) * whole_route[sources.item])[:, None]
    missing = (whole_route * (1 + np.bincount(sources.item, minlength=len(step))))[:, None]
    at_the_end = np.arange(network.periods) == network.periods - 1
    delay = 2 * missing[network.demands.item]
    shortfall = missing / network.periods + missing * at_the_end
    return {"orders": orders, "lost": 2 * delay, "waiting": delay, "shortfall": shortfall}


def _steps(network: Structure, bill: Bill) -> Floats:
    """For each item, a negligible amount: of its cost, or if it is free, of the least that anything is worth."""
    cost = bill.cheapest(network.sources.unit_cost)
    units = np.maximum(bill.dearest(np.ones(len(network.sources.item))), 1)
    worth = np.concatenate([cost / units, network.demands.lost_sale_cost / units[network.demands.item]])
    least = worth[worth > 0].min() if worth.any() else 1.0
    return SHARE_FOR_TIES * np.where(cost > 0, cost, least)


def _rank(item: Indices) -> Indices:
    """For each source, how many of the same item are listed before it."""
    order = np.argsort(item, kind="stable")
    rank = np.empty_like(order)
    rank[order] = np.arange(len(item)) - np.searchsorted(item[order], item[order])
    return rank
