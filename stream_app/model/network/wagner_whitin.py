"""How many periods' needs one order should cover, where each order has a cost: Wagner and Whitin (1958)."""

import numpy as np

from stream_app.model.network.arrays import Floats
from stream_app.model.network.structure import Structure

_PRICE_STEPS = 2.0 ** np.arange(-40, 60, 0.5)


def gathered(needed: Floats, order_cost: float, holding_cost: float, most: Floats, possible: Floats) -> Floats:
    """The running total of the cheapest orders that keep up with `needed`, which is one too, and never falls.

    An order covers more than its own period only within `most`, and while the total stays within `possible`.
    """
    before, periods = np.append(0, needed), np.arange(len(needed))
    unit_periods = np.append(0, (np.diff(before) * periods).cumsum())
    least_cost, first_of_last = np.zeros(len(before)), periods.copy()
    for last in periods.tolist():
        if before[last + 1] == before[last]:
            least_cost[last + 1] = least_cost[last]
            continue
        first = slice(last + 1)
        quantity = needed[last] - before[first]
        held = unit_periods[last + 1] - unit_periods[first] - periods[first] * quantity
        cost = least_cost[first] + order_cost + holding_cost * held
        cost[:last][(quantity[:last] > most[:last]) | (needed[last] > possible[:last])] = np.inf
        first_of_last[last] = last - cost[::-1].argmin()
        least_cost[last + 1] = cost[first_of_last[last]]
    total, last = needed.copy(), len(needed) - 1
    while last >= 0:
        total[first_of_last[last] : last] = needed[last]
        last = first_of_last[last] - 1
    return total


def cost_of_an_order(network: Structure, orders: Floats, spare_hours: Floats) -> Floats:
    """By source, with its set-up hours at the least price at which economic lots of `orders` would fit each line."""
    sources, item = network.sources, network.sources.item
    if not network.sets_up.nnz:
        return sources.order_cost
    # An item that is free to hold still has to be set up rarely enough.
    holding = np.maximum(network.items.holding_cost[item], 1e-9) * orders.sum(axis=1) * orders.shape[1] / 2
    cost = sources.order_cost[:, None] + np.outer(sources.setup_hours, _PRICE_STEPS)
    count = np.minimum(np.sqrt(holding[:, None] / np.where(cost > 0, cost, 1)), (orders > 0).sum(axis=1)[:, None])
    fits = network.sets_up @ count <= spare_hours.sum(axis=1)[:, None]
    fits[:, -1] = True
    return np.asarray(sources.order_cost + np.where(fits[:, 0], 0, _PRICE_STEPS[fits.argmax(axis=1)]) @ network.sets_up)
