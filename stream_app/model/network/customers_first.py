"""Customers come before safety stock.

The cheapest plan may turn a customer away today to keep its safety stock, if it expects to lose that many anyway. So
where someone is short, two more passes follow. The first decides who waits and who is lost as if there were no safety
stock. The second finds the cheapest plan that leaves nobody shorter than that.
"""

from contextlib import suppress

import numpy as np

from stream_app.model.network.arrays import Floats, Mask, ever
from stream_app.model.network.solver import LinearProblem, NotSolved, Solution, solve
from stream_app.model.network.subproblem import Subproblem
from stream_app.model.network.tolerances import exceeds, solver_noise


def parts_in_doubt(subproblem: Subproblem, changes: Floats) -> Mask:
    """The connected parts that keep safety stock, and leave a demand short that has no premium to put it first."""
    programme, network, parts = subproblem.programme, subproblem.network, subproblem.network.parts
    values = subproblem.values(changes).reshape(-1, network.periods)[:, subproblem.open_from :]
    short = values[programme.runs("lost")] + values[programme.runs("waiting")]
    is_short = ever(short > solver_noise(network.demands.wanted.max(axis=1, keepdims=True))) & ~programme.has_premium
    keeps_some = exceeds(network.items.safety_stock[:, None], values[programme.runs("shortfall")])
    in_doubt = parts.holding(parts.demands, is_short[:, None]) & parts.holding(parts.items, keeps_some)
    return in_doubt & parts.of_nodes(subproblem.nodes)


def with_customers_first(subproblem: Subproblem, problem: LinearProblem, cheapest: Solution) -> Solution:
    """`cheapest` solves `problem`, which is the subproblem's own or has tighter bounds. Raises `NotSolved`."""
    if not parts_in_doubt(subproblem, cheapest.values).any():
        return cheapest
    # A shortfall then only saves what it costs to hold the stock, as a smaller surplus does.
    cost, is_shortage = problem.cost.copy(), subproblem.is_one_of("lost", "waiting")
    cost[subproblem.is_one_of("shortfall")] = -cost[subproblem.is_one_of("surplus")]
    serving = solve(problem._replace(cost=cost), cheapest.basis)
    if not exceeds(subproblem.now + cheapest.values, subproblem.now + serving.values)[is_shortage].any():
        return cheapest
    with suppress(NotSolved):  # These bounds leave no room for rounding errors.
        return solve(problem._replace(upper=np.where(is_shortage, serving.values, problem.upper)), cheapest.basis)
    return serving
