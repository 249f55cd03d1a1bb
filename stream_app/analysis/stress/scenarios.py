"""The outage of one supplier or line, and the figures that follow from it."""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from stream_app.analysis.stress.results import Exposure
from stream_app.errors import shown
from stream_app.messages.network import Network
from stream_app.model.arithmetic import DAYS_PER_YEAR
from stream_app.model.network.balances import Balances
from stream_app.model.network.past import past_until
from stream_app.model.network.planning import first_plan, replan
from stream_app.model.network.structure import Limits
from stream_app.model.network.survival import Survival
from stream_app.planner.networks.failures import solver_failures_rejected
from stream_app.planner.networks.memory import Outage
from stream_app.planner.networks.outages import Disruption
from stream_app.planner.networks.prepared import PreparedNetwork
from stream_app.planner.networks.rounding import noticeable, number


class Target(NamedTuple):
    """What is taken out. One of the two is given."""

    supplier: str | None = None
    line_id: str | None = None


def targets_of(network: Network) -> list[Target]:
    return [*map(Target, network.suppliers), *(Target(line_id=line.id) for line in network.lines)]


class Scenarios:
    """Outages of `days` from the instant `start`. No answer depends on what was asked before. Raises `Rejected`."""

    def __init__(self, prepared: PreparedNetwork, start: int, days: int) -> None:
        self.prepared, self.start, self.days = prepared, start, days
        self.horizon_days = prepared.periods.number * prepared.periods.days_each - prepared.periods.day_holding(start)
        limits = Disruption(prepared).limits
        with solver_failures_rejected(prepared.network):
            self._plan = first_plan(prepared.programme, limits)
        self.usual = Balances(prepared.structure, limits, self._plan.flows)
        self.gap = number(self._plan.gaps.sum())
        """The most by which minimums and multiples may have left the usual plan above the best."""

    @cached_property
    def survival(self) -> Survival:
        return Survival(self.prepared.programme, self.usual, self.prepared.periods.holding(self.start))

    def limits(self, target: Target, days: int) -> Limits:
        """Without what has passed unused of the period in which the outage starts."""
        disruption = self._disruption(target, days)
        if (now := disruption.now(self.start)).partway is None:
            return disruption.limits
        return past_until(now, self.usual, self._plan.history, disruption.limits).balances.limits

    def replanned(self, target: Target) -> Balances:
        """The plan that the service would publish if the outage were reported as it starts."""
        disruption = self._disruption(target, self.days)
        limits, now = disruption.limits, disruption.now(self.start)
        plan = replan(self.prepared.programme, self._plan, self.usual.limits, limits, now)
        return Balances(self.prepared.structure, limits, plan.flows)

    def _disruption(self, target: Target, days: int) -> Disruption:
        end = self.prepared.periods.later(self.start, days)
        outage = Outage("stress", None, target.supplier, "open", self.start, end, None, line_id=target.line_id)
        return Disruption(self.prepared, [outage])

    def extra_cost(self, balances: Balances) -> float:
        extra = float((balances.costs.by_period - self.usual.costs.by_period).sum())
        return number(extra) if abs(extra) > 1e-12 * balances.costs.total else 0.0

    def exposure(self, target: Target) -> Exposure:
        outage = f"For the outage of {shown(target.supplier or target.line_id)}, the solver"
        with solver_failures_rejected(self.prepared.network, outage):
            return self._exposure(target)

    def _exposure(self, target: Target) -> Exposure:
        balances, usual, network = self.replanned(target), self.usual, self.prepared.network
        survives = self._time_to_survive(target)
        stock = np.zeros(len(balances.stock))
        if survives is not None and survives < self.days:
            stock = self.survival.bridging_stock(self.limits(target, self.days))
        yearly = stock * balances.network.items.holding_cost * DAYS_PER_YEAR / network.period_days

        wanted = balances.network.demands.wanted
        behind = noticeable((usual.flows.deliveries - balances.flows.deliveries).cumsum(axis=1), wanted)
        period = next(iter(np.flatnonzero((behind > 0).any(axis=0)).tolist()), None)
        demand = None if period is None else network.demands[behind[:, period].argmax()]
        return Exposure(
            **target._asdict(),
            time_to_survive_days=survives,
            extra_cost=self.extra_cost(balances),
            lost_units=number(noticeable(balances.flows.lost - usual.flows.lost, wanted).sum()),
            late_units=number(noticeable(balances.late - usual.late, wanted).sum()),
            first_short_at=None if period is None else self.prepared.periods.date(period),
            first_short_customer=None if demand is None else demand.customer or demand.id,
            bridging_stock={
                network.items[item].id: number(stock[item])
                for item in sorted(np.flatnonzero(stock), key=lambda item: -yearly[item])
            },
            bridging_cost_per_year=number(yearly.sum()),
        )

    def _time_to_survive(self, target: Target) -> int | None:
        """A longer outage only takes more away, so the days that can be survived have no gaps."""
        limits, survival = cache(lambda days: self.limits(target, days)), self.survival
        if survival.is_evident(limits(self.horizon_days)):
            return None
        days = _last(lambda days: survival.is_evident(limits(days)), 0, self.horizon_days)
        days = _last(lambda days: survival.is_possible(limits(days)), days, self.horizon_days)
        return None if days == self.horizon_days else days


def _last(holds: Callable[[int], bool], known: int, at_most: int) -> int:
    """The last number that `holds`. It is likely to be the `known` one or near it, so the steps start small."""
    step = 1
    while known + step <= at_most and holds(known + step):
        known, step = known + step, 4 * step
    untried = range(known + 1, min(known + step, at_most + 1))
    return known + bisect_left(untried, True, key=lambda number: not holds(number))
