"""Customers come before safety stock.

The cheapest plan may turn a customer away today to keep its safety stock, if it expects to lose that many anyway. So
where someone is short, two more passes follow. The first decides who waits and who is lost as if safety stock could be
run down for nothing, and only had to be replaced in the end. The second finds the cheapest plan that leaves nobody
shorter than that.
"""

from contextlib import suppress

import numpy as np

from stream_app.model.network.arrays import Floats, Mask
from stream_app.model.network.solver import LinearProblem, NotSolved, Solution, solve
from stream_app.model.network.subproblem import Subproblem
from stream_app.model.network.tolerances import solver_noise
from stream_app.model.network.tree import Tree


def parts_in_doubt(tree: Subproblem | Tree, changes: Floats) -> Mask:
    """The connected parts that have safety stock, and leave a demand short that has no premium to put it first."""
    subproblem = tree.subproblem
    network, parts, has_premium = subproblem.network, subproblem.network.parts, subproblem.programme.has_premium
    if has_premium.all():
        return np.zeros(parts.number, bool)
    short = np.hstack([_is_short(subproblem, one) for one in tree.by_scenario(changes)])
    is_short = parts.holding(parts.demands, short & ~has_premium[:, None])
    has_safety_stock = parts.holding(parts.items, network.items.safety_stock[:, None] > 0)
    return is_short & has_safety_stock & parts.of_nodes(subproblem.nodes)


def with_customers_first(tree: Subproblem | Tree, problem: LinearProblem, cheapest: Solution) -> Solution:
    """`cheapest` solves `problem`, which is the tree's own or has tighter bounds. Raises `NotSolved`."""
    if not parts_in_doubt(tree, cheapest.values).any():
        return cheapest
    subproblem, usual_cost = tree.subproblem, tree.subproblem.problem.cost
    serving_cost = _serving_cost(subproblem)
    serving = solve(
        problem._replace(cost=tree.joined([serving_cost for _ in tree.by_scenario(cheapest.values)])), cheapest.basis
    )
    # Someone who waits because that is cheaper than holding stock must not find safety stock on the shelf either.
    is_wanted = (subproblem.network.serves @ _is_short(subproblem, one) > 0 for one in tree.by_scenario(serving.values))
    cost = tree.joined(
        [np.where(subproblem.by_column("shortfall", one), serving_cost, usual_cost) for one in is_wanted]
    )
    upper = np.where(tree.for_each(subproblem.is_one_of("lost", "waiting")), serving.values, problem.upper)
    with suppress(NotSolved):  # These bounds leave no room for rounding errors.
        return solve(problem._replace(cost=cost, upper=upper), cheapest.basis)
    return serving


def _serving_cost(subproblem: Subproblem) -> Floats:
    """A shortfall saves what it costs to hold the stock, and costs only its replacement at the horizon's end."""
    problem = subproblem.problem
    replacement = subproblem.at_the_end("shortfall", subproblem.network.cheapest_cost)
    holding = subproblem.by_column("shortfall", subproblem.table("surplus", problem.cost))
    return np.where(subproblem.is_one_of("shortfall"), replacement - holding, problem.cost)


def _is_short(subproblem: Subproblem, changes: Floats) -> Mask:
    """Demands by periods: whether any waits or is lost in an open period."""
    programme, network = subproblem.programme, subproblem.network
    values = subproblem.values(changes).reshape(-1, network.periods)
    short = values[programme.runs("lost")] + values[programme.runs("waiting")]
    short[:, : subproblem.open_from] = 0
    return short > solver_noise(network.demands.wanted.max(axis=1, keepdims=True))
