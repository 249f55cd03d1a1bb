"""What a plan pays for. The programme minimises these charges, and a plan's costs add them up."""

from typing import Literal, NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats
from stream_app.model.network.structure import Structure

Quantity = Literal["orders", "setups", "lost", "waiting", "stock", "shortfall"]


class Charge(NamedTuple):
    term: str
    """The part of a plan's `costs` in which it is stated."""
    quantity: Quantity
    rates: Floats
    """For each row of that quantity, per unit and period."""
    periods: slice = slice(None)


def charges(network: Structure) -> list[Charge]:
    items, demands = network.items, network.demands
    return [
        Charge("orders", "orders", network.sources.unit_cost),
        *([Charge("orders", "setups", network.sources.order_cost)] if network.sources.has_setup.any() else []),
        Charge("lost_sales", "lost", demands.lost_sale_cost),
        Charge("holding", "stock", items.holding_cost),
        Charge("holding", "orders", network.holding_on_the_way),
        Charge("shortfall", "shortfall", items.shortfall_cost),
        Charge("back_orders", "waiting", demands.back_order_cost),
        # At any less than it costs to replace, the cheapest plan would run the safety stock down.
        Charge("final_shortfall", "shortfall", np.maximum(items.value, network.cheapest_cost), slice(-1, None)),
    ]
