"""From the best plan that ignores minimums and multiples to one whose orders can be placed.

Batching gives such a plan at any size. Where that leaves a gap to the bound and the part is small, branch and bound
looks for a better one, over a fixed number of nodes.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats
from stream_app.model.network.balances import Balances
from stream_app.model.network.batching import Batching
from stream_app.model.network.customers_first import with_customers_first
from stream_app.model.network.lot_sizes import rounded_down
from stream_app.model.network.reach import Optimum
from stream_app.model.network.search import search_lots, with_lots_fixed
from stream_app.model.network.solver import LinearProblem, NotSolved, solve
from stream_app.model.network.structure import Flows, Limits
from stream_app.model.network.subproblem import Start, Subproblem
from stream_app.model.network.tolerances import ROOM_FOR_TIES, solver_noise

_CLOSE_ENOUGH = 0.001
"""A gap that is not worth a search, as a share of the cost."""
_SEARCHED_COLUMNS = 6_000
"""For one plan, over all its parts. A column in lots counts as ten."""
_COLUMNS_FOR_ANY_SEARCH = 100
_NODES_TIMES_COLUMNS = 300_000
_MOSTLY_FIXED = 0.25


class Rounded(NamedTuple):
    flows: Flows
    gaps: Floats
    """For each connected part, the most by which `flows` can cost more than the cheapest that can be placed."""
    leftover_worth: Floats | None = None
    """By item, as the choice among plans has counted it. None if nothing was rounded."""


def round_to_lots(start: Start, optimum: Optimum, limits: Limits, *, searching: bool = True) -> Rounded:
    """`optimum` was found from `start`, and ignores lots in the open periods."""
    programme, network = start.programme, start.programme.network
    relaxed = Balances(network, limits, optimum.subproblem.flows(optimum.changes))
    parts = network.parts.of_nodes(optimum.subproblem.nodes) & network.parts_in_lots
    if not parts.any():
        return Rounded(relaxed.flows, optimum.forgone / programme.cost_scale)
    start = start._replace(values=programme.values(relaxed), hint=optimum.hint)
    subproblem = Subproblem(start, parts[network.parts.nodes])
    # Batching chooses the periods to order in. The solver then shares out what is scarce, and batching rounds that.
    resized = subproblem.flows(_around(subproblem, _batched(subproblem, relaxed), multiples=False))
    changes = _around(subproblem, _batched(subproblem, Balances(network, limits, resized)))
    flows, worth = subproblem.flows(changes), _leftover_worth(relaxed)
    waste = -subproblem.gains(changes, subproblem.cost_with_leftovers(worth))[0]

    costs, proven = programme.costs_by_part(relaxed), np.full(len(parts), -np.inf)
    close_enough, sizes, budget = _CLOSE_ENOUGH * costs, _sizes(subproblem), _SEARCHED_COLUMNS * searching
    for part in np.argsort(-waste, kind="stable"):
        if waste[part] > close_enough[part] and sizes[part] <= budget:
            budget -= sizes[part]
            alone, nodes = Subproblem(start, network.parts.nodes == part), int(_NODES_TIMES_COLUMNS / sizes[part])
            problem = alone.problem._replace(cost=alone.cost_with_leftovers(worth))
            known = alone.changes_to(Balances(network, limits, flows))
            if spends_safety_stock := optimum.forgone[part] > 0:
                problem, known = _without_reward_for_more_safety_stock(alone, problem, known)
            with suppress(NotSolved):  # The batched plan stands.
                orders, bound = _searched(alone, problem, known, close_enough[part], nodes)
                changes = _around(alone, orders)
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
    return network.bill.cheapest(network.cost_of_more, free=is_spare)


def _without_reward_for_more_safety_stock(
    subproblem: Subproblem, problem: LinearProblem, known: Floats
) -> tuple[LinearProblem, Floats]:
    """A search must gain nothing by keeping what has been given to customers. To it, that counts as surplus."""
    is_shortfall = subproblem.is_one_of("shortfall")
    kept = np.maximum(-known, 0) * is_shortfall
    known = known + kept + subproblem.by_column("surplus", subproblem.table("shortfall", kept))
    return problem._replace(lower=np.where(is_shortfall, 0, problem.lower)), known


def _sizes(subproblem: Subproblem) -> Floats:
    """Of each part's search, in columns."""
    network, parts = subproblem.network, subproblem.network.parts
    rows = np.bincount(np.concatenate([parts.items, parts.items, parts.sources, *[parts.demands] * 3, parts.lines]))
    in_lots = np.bincount(parts.sources[network.sources.in_lots], minlength=parts.number)
    return ((rows + 9 * in_lots) * (network.periods - subproblem.open_from) + _COLUMNS_FOR_ANY_SEARCH).astype(float)


def _batched(subproblem: Subproblem, guide: Balances) -> Floats:
    batching = Batching(guide, subproblem.nodes[guide.network.sources.item], subproblem.open_from, subproblem.done)
    return batching.started(batching.rounded_up())


def _around(subproblem: Subproblem, orders: Floats, *, multiples: bool = True) -> Floats:
    """The best changes that order in the same periods as `orders`, and keep each that is a multiple as it is."""
    lots, cells = subproblem.open_orders_in_lots()
    problem = with_lots_fixed(subproblem.problem, lots, orders[cells], multiples=multiples)
    # Presolve, which only a cold solve has, does away with most of a problem whose orders are fixed.
    fixed = np.count_nonzero((problem.lower == problem.upper)[lots.column])
    cheapest = solve(problem, None if fixed > _MOSTLY_FIXED * len(problem.totals) else subproblem.basis)
    return with_customers_first(subproblem, problem, cheapest).values


def _searched(
    subproblem: Subproblem, problem: LinearProblem, known: Floats, close_enough: float, nodes: int
) -> tuple[Floats, float]:
    """The orders of the best plan that a search from the `known` changes finds, and a bound on what changes cost."""
    lots, cells = subproblem.open_orders_in_lots()
    in_all = np.bincount(cells[0], lots.offset + known[lots.column])[cells[0]]
    lots = lots._replace(top=np.maximum(2 * lots.smallest, np.minimum(lots.top, in_all)))
    found = search_lots(problem, lots, known, close_enough, nodes)
    orders = subproblem.flows(found.values).orders
    orders[cells] = found.quantities
    return rounded_down(subproblem.network.sources, orders), found.bound
