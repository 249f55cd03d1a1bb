"""Turns the best plan for the median scenario into the hedged one, with the figures that defend it."""

from typing import Any, NamedTuple

import numpy as np

from stream_app.limits import MAX_SHORTAGES
from stream_app.messages.network_plan import Scenario, Shortage
from stream_app.model.network.arrays import ever
from stream_app.model.network.balances import Balances
from stream_app.model.network.hedging import Scenarios, hedge
from stream_app.model.network.structure import Flows
from stream_app.planner.networks.hedging.insurance import insurance
from stream_app.planner.networks.hedging.scenarios import Outlook
from stream_app.planner.networks.memory import Spread, packed
from stream_app.planner.networks.outages import Disruption
from stream_app.planner.networks.rounding import more_than, noticeable, number
from stream_app.planner.networks.situation import Situation

HEDGE_FIELDS = ("expected_extra_cost", "scenarios", "news_needed_by", "insurance", "other_shortages")


class Hedged(NamedTuple):
    situation: Situation
    fields: dict[str, Any]
    """Those of the plan's message that only a hedged one has."""


def hedged(unhedged: Situation, outlook: Outlook) -> Hedged:
    """Raises `NotSolved`."""
    return Hedged(unhedged, {}) if len(outlook.ends) == 1 else _Hedge(unhedged, outlook).result()


class _Hedge:
    def __init__(self, unhedged: Situation, outlook: Outlook) -> None:
        self._unhedged, self._outlook, self._prepared = unhedged, outlook, unhedged.prepared
        self._disruptions = [
            unhedged.disruption if one == outlook.median else Disruption(self._prepared, outlook.outages_in(one))
            for one in range(len(outlook.ends))
        ]
        limits, now = [one.limits for one in self._disruptions], unhedged.disruption.now(unhedged.now)
        self._scenarios = Scenarios(limits, np.array(outlook.chances), outlook.splits(self._prepared))
        flows = hedge(
            self._prepared.programme, unhedged.plan, limits[outlook.median], now, self._scenarios, outlook.median
        )
        self._each = list(map(self._situation, self._disruptions, flows))
        self._shown = self._each[outlook.median]

    def result(self) -> Hedged:
        outlook, shown, periods = self._outlook, self._shown, self._prepared.periods
        spread = self._spread()
        for situation in self._each:
            situation.spread = spread
        scenarios = [
            Scenario(
                ends_at=periods.moment(max(ends.values())),
                ends={name: periods.moment(end) for name, end in ends.items()},
                probability=chance,
                extra_cost=number(round(situation.extra_cost, 9)),
                lost_units=number(situation.plan.flows.lost.sum()),
                late_units=number(situation.balances.late.sum()),
                is_shown=situation is shown,
            )
            for ends, chance, situation in zip(outlook.ends, outlook.chances, self._each, strict=True)
        ]
        differ = np.any([more_than(shown.orders, one.orders) != 0 for one in self._each], axis=(0, 1))
        fields = {
            "expected_extra_cost": number(sum(one.probability * one.extra_cost for one in scenarios)),
            "scenarios": scenarios,
            "news_needed_by": periods.date(int(differ.argmax())) if differ.any() else None,
            "insurance": insurance(self._unhedged, self._each, outlook, self._scenarios),
            "other_shortages": self._other_shortages(),
        }
        return Hedged(shown, fields)

    def _spread(self) -> Spread:
        shown, stock = self._shown.balances, [one.balances.stock for one in self._each]
        band = [noticeable(edge(stock, axis=0) - shown.stock, shown.outflow) for edge in (np.min, np.max)]
        is_short = np.array([one.unmet > 0 for one in self._each], float)
        return Spread(tuple(self._outlook.chances), packed(is_short), packed(np.array(band)))

    def _situation(self, disruption: Disruption, flows: Flows) -> Situation:
        unhedged, programme, parts = self._unhedged, self._prepared.programme, self._prepared.structure.parts
        plan, of_rows = unhedged.plan, np.concatenate([parts.sources, parts.demands, parts.demands])
        costs = programme.costs_by_part(Balances(programme.network, disruption.limits, flows))
        premium = (costs - programme.costs_by_part(unhedged.balances)) / programme.cost_scale
        is_hedged = parts.holding(of_rows, np.concatenate(flows) != np.concatenate(plan.flows))
        gaps = np.maximum(plan.gaps + premium * is_hedged, 0)
        plan = plan._replace(flows=flows, history=plan.history.revised(plan.flows, flows), gaps=gaps, hedged=is_hedged)
        return Situation(self._prepared, disruption, plan, unhedged.undisturbed, unhedged.now)

    def _other_shortages(self) -> list[Shortage]:
        """Each as the first scenario that has it."""
        found: list[Shortage] = []
        is_told, demand_at = ever(self._shown.unmet), self._prepared.demand_at
        for situation in self._each:
            if (ever(situation.unmet) & ~is_told).any():
                found += [one for one in situation.shortages(MAX_SHORTAGES) if not is_told[demand_at[one.demand_id]]]
                is_told = is_told | ever(situation.unmet)
        return sorted(found[:MAX_SHORTAGES], key=lambda shortage: shortage.starts_at)
