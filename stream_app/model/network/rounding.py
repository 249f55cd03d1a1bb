"""From the best plan that ignores minimums, multiples and set-ups to one whose orders can be placed.

Batching gives such a plan at any size. Where that leaves a gap to the bound, or loses a sale, small searches improve
it.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats
from stream_app.model.network.balances import Balances
from stream_app.model.network.batching import Batching
from stream_app.model.network.customers_first import with_customers_first
from stream_app.model.network.improving import CLOSE_ENOUGH, Improving
from stream_app.model.network.lot_sizes import rounded_down, smallest
from stream_app.model.network.reach import Optimum
from stream_app.model.network.search import with_lots_fixed
from stream_app.model.network.solver import LinearProblem, NotSolved, solve
from stream_app.model.network.structure import Flows, Limits
from stream_app.model.network.subproblem import Start, Subproblem
from stream_app.model.network.tolerances import ROOM_FOR_TIES, solver_noise

_MOSTLY_FIXED = 0.25


class Rounded(NamedTuple):
    flows: Flows
    gaps: Floats
    """For each connected part, the most by which `flows` can cost more than the cheapest that can be placed."""
    leftover_worth: Floats | None = None
    """By item, as the choice among plans has counted it. None if nothing was rounded."""


def round_to_lots(start: Start, optimum: Optimum, limits: Limits, *, searching: bool = True) -> Rounded:
    """`optimum` was found from `start`, and ignores lots in the open periods.

    Where it has lots, it holds all that its nodes take.
    """
    programme, network = start.programme, start.programme.network
    relaxed = optimum.subproblem.balances(optimum.changes, limits)
    parts = network.parts.of_nodes(optimum.subproblem.nodes) & network.parts_in_lots
    if not parts.any():
        return Rounded(relaxed.flows, optimum.forgone / programme.cost_scale)
    start = start._replace(values=programme.values(relaxed), hint=optimum.hint)
    subproblem = Subproblem(start, parts[network.parts.nodes] & optimum.subproblem.nodes)
    # Batching chooses the periods to order in. The solver then shares out what is scarce, and batching rounds that.
    resized = subproblem.flows(_around(subproblem, _batched(subproblem, relaxed), multiples=False))
    changes = _around(subproblem, _batched(subproblem, Balances(network, limits, resized)))
    flows, worth = subproblem.flows(changes), _leftover_worth(relaxed)
    waste = -subproblem.gains(changes, subproblem.cost_with_leftovers(worth))[0]

    costs, proven = programme.costs_by_part(relaxed), np.full(len(parts), -np.inf)
    loses_more = flows.lost > relaxed.flows.lost + solver_noise(network.demands.wanted)
    is_short = network.parts.holding(network.parts.demands, loses_more)
    for part in np.flatnonzero(parts & searching & ((waste > CLOSE_ENOUGH * costs) | is_short)).tolist():
        alone = subproblem if parts.sum() == 1 else Subproblem(start, subproblem.nodes & (network.parts.nodes == part))
        problem = alone.problem._replace(cost=alone.cost_with_leftovers(worth))
        known = alone.changes_to(Balances(network, limits, flows))
        if spends_safety_stock := optimum.forgone[part] > 0:
            problem, known = _without_reward_for_more_safety_stock(alone, problem, known)
        orders, bound = Improving(alone, problem, optimum.hint.prices, known, costs[part]).result()
        with suppress(NotSolved):  # The batched plan stands.
            changes = _around(alone, rounded_down(network.sources, orders))
            if -alone.gains(changes, problem.cost)[0][part] < waste[part]:
                flows = network.parts.choose(np.arange(len(parts))[:, None] == part, alone.flows(changes), flows)
            proven[part] = -np.inf if spends_safety_stock else bound

    rounded = Balances(network, limits, flows)
    above_relaxed = programme.costs_by_part(rounded) - costs + optimum.forgone
    above_search = -subproblem.gains(subproblem.changes_to(rounded))[0] - proven
    gaps = np.maximum(np.minimum(above_relaxed, above_search), 0) + ROOM_FOR_TIES * costs * parts
    return Rounded(flows, gaps / programme.cost_scale, worth)


def _leftover_worth(relaxed: Balances) -> Floats:
    """By item: what lots leave over will be used after the horizon, and saves buying as much then.

    What would be left over without lots too is worth nothing, or a plan would make goods from it just to have them.
    """
    network = relaxed.network
    is_spare = relaxed.stock[:, -1] > network.items.safety_stock + solver_noise(relaxed.inflow.sum(axis=1))
    leaves_over = network.yields @ smallest(network.sources) > 0
    return np.asarray(network.bill.cheapest(network.cost_of_more, free=is_spare) * leaves_over)


def _without_reward_for_more_safety_stock(
    subproblem: Subproblem, problem: LinearProblem, known: Floats
) -> tuple[LinearProblem, Floats]:
    """A search must gain nothing by keeping what has been given to customers. To it, that counts as surplus."""
    is_shortfall = subproblem.is_one_of("shortfall")
    kept = np.maximum(-known, 0) * is_shortfall
    known = known + kept + subproblem.by_column("surplus", subproblem.table("shortfall", kept))
    return problem._replace(lower=np.where(is_shortfall, 0, problem.lower)), known


def _batched(subproblem: Subproblem, guide: Balances) -> Floats:
    batching = Batching(guide, subproblem.nodes[guide.network.sources.item], subproblem.open_from, subproblem.done)
    return batching.started(batching.rounded_up())


def _around(subproblem: Subproblem, orders: Floats, *, multiples: bool = True) -> Floats:
    """The best changes that order in the same periods as `orders`, and keep each that is a multiple as it is."""
    lots, cells = subproblem.open_orders_in_lots
    problem = with_lots_fixed(subproblem.problem, lots, orders[cells], multiples=multiples)
    # Presolve, which only a cold solve has, does away with most of a problem whose orders are fixed.
    fixed = np.count_nonzero((problem.lower == problem.upper)[lots.column])
    cheapest = solve(problem, None if fixed > _MOSTLY_FIXED * len(problem.totals) else subproblem.basis)
    return with_customers_first(subproblem, problem, cheapest).values
