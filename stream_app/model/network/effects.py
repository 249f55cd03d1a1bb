"""What orders and deliveries take and yield. The programme, the balances, the past and the rounding all ask here.

The *nodes* are the items and then the lines. The *activities* are the sources and then the demands.
"""

from functools import cached_property

import numpy as np

from stream_app.model.network.arrays import Floats, Indices, Matrix, diagonal


class Effects:
    def __init__(self, takes: Matrix, yields: Matrix, lead: Indices, periods: int) -> None:
        self.takes = takes
        """Nodes by activities: what a unit takes in the period in which it starts."""
        self.yields, self.lead = yields, lead
        """Nodes by sources: what a unit yields `lead` periods later."""
        start = np.arange(periods) - lead[:, None]
        self._started = np.where(start >= 0, np.arange(len(lead))[:, None] * periods + start, -1)
        """Sources by periods: where the order that arrives then stands in their table, or -1."""

    def taken(self, orders: Floats, deliveries: Floats) -> Floats:
        taken: Floats = self.takes @ np.concatenate([orders, deliveries])
        return taken

    def yielded(self, orders: Floats) -> Floats:
        yielded: Floats = self.yields @ np.append(orders, 0)[self._started]
        return yielded

    def yielded_in(self, period: int, orders: Floats) -> Floats:
        """By node, of the orders that start before that period."""
        started = self._started[:, period]
        yielded: Floats = self.yields @ np.where((started >= 0) & (self.lead > 0), orders.flat[started], 0)
        return yielded

    @cached_property
    def at_once(self) -> Matrix:
        """Nodes by activities: what a unit adds in its own period, less what it takes."""
        yields = (self.yields @ diagonal((self.lead == 0).astype(float))).tocsc()
        yields.resize(self.takes.shape)
        net = yields - self.takes
        net.eliminate_zeros()
        return net

    def taken_by(self, source: int) -> tuple[Indices, Floats]:
        """The nodes, and how much of each."""
        entries = slice(self.takes.indptr[source], self.takes.indptr[source + 1])
        return self.takes.indices[entries], self.takes.data[entries]
