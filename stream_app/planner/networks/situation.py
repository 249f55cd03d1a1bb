"""A network with its outages and its plan: all that messages and views are made from."""

from functools import cached_property

import numpy as np

from stream_app.messages.network_plan import Shortage
from stream_app.model.network.arrays import Floats
from stream_app.model.network.balances import Balances
from stream_app.model.network.planning import Plan
from stream_app.planner.networks.causes import Causes
from stream_app.planner.networks.memory import NetworkState, Spread, Undisturbed, load_plan, packed, unpacked
from stream_app.planner.networks.open_orders import Slipped
from stream_app.planner.networks.outages import Disruption
from stream_app.planner.networks.prepared import PreparedNetwork, prepare_network
from stream_app.planner.networks.rounding import noticeable, rounded
from stream_app.planner.networks.runs import Runs, largest, runs_of

_FAR_ABOVE_BOUND = 0.05
"""As a share of the cost."""


def prepared_for(state: NetworkState) -> PreparedNetwork:
    return prepare_network(state.definition, state.memory.left_before)


class Situation:
    def __init__(
        self,
        prepared: PreparedNetwork,
        disruption: Disruption,
        plan: Plan,
        undisturbed: Undisturbed,
        now: int | None = None,
        spread: Spread | None = None,
    ) -> None:
        self.spread = spread
        self.now = max(now or prepared.periods.as_of, prepared.periods.start(plan.open_from))
        """The instant from which the plan was free to change."""
        self.prepared, self.disruption, self.plan, self.undisturbed = prepared, disruption, plan, undisturbed
        self.balances = Balances(prepared.structure, disruption.limits, plan.flows)

    @classmethod
    def of(cls, state: NetworkState) -> "Situation":
        prepared, memory = prepared_for(state), state.memory
        disruption = Disruption(prepared, memory.outages)
        return cls(prepared, disruption, load_plan(memory), memory.undisturbed, memory.now, memory.spread)

    @cached_property
    def slipped(self) -> Slipped:
        """The open orders that an outage holds back, or that lack inputs or hours."""
        return self.prepared.open_orders.as_made(self.disruption.slipped, self.plan.flows.orders)

    @property
    def late_orders(self) -> Slipped:
        """Those, and the ones whose date tells of an earlier delay."""
        stated, orders = self.prepared.open_orders.as_stated, enumerate(self.prepared.network.open_orders)
        earlier = {at: [stated[at]] for at, order in orders if order.was_due and order.was_due < order.arrives}
        return dict(sorted((earlier | self.slipped).items()))

    @property
    def orders(self) -> Floats:
        """The new ones, by stated source."""
        return self.plan.flows.orders[: len(self.prepared.network.sources)]

    @cached_property
    def extra_cost_by_period(self) -> Floats:
        return self.balances.costs.by_period - unpacked(self.undisturbed.costs)

    @property
    def extra_cost(self) -> float:
        extra = float(self.extra_cost_by_period.sum())
        return extra if abs(extra) > 1e-12 * self.balances.costs.total else 0.0

    @property
    def is_far_above_bound(self) -> bool:
        """For the sake of lots. What insurance costs is no doubt about the plan."""
        in_doubt = self.plan.gaps[self.prepared.structure.parts_in_lots & ~self.plan.hedged].sum()
        return bool(in_doubt > _FAR_ABOVE_BOUND * self.balances.costs.total)

    @property
    def outlook(self) -> bytes:
        costs = self.balances.costs
        rows = self.extra_cost_by_period, costs.lost_sales + costs.back_orders, self.plan.flows.lost.sum(axis=0)
        return packed(np.array(rows))

    @cached_property
    def unmet(self) -> Floats:
        return unmet(self.balances)

    @cached_property
    def short_runs(self) -> Runs:
        return runs_of(self.unmet)

    def shortages(self, at_most: int | None = None) -> list[Shortage]:
        """By date. If there are too many, the costliest."""
        balances, runs, network, periods = self.balances, self.short_runs, self.prepared.network, self.prepared.periods
        if not runs.row.size:
            return []
        demands = balances.network.demands
        # What waits at the end of a period is delivered late in the next.
        late = np.column_stack([balances.late[:, 1:], np.zeros(len(demands.item))])
        late[:, 0] += balances.late[:, 0]
        late, lost = rounded(runs.sums(late)), rounded(runs.sums(balances.flows.lost))
        cost = lost * demands.lost_sale_cost[runs.row] + runs.sums(balances.waiting) * demands.back_order_cost[runs.row]
        anyway = runs.sums(unpacked(self.undisturbed.unmet).reshape(self.unmet.shape))
        is_new = runs.sums(self.unmet) > anyway * (1 + 1e-6)
        causes, shortages = Causes(self.prepared, self.disruption, balances), []
        for run in sorted(largest(cost, at_most), key=runs.first.__getitem__):
            row, span = int(runs.row[run]), range(runs.first[run], runs.stop[run])
            cause = causes.of_an_outage(row, span) if is_new[run] else causes.with_no_outage(row, span)
            demand = network.demands[row]
            shortages.append(
                Shortage(
                    demand_id=demand.id,
                    customer=demand.customer or demand.id,
                    item=demand.item,
                    starts_at=periods.date(span.start),
                    ends_at=periods.date(span.stop),
                    late_units=late[run],
                    lost_units=lost[run],
                    cause=cause.phrase,
                    for_want_of=cause.for_want_of,
                    outage_id=cause.outage_id,
                    probability=self._chance_of_shortage(row, span),
                )
            )
        return shortages

    @cached_property
    def stock_band(self) -> tuple[Floats, Floats]:
        """The least and the most that any scenario has."""
        stock = self.balances.stock
        lowest, highest = stock + (unpacked(self.spread.stock) if self.spread else np.zeros(2 * stock.size)).reshape(
            2, *stock.shape
        )
        return lowest, highest

    def _chance_of_shortage(self, demand: int, periods: range) -> float | None:
        if self.spread is None:
            return None
        is_short = self._is_short_by_scenario[:, demand, periods.start : periods.stop].any(axis=1)
        return round(float(np.sum(self.spread.chances, where=is_short)), 6)

    @cached_property
    def _is_short_by_scenario(self) -> Floats:
        assert self.spread is not None
        return unpacked(self.spread.is_short).reshape(len(self.spread.chances), *self.unmet.shape)


def unmet(balances: Balances) -> Floats:
    """Demands by periods: units that wait or are lost. A backlog that is delivered at once counts in period 0."""
    short = balances.waiting + balances.flows.lost
    short[:, 0] += balances.late[:, 0]
    return noticeable(short, balances.network.demands.wanted)


def as_undisturbed(balances: Balances) -> Undisturbed:
    return Undisturbed(packed(balances.costs.by_period), packed(unmet(balances)))
