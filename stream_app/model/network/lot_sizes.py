"""The quantities that a source accepts: nothing, or whole multiples from its minimum up."""

import math
from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats
from stream_app.model.network.structure import Sources, Structure
from stream_app.model.network.tolerances import LOT_SLACK


class LotSize(NamedTuple):
    """Of one source. Zeros allow any quantity."""

    smallest: float
    multiple: float

    def down(self, quantity: float) -> float:
        if self.multiple:
            quantity = math.floor(quantity / self.multiple + LOT_SLACK) * self.multiple
        return max(quantity, self.smallest) if quantity >= self.smallest * (1 - LOT_SLACK) else 0.0

    def up(self, quantity: float) -> float:
        if self.multiple:
            quantity = math.ceil(quantity / self.multiple - LOT_SLACK) * self.multiple
        return max(quantity, self.smallest) if quantity > self.smallest * LOT_SLACK else 0.0

    def up_to_several(self, quantity: float, largest: float) -> float:
        """The least total from `quantity` up that lots of at most `largest` make. There must be a minimum."""
        if quantity <= self.smallest * LOT_SLACK:
            return 0.0
        return max(quantity, max(math.ceil(quantity / largest - LOT_SLACK), 1) * self.smallest)


def smallest(sources: Sources) -> Floats:
    """By source, the smallest order other than none. Zero if any quantity will do."""
    step = np.where(sources.multiple > 0, sources.multiple, 1)
    in_multiples = np.maximum(np.ceil(sources.minimum / step - LOT_SLACK), 1) * step
    return np.where(sources.multiple > 0, in_multiples, sources.minimum)


def rounded_down(sources: Sources, quantities: Floats) -> Floats:
    """`LotSize.down` for a table with a row for each source."""
    if not sources.in_lots.any():
        return quantities
    multiple, least = sources.multiple[:, None], smallest(sources)[:, None]
    step = np.where(multiple > 0, multiple, 1)
    whole = np.where(multiple > 0, np.floor(quantities / step + LOT_SLACK) * step, quantities)
    return np.where(whole >= least * (1 - LOT_SLACK), np.maximum(whole, least), 0.0)


def largest_orders(network: Structure, capacity: Floats) -> Floats:
    """By source and period: the capacity in whole lots, or nothing where no order may start."""
    return np.where(network.may_start, rounded_down(network.sources, capacity), 0)


def units_within(hours: Floats, per_unit: Floats) -> Floats:
    """`hours` are what is left after the set-up."""
    return np.where(hours < 0, 0, np.divide(hours, per_unit, out=np.full(hours.shape, np.inf), where=per_unit > 0))


def most_of_use(network: Structure, orders: Floats) -> Floats:
    """By source, ample for one order: all that its item could be wanted for, by any route, or has in `orders`."""
    sources, lot = network.sources, smallest(network.sources)
    own = network.items.safety_stock + network.serves @ network.demands.wanted.sum(axis=1)
    wanted, planned = own, network.yields @ orders.sum(axis=1)
    for _ in range(network.bill.tiers.max() + 2):
        wanted = np.maximum(own + sources.inputs.T @ (wanted[sources.item] + lot), planned)
    return np.asarray(wanted[sources.item] + lot)
