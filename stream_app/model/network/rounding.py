"""From the best plan that ignores minimums and multiples to one whose orders can be placed.

Batching gives such a plan at any size. Where that leaves a gap to the bound and the part is small, branch and bound
looks for a better one, over a fixed number of nodes.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats, Mask, by_columns, diagonal, side_by_side, stacked
from stream_app.model.network.balances import Balances
from stream_app.model.network.batching import Batching
from stream_app.model.network.lot_sizes import rounded_down, smallest
from stream_app.model.network.programme import Programme
from stream_app.model.network.solver import Basis, LinearProblem, NotSolved, search, solve
from stream_app.model.network.structure import Flows
from stream_app.model.network.subproblem import Subproblem
from stream_app.model.network.tolerances import LOT_SLACK, ROOM_FOR_TIES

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


def round_to_lots(programme: Programme, relaxed: Balances, parts: Mask, open_from: int, basis: Basis) -> Rounded:
    """`relaxed` is the optimum that ignores lots from `open_from` on, and `basis` is its basis."""
    network = programme.network
    parts = parts & network.parts.holding(network.parts.sources, network.sources.in_lots[:, None])
    if not parts.any():
        return Rounded(relaxed.flows, np.zeros(len(parts)))
    subproblem = Subproblem(programme, relaxed, parts, open_from, basis)
    # Batching chooses the periods to order in. The solver then shares out what is scarce, and batching rounds that.
    resized = subproblem.flows(_around(subproblem, _batched(subproblem, relaxed), multiples=False))
    changes = _around(subproblem, _batched(subproblem, Balances(network, relaxed.limits, resized)))
    flows, gaps = subproblem.flows(changes), -subproblem.gains(changes)[0]

    costs = programme.costs_by_part(relaxed)
    close_enough, sizes, budget = _CLOSE_ENOUGH * costs, _sizes(subproblem), _SEARCHED_COLUMNS
    for part in np.argsort(-gaps, kind="stable"):
        if gaps[part] > close_enough[part] and sizes[part] <= budget:
            budget -= sizes[part]
            alone = Subproblem(programme, relaxed, np.arange(len(parts)) == part, open_from, basis)
            known = alone.changes_to(Balances(network, relaxed.limits, flows))
            with suppress(NotSolved):  # The batched plan stands.
                orders, bound = _searched(alone, known, close_enough[part], int(_NODES_TIMES_COLUMNS / sizes[part]))
                changes = _around(alone, orders)
                if (gap := -alone.gains(changes)[0][part]) < gaps[part]:
                    flows, gaps[part] = network.parts.choose(alone.parts[:, None], alone.flows(changes), flows), gap
                gaps[part] -= max(bound, 0)
    return Rounded(flows, (np.maximum(gaps, 0) + ROOM_FOR_TIES * costs * parts) / programme.cost_scale)


def _sizes(subproblem: Subproblem) -> Floats:
    """Of each part's search, in columns."""
    network, parts = subproblem.network, subproblem.network.parts
    rows = np.bincount(np.concatenate([parts.items, parts.items, parts.sources, *[parts.demands] * 3, parts.lines]))
    in_lots = np.bincount(parts.sources[network.sources.in_lots], minlength=parts.number)
    return ((rows + 9 * in_lots) * (network.periods - subproblem.open_from) + _COLUMNS_FOR_ANY_SEARCH).astype(float)


def _batched(subproblem: Subproblem, guide: Balances) -> Floats:
    batching = Batching(guide, subproblem.sources, subproblem.open_from)
    return batching.started(batching.rounded_up())


def _around(subproblem: Subproblem, orders: Floats, *, multiples: bool = True) -> Floats:
    """The best changes that order in the same periods as `orders`, and keep each that is a multiple as it is."""
    sources, problem = subproblem.network.sources, subproblem.problem
    position, source, period = subproblem.open_orders_in_lots()
    quantity, now, multiple = orders[source, period], subproblem.now[position], sources.multiple[source]
    least = np.where(smallest(sources)[source] > multiple, smallest(sources)[source], 0)
    is_fixed = ((quantity == 0) & (least > 0)) | ((multiple > 0) & multiples)
    lower, upper = problem.lower.copy(), problem.upper.copy()
    lower[position] = np.where(is_fixed, quantity, least) - now
    upper[position] = np.where(is_fixed, lower[position], np.maximum(upper[position], lower[position]))
    # Presolve, which only a cold solve has, does away with most of a problem whose orders are fixed.
    start = None if is_fixed.sum() > _MOSTLY_FIXED * len(problem.totals) else subproblem.start
    return solve(problem._replace(lower=lower, upper=upper), start).values


def _searched(subproblem: Subproblem, known: Floats, close_enough: float, nodes: int) -> tuple[Floats, float]:
    """The orders of the best plan that a search from the `known` changes finds, and a bound on what changes cost.

    Each rule ties an order to a new whole number n. For a multiple m, the order is m * n. For a minimum, it lies
    between minimum * n and top * n. If top is twice the minimum or more, only what is below the minimum is ruled out.
    """
    sources, problem = subproblem.network.sources, subproblem.problem
    position, source, period = subproblem.open_orders_in_lots()
    now, least, multiple = subproblem.now[position], smallest(sources)[source], sources.multiple[source]
    ordered = now + known[position]
    top = np.maximum(2 * least, np.minimum(now + problem.upper[position], np.bincount(source, ordered)[source]))
    [packs], [minimums] = np.nonzero(multiple > 0), np.nonzero(least > multiple)

    # A row says: order - factor * n + sign * slack == 0.
    order = np.concatenate([packs, minimums, minimums])
    whole = np.concatenate([np.arange(len(packs)), *[len(packs) + np.arange(len(minimums))] * 2])
    factor = np.concatenate([multiple[packs], least[minimums], top[minimums]])
    sign = np.repeat([0.0, -1.0, 1.0], [len(packs), len(minimums), len(minimums)])
    counts = np.concatenate([np.rint(ordered[packs] / multiple[packs]), np.ceil(ordered / top - LOT_SLACK)[minimums]])

    rows, columns, added = np.arange(len(order)), len(known), len(counts) + len(order)
    rules = side_by_side(
        by_columns(np.ones(len(rows)), rows, position[order], (len(rows), columns)),
        by_columns(-factor, rows, whole, (len(rows), len(counts))),
        diagonal(sign),
    )
    widened = problem.matrix.copy()
    widened.resize(len(problem.totals), columns + added)
    with_lots = LinearProblem(
        matrix=stacked(widened, rules),
        cost=np.pad(problem.cost, (0, added)),
        lower=np.pad(problem.lower, (0, added)),
        upper=np.pad(problem.upper, (0, added), constant_values=np.inf),
        totals=np.concatenate([problem.totals, -now[order]]),
    )
    start = np.concatenate([known, counts, sign * (factor * counts[whole] - ordered[order])])
    is_whole = np.repeat([False, True, False], [columns, len(counts), len(order)])
    values, bound = search(with_lots, is_whole, start, close_enough, nodes)

    orders, counts = subproblem.flows(values[:columns]).orders, np.rint(values[is_whole])
    orders[source[packs], period[packs]] = counts[: len(packs)] * multiple[packs]
    at = source[minimums], period[minimums]
    orders[at] = np.where(counts[len(packs) :] > 0, np.maximum(orders[at], least[minimums]), 0)
    return rounded_down(sources, orders), bound
