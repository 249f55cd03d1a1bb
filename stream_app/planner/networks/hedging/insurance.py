"""What a hedge costs and saves, against a plan that trusts the stated ends until they pass and only then hedges."""

from collections.abc import Iterator

import numpy as np

from stream_app.messages.network_plan import Insurance, InsuranceOrder
from stream_app.model.network.arrays import Floats
from stream_app.model.network.balances import Balances
from stream_app.model.network.hedging import Scenarios, hedge
from stream_app.model.network.past import History, Now
from stream_app.model.network.planning import Plan, replan
from stream_app.model.network.programme import Programme
from stream_app.planner.networks.hedging.scenarios import Outlook
from stream_app.planner.networks.prepared import PreparedNetwork
from stream_app.planner.networks.rounding import more_than, noticeable, number
from stream_app.planner.networks.runs import largest
from stream_app.planner.networks.situation import Situation

_ORDERS_LISTED = 20


def insurance(unhedged: Situation, each: list[Situation], outlook: Outlook, scenarios: Scenarios) -> Insurance | None:
    """`each` has the hedged plan in each scenario. There is none if no scenario outlasts the stated ends."""
    prepared, trusted, trusting = unhedged.prepared, outlook.trusted, unhedged.plan
    if trusted == len(each) - 1:
        return None
    if trusted != outlook.median:
        before, now = unhedged.disruption.limits, unhedged.disruption.now(unhedged.now)
        trusting = replan(prepared.programme, trusting, before, scenarios.limits[trusted], now)
    costs = _costs_of_trusting(prepared.programme, trusting, scenarios, trusted)
    saved = np.array(costs) - [one.balances.costs.total for one in each[trusted:]]
    more = more_than(each[-1].orders, trusting.flows.orders[: len(prepared.source_at)])
    more[:, scenarios.splits[trusted].min() :] = 0
    return Insurance(
        trusted_until=prepared.periods.moment(max(outlook.ends[trusted].values())),
        orders=list(_largest_orders(prepared, more)),
        cost=number(round(-saved[0], 6)),
        saving=number(round(float((saved[1:] * scenarios.after(trusted).chances).sum()), 6)),
        probability=round(sum(outlook.chances[trusted + 1 :]), 6),
    )


def _costs_of_trusting(programme: Programme, plan: Plan, scenarios: Scenarios, trusted: int) -> list[float]:
    """In the scenario that `plan` trusts, and in each longer one."""
    limits, rest, until = scenarios.limits[trusted], scenarios.after(trusted), int(scenarios.splits[trusted].min())
    otherwise = [plan.flows] * len(rest.limits)
    if until < programme.network.periods:
        # In its last period, it may have counted on days that it does not get.
        late = replan(programme, plan._replace(history=History.of(plan.flows)), limits, rest.limits[0], Now(until))
        otherwise = hedge(programme, late, rest.limits[0], Now(until), rest, None)
    pairs = zip([limits, *rest.limits], [plan.flows, *otherwise], strict=True)
    return [Balances(programme.network, *pair).costs.total for pair in pairs]


def _largest_orders(prepared: PreparedNetwork, more: Floats) -> Iterator[InsuranceOrder]:
    units = noticeable(more.sum(axis=1, keepdims=True), np.abs(more))[:, 0]
    for row in largest(units * prepared.worth[prepared.stated.sources.item], _ORDERS_LISTED):
        if units[row] > 0:
            source, [periods] = prepared.network.sources[row], np.nonzero(more[row] > 0)
            yield InsuranceOrder(
                source_id=source.id,
                item=source.item,
                supplier=source.supplier,
                quantity=number(units[row]),
                starts_at=prepared.periods.date(periods[0]),
                ends_at=prepared.periods.date(periods[-1] + 1),
            )
