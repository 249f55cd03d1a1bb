"""The plan with the least expected cost, where limits depend on when outages end."""

from functools import partial
from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats, Indices, Mask, ever
from stream_app.model.network.balances import Balances
from stream_app.model.network.batching import Batching
from stream_app.model.network.customers_first import with_customers_first
from stream_app.model.network.open_work import capacity_left
from stream_app.model.network.past import Now, past_until
from stream_app.model.network.planning import Plan
from stream_app.model.network.programme import Programme
from stream_app.model.network.reach import cheapest_in_reach, optimum
from stream_app.model.network.rounding import round_to_lots
from stream_app.model.network.search import with_lots_fixed
from stream_app.model.network.solver import solve
from stream_app.model.network.structure import Flows, Limits
from stream_app.model.network.subproblem import Start
from stream_app.model.network.tolerances import exceeds
from stream_app.model.network.tree import Tree

_ROUNDS_FOR_LATE_WORK = 4


class Scenarios(NamedTuple):
    """The shortest first."""

    limits: list[Limits]
    chances: Floats
    splits: Indices
    """A row for each but the last: by connected part, the first period in which it can be told from the next."""

    def after(self, scenario: int) -> "Scenarios":
        """Once it is known that they last longer than that one."""
        rest = slice(scenario + 1, None)
        return Scenarios(self.limits[rest], self.chances[rest] / self.chances[rest].sum(), self.splits[rest])


def hedge(
    programme: Programme, plan: Plan, limits: Limits, now: Now, scenarios: Scenarios, shown: int | None
) -> list[Flows]:
    """For each scenario. `plan` is the best under `limits`, and has the past of them all. Raises `NotSolved`.

    With lots, only the scenario that is `shown` is worth a search.
    """
    network, stated = programme.network, scenarios.limits
    for _ in range(_ROUNDS_FOR_LATE_WORK):
        flows = _hedged(programme, plan, limits, now, scenarios, shown)
        if not network.open_work.size:
            break
        # Open work that waits for news takes capacity which new orders have counted on.
        pairs = list(zip(stated, flows, strict=True))
        left = [capacity_left(network, one, own.orders, now.period, plan.history.done) for one, own in pairs]
        if not any(exceeds(own.orders, most).any() for own, most in zip(flows, left, strict=True)):
            break
        tighter = zip(scenarios.limits, left, strict=True)
        scenarios = scenarios._replace(
            limits=[one._replace(capacity=np.minimum(one.capacity, most)) for one, most in tighter]
        )
    return flows


def _hedged(
    programme: Programme, plan: Plan, limits: Limits, now: Now, scenarios: Scenarios, shown: int | None
) -> list[Flows]:
    network, usual = programme.network, programme.inputs(limits)
    planned, nodes = Balances(network, limits, plan.flows), np.zeros(len(network.parts.nodes), bool)
    past = past_until(now, planned, plan.history, limits)
    each, inputs = [_from_now(one, past.balances, now, past.history.done) for one in scenarios.limits], []
    for one, ahead in zip(scenarios.limits, each, strict=True):
        inputs.append(programme.inputs(ahead))
        stated = inputs[-1] if now.partway is None else programme.inputs(one)
        nodes |= programme.nodes_with(ever(stated.upper != usual.upper), ever(stated.totals != usual.totals))
    if not nodes.any():
        return [plan.flows] * len(each)

    start = Start(programme, usual, programme.values(planned), now.period, past.history.done, plan.hint)
    bases = np.tile(plan.hint.basis, (len(each), 1))
    pose = partial(Tree, inputs=inputs, chances=scenarios.chances, splits=scenarios.splits, bases=bases)
    tree, cheapest = cheapest_in_reach(start, plan.with_the_rest_of(network, nodes), pose)
    flows = _flows(tree, with_customers_first(tree, tree.problem, cheapest).values)
    if not (parts := network.parts.of_nodes(tree.subproblem.nodes) & network.parts_in_lots).any():
        return flows
    return _in_lots(start, tree, flows, scenarios._replace(limits=each), parts, shown)


def _from_now(limits: Limits, kept: Balances, now: Now, done: Floats) -> Limits:
    """Without what has passed unused of the current period, which `kept` has lost already."""
    if now.partway is None:
        return limits
    capacity, hours, orders = limits.capacity.copy(), limits.hours.copy(), done[: len(limits.capacity)]
    for table, left, used in (
        (capacity, kept.limits.capacity, orders),
        (hours, kept.limits.hours, kept.network.hours_of(orders)),
    ):
        table[:, now.period] = np.maximum(np.minimum(table[:, now.period], left[:, now.period]), used)
    return limits._replace(capacity=capacity, hours=hours)


def _flows(tree: Tree, changes: Floats) -> list[Flows]:
    return [tree.subproblem.flows(one) for one in tree.by_scenario(changes)]


def _in_lots(
    start: Start, tree: Tree, relaxed: list[Flows], scenarios: Scenarios, parts: Mask, shown: int | None
) -> list[Flows]:
    """First the orders that scenarios share are rounded. Then each, from the longest on, rounds the rest for itself."""
    network = start.programme.network
    last_shared = np.where(scenarios.splits < network.periods, scenarios.splits, 0).max(axis=0, initial=start.open_from)
    flows = _with_shared_lots(start, tree, relaxed[-1], scenarios, last_shared)
    for scenario, splits in reversed(list(enumerate([*scenarios.splits, last_shared]))):
        if scenario < len(scenarios.splits):
            flows[scenario] = network.parts.choose(parts[:, None], flows[scenario + 1], flows[scenario])
        limits, inputs = scenarios.limits[scenario], start.programme.inputs(scenarios.limits[scenario])
        for first in np.unique(splits[parts & (splits < network.periods)]).tolist():
            values = start.programme.values(Balances(network, limits, flows[scenario]))
            own = start._replace(
                inputs=inputs, values=values, open_from=first, done=start.done * (first == start.open_from)
            )
            best = optimum(own, (parts & (splits == first))[network.parts.nodes], widened=True)
            flows[scenario] = round_to_lots(own, best, limits, searching=scenario == shown).flows
    return flows


def _with_shared_lots(start: Start, tree: Tree, longest: Flows, scenarios: Scenarios, until: Indices) -> list[Flows]:
    """A lot of insurance may cost more than it saves. So they are rounded up, and down, and the tree says which."""
    network, subproblem, limits = start.programme.network, tree.subproblem, scenarios.limits[-1]
    lots, (source, period) = subproblem.open_orders_in_lots
    is_shared = period < until[network.parts.sources[source]]
    lots = lots.moved(lambda column: column + len(scenarios.splits) * len(subproblem.now))
    shared = lots.only(is_shared)

    capacity = limits.capacity.copy()
    capacity[source, period] = np.minimum(capacity[source, period], lots.offset + tree.problem.upper[lots.column])
    guide = Balances(network, limits._replace(capacity=capacity), longest)
    batching = Batching(guide, subproblem.nodes[network.sources.item], start.open_from, start.done)
    options = []
    for wished in (batching.rounded_up(), longest.orders):
        problem = with_lots_fixed(tree.problem, shared, batching.started(wished)[source, period][is_shared])
        options.append((problem, solve(problem, tree.basis)))
    problem, cheapest = min(options, key=lambda option: (tree.problem.cost * option[1].values).sum())
    return _flows(tree, with_customers_first(tree, problem, cheapest).values)
