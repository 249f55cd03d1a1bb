"""What a plan puts before its stated costs. Each function says what to add to them, by the name of the columns."""

import numpy as np

from stream_app.model.network.arrays import Floats, Mask
from stream_app.model.network.lot_sizes import smallest
from stream_app.model.network.structure import Structure

ROWS_FOR_A_PREMIUM = 4_000
"""In a smaller network, the passes of `customers_first.py` take only milliseconds."""
_LARGEST_PREMIUM = 0.2
"""Of `lost_sale_cost`. With default costs, a horizon of a year stays below it."""
_FAR_ABOVE = 100
_SEVERAL_LOTS = 10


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


def premium_on_firm_demands(network: Structure) -> dict[str, Floats]:
    """A demand that states no cost of losing it outweighs all that do, and any lot that has to be bought for it."""
    demands = network.demands
    stated = np.where(demands.is_firm, 0, demands.lost_sale_cost)
    least_wanted = np.where(demands.wanted > 0, demands.wanted, np.inf).min(axis=1)
    lot_cost, lot_holding = (amount[demands.item] / least_wanted for amount in _burden_of_lots(network))
    lost = np.maximum(_outweighing(network, stated)[demands.item], lot_cost + lot_holding * network.periods)
    # Waiting would put off the cost of holding a lot, and so last until the horizon's end.
    waiting = lot_holding * (demands.back_order_cost > 0)
    premiums = {"lost": lost - demands.lost_sale_cost, "waiting": waiting - demands.back_order_cost}
    return {name: (np.maximum(premium, 0) * demands.is_firm)[:, None] for name, premium in premiums.items()}


def premium_on_late_work(network: Structure, lost_sale_costs: Floats) -> dict[str, Floats]:
    """An open order starts as soon as it has its inputs and hours, whatever else they could be used for."""
    item, late = network.sources.item[network.open_work], np.zeros(len(network.items.stock))
    if item.size:
        lot_cost, lot_holding = _burden_of_lots(network)
        usual = network.dearest_cost[item] + network.items.value[item]
        late[network.is_release] = _outweighing(network, lost_sale_costs)[item] + _FAR_ABOVE * usual
        late[network.is_release] += (lot_cost + lot_holding * network.periods)[item]
    return {"surplus": late[:, None]}


def _outweighing(network: Structure, lost_sale_costs: Floats) -> Floats:
    """By item, a cost far above what the inputs and hours of a unit could save of these sales."""
    parts, cost = network.parts, network.dearest_cost
    cost_of_sales = cost[network.demands.item]
    dearest_sale, markup = np.zeros(parts.number), np.zeros(parts.number)
    np.maximum.at(dearest_sale, parts.demands, lost_sale_costs)
    np.maximum.at(markup, parts.demands, lost_sale_costs / np.where(cost_of_sales > 0, cost_of_sales, np.inf))
    return _FAR_ABOVE * np.maximum(dearest_sale[parts.items], markup[parts.items] * cost)


def _burden_of_lots(network: Structure) -> tuple[Floats, Floats]:
    """By item, ample amounts for the smallest lots that lead to it: to buy them, and to hold them for a period."""
    item, least = network.sources.item, _SEVERAL_LOTS * smallest(network.sources)
    if not network.sources.in_lots.any():
        return network.items.stock * 0, network.items.stock * 0
    longest = network.bill.longest
    to_buy = least * network.dearest_cost[item] + _SEVERAL_LOTS * network.sources.order_cost
    return longest(to_buy), longest(least * network.items.holding_cost[item])
