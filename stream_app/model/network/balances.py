"""What follows from a plan: stock, waiting demand, hours and costs."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats
from stream_app.model.network.structure import Flows, Limits, Structure
from stream_app.model.network.tolerances import denoised


class Costs(NamedTuple):
    """Each term of rule 5, by period."""

    orders: Floats
    lost_sales: Floats
    holding: Floats
    shortfall: Floats
    back_orders: Floats
    final_shortfall: Floats

    @property
    def by_period(self) -> Floats:
        total: Floats = np.sum(self, axis=0)
        return total

    @property
    def total(self) -> float:
        return float(self.by_period.sum())


class Balances:
    """Stock and waiting demand are those at the end of each period."""

    def __init__(self, network: Structure, limits: Limits, flows: Flows) -> None:
        self.network, self.limits, self.flows = network, limits, flows

    @cached_property
    def inflow(self) -> Floats:
        network = self.network
        start = np.arange(network.periods) - network.sources.lead[:, None]
        arriving = np.where(start >= 0, np.take_along_axis(self.flows.orders, np.maximum(start, 0), axis=1), 0)
        inflow: Floats = self.limits.receipts + network.yields @ arriving
        return inflow

    @cached_property
    def outflow(self) -> Floats:
        outflow: Floats = self.network.takes @ self.flows.orders + self.network.serves @ self.flows.deliveries
        return outflow

    @cached_property
    def balance(self) -> Floats:
        """Stock, which is negative where the flows are impossible."""
        opening = self.network.items.stock[:, None]
        return denoised(opening + (self.inflow - self.outflow).cumsum(axis=1), opening + self.inflow.cumsum(axis=1))

    @cached_property
    def stock(self) -> Floats:
        return np.maximum(self.balance, 0)

    @cached_property
    def shortfall(self) -> Floats:
        return np.maximum(self.network.items.safety_stock[:, None] - self.stock, 0)

    @cached_property
    def unmet(self) -> Floats:
        """Waiting demand, which is negative or more than may wait where the flows are impossible."""
        wanted = self.network.demands.wanted
        return denoised((wanted - self.flows.deliveries - self.flows.lost).cumsum(axis=1), wanted.cumsum(axis=1))

    @cached_property
    def waiting(self) -> Floats:
        return np.clip(self.unmet, 0, self.network.may_wait)

    @cached_property
    def late(self) -> Floats:
        """Deliveries of demand that had waited. The oldest demand is served first."""
        late = np.zeros_like(self.waiting)
        late[:, 1:] = np.minimum(self.flows.deliveries[:, 1:], self.waiting[:, :-1])
        return late

    @cached_property
    def hours(self) -> Floats:
        hours: Floats = self.network.occupies @ self.flows.orders
        return hours

    @cached_property
    def costs(self) -> Costs:
        items, demands = self.network.items, self.network.demands
        at_the_end = np.arange(self.network.periods) == self.network.periods - 1
        return Costs(
            orders=_priced(self.flows.orders, self.network.sources.unit_cost),
            lost_sales=_priced(self.flows.lost, demands.lost_sale_cost),
            holding=_priced(self.stock, items.holding_cost),
            shortfall=_priced(self.shortfall, items.shortfall_cost),
            back_orders=_priced(self.waiting, demands.back_order_cost),
            final_shortfall=_priced(self.shortfall, items.value) * at_the_end,
        )


def _priced(table: Floats, prices: Floats) -> Floats:
    # Not a matrix product, whose last digits can depend on the number of threads.
    by_period: Floats = (table * prices[:, None]).sum(axis=0)
    return by_period
