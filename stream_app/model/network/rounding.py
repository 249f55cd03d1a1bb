"""From the best plan that ignores minimums and multiples to one whose orders can be placed.

Batching gives such a plan at any size. Where that leaves a gap to the bound and the part is small, branch and bound
looks for a better one, over a fixed number of nodes.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats, Mask
from stream_app.model.network.balances import Balances
from stream_app.model.network.batching import Batching
from stream_app.model.network.lot_sizes import rounded_down
from stream_app.model.network.search import search_lots, with_lots_fixed
from stream_app.model.network.solver import NotSolved, solve
from stream_app.model.network.structure import Flows
from stream_app.model.network.subproblem import Start, Subproblem
from stream_app.model.network.tolerances import ROOM_FOR_TIES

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
    """For each connected part, the most by which `flows` can cost more than the best that can be placed."""


def round_to_lots(start: Start, parts: Mask) -> Rounded:
    """`start` has the optimum that ignores lots in the open periods, and its hint."""
    programme, relaxed, network = start.programme, start.balances, start.programme.network
    parts = parts & network.parts.holding(network.parts.sources, network.sources.in_lots[:, None])
    if not parts.any():
        return Rounded(relaxed.flows, np.zeros(len(parts)))
    subproblem = Subproblem(start, parts[network.parts.nodes])
    # Batching chooses the periods to order in. The solver then shares out what is scarce, and batching rounds that.
    resized = subproblem.flows(_around(subproblem, _batched(subproblem, relaxed), multiples=False))
    changes = _around(subproblem, _batched(subproblem, Balances(network, relaxed.limits, resized)))
    flows, gaps = subproblem.flows(changes), -subproblem.gains(changes)[0]

    costs = programme.costs_by_part(relaxed)
    close_enough, sizes, budget = _CLOSE_ENOUGH * costs, _sizes(subproblem), _SEARCHED_COLUMNS
    for part in np.argsort(-gaps, kind="stable"):
        if gaps[part] > close_enough[part] and sizes[part] <= budget:
            budget -= sizes[part]
            alone = Subproblem(start, network.parts.nodes == part)
            known = alone.changes_to(Balances(network, relaxed.limits, flows))
            with suppress(NotSolved):  # The batched plan stands.
                orders, bound = _searched(alone, known, close_enough[part], int(_NODES_TIMES_COLUMNS / sizes[part]))
                changes = _around(alone, orders)
                if (gap := -alone.gains(changes)[0][part]) < gaps[part]:
                    flows, gaps[part] = (
                        network.parts.choose(np.arange(len(parts))[:, None] == part, alone.flows(changes), flows),
                        gap,
                    )
                gaps[part] -= max(bound, 0)
    return Rounded(flows, (np.maximum(gaps, 0) + ROOM_FOR_TIES * costs * parts) / programme.cost_scale)


def _sizes(subproblem: Subproblem) -> Floats:
    """Of each part's search, in columns."""
    network, parts = subproblem.network, subproblem.network.parts
    rows = np.bincount(np.concatenate([parts.items, parts.items, parts.sources, *[parts.demands] * 3, parts.lines]))
    in_lots = np.bincount(parts.sources[network.sources.in_lots], minlength=parts.number)
    return ((rows + 9 * in_lots) * (network.periods - subproblem.open_from) + _COLUMNS_FOR_ANY_SEARCH).astype(float)


def _batched(subproblem: Subproblem, guide: Balances) -> Floats:
    batching = Batching(guide, subproblem.nodes[guide.network.sources.item], subproblem.open_from)
    return batching.started(batching.rounded_up())


def _around(subproblem: Subproblem, orders: Floats, *, multiples: bool = True) -> Floats:
    """The best changes that order in the same periods as `orders`, and keep each that is a multiple as it is."""
    lots, cells = subproblem.open_orders_in_lots()
    problem = with_lots_fixed(subproblem.problem, lots, orders[cells], multiples=multiples)
    # Presolve, which only a cold solve has, does away with most of a problem whose orders are fixed.
    fixed = np.count_nonzero((problem.lower == problem.upper)[lots.column])
    return solve(problem, None if fixed > _MOSTLY_FIXED * len(problem.totals) else subproblem.basis).values


def _searched(subproblem: Subproblem, known: Floats, close_enough: float, nodes: int) -> tuple[Floats, float]:
    """The orders of the best plan that a search from the `known` changes finds, and a bound on what changes cost."""
    lots, cells = subproblem.open_orders_in_lots()
    in_all = np.bincount(cells[0], lots.offset + known[lots.column])[cells[0]]
    lots = lots._replace(top=np.maximum(2 * lots.smallest, np.minimum(lots.top, in_all)))
    found = search_lots(subproblem.problem, lots, known, close_enough, nodes)
    orders = subproblem.flows(found.values).orders
    orders[cells] = found.quantities
    return rounded_down(subproblem.network.sources, orders), found.bound
