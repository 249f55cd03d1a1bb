"""What a plan puts before its stated costs. Each function says what to add to them, by the name of the columns."""

import numpy as np

from stream_app.model.network.arrays import Floats, Mask
from stream_app.model.network.structure import Structure

ROWS_FOR_A_PREMIUM = 4_000
"""In a smaller network, the passes of `customers_first.py` take only milliseconds."""
_LARGEST_PREMIUM = 0.2
"""Of `lost_sale_cost`. With default costs, a horizon of a year stays below it."""


def premium_on_shortages(network: Structure) -> tuple[dict[str, Floats], Mask]:
    """Puts customers before safety stock in a single solve. Also says for which demands it does.

    Keeping a unit as safety stock earns something in each period. If a lost sale costs that much more for each period
    by which it comes sooner, and waiting costs as much at least, it never pays to keep a unit from a customer. But the
    plan will spend that premium on other things too, so it is used only where it is small and saves much time.
    """
    items, demands, periods = network.items, network.demands, network.periods
    is_kept = items.safety_stock > 0
    earned = network.bill.most_in_one_tier(np.maximum(items.shortfall_cost - items.holding_cost, 0) * is_kept)
    overvalued = network.bill.most_in_one_tier(np.maximum(items.value - network.cheapest_cost, 0) * is_kept)
    earned, worth_at_the_end = earned[demands.item], (network.dearest_cost + overvalued)[demands.item]

    is_large = (len(network.parts.nodes) + len(demands.item)) * periods > ROWS_FOR_A_PREMIUM
    is_small = earned * periods <= _LARGEST_PREMIUM * demands.lost_sale_cost
    has_premium = is_large & is_small & (demands.lost_sale_cost > worth_at_the_end)
    earned = earned * has_premium
    waiting = np.maximum(earned - demands.back_order_cost, 0)[:, None]
    return {"lost": np.outer(earned, np.arange(periods, 0, -1)), "waiting": waiting}, has_premium
