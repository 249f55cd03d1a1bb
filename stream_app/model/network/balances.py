"""What follows from a plan: stock, waiting demand, hours and costs."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats, Mask
from stream_app.model.network.charges import charges
from stream_app.model.network.structure import Flows, Limits, Structure
from stream_app.model.network.tolerances import denoised, exceeds


class Costs(NamedTuple):
    """Each term of the charges, by period."""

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
    """Stock and waiting demand are those at the end of each period.

    `setups` is for a plan that ignores lots, and so leaves some orders without theirs.
    """

    def __init__(self, network: Structure, limits: Limits, flows: Flows, setups: Floats | None = None) -> None:
        self.network, self.limits, self.flows = network, limits, flows
        self._setups = setups

    @cached_property
    def setups(self) -> Floats:
        """Sources by periods: 1 or 0."""
        if self._setups is not None:
            return self._setups
        return ((self.flows.orders > 0) & self.network.sources.has_setup[:, None]).astype(float)

    @cached_property
    def inflow(self) -> Floats:
        yielded = self.network.effects.yielded(self.flows.orders)
        return self.limits.receipts + yielded[: len(self.limits.receipts)]

    @cached_property
    def _taken(self) -> Floats:
        return self.network.effects.taken(self.flows.orders, self.flows.deliveries)

    @property
    def outflow(self) -> Floats:
        return self._taken[: len(self.limits.receipts)]

    @cached_property
    def hours(self) -> Floats:
        hours = self._taken[len(self.limits.receipts) :]
        return hours + self.network.sets_up @ self.setups if self.network.sets_up.nnz else hours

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
        before = np.column_stack([self.network.demands.backlog, self.waiting[:, :-1]])
        return np.asarray(np.minimum(self.flows.deliveries, before))

    @cached_property
    def costs(self) -> Costs:
        terms = {term: np.zeros(self.network.periods) for term in Costs._fields}
        for term, quantity, rates, periods in charges(self.network):
            table = getattr(self.flows if quantity in Flows._fields else self, quantity)
            # Not a matrix product, whose last digits can depend on the number of threads.
            terms[term][periods] += (table[:, periods] * rates[:, None]).sum(axis=0)
        return Costs(**terms)

    def impossible_parts(self, periods: slice = slice(None)) -> Mask:
        """The connected parts in which the flows of these periods cannot be carried out."""
        network, parts = self.network, self.network.parts
        broken = (
            (parts.sources, exceeds(self.flows.orders, self.limits.capacity)),
            (parts.lines, exceeds(self.hours, self.limits.hours)),
            (parts.items, self.balance < 0),
            (parts.demands, (self.unmet < 0) | exceeds(self.unmet, network.may_wait)),
        )
        return np.asarray(np.any([parts.holding(part, table[:, periods]) for part, table in broken], axis=0))
