"""Branch and bound for the questions of `stress.py`, where orders that are made have minimums or multiples."""

from contextlib import suppress

import numpy as np

from stream_app.model.network.arrays import Floats, Indices, by_columns, diagonal, side_by_side, stacked
from stream_app.model.network.solver import LinearProblem, NotSolved, search, solve

_NODES = 200
_MINIMUMS_PER_STEP = 10


def solve_in_lots(
    problem: LinearProblem, orders: Indices, smallest: Floats, multiple: Floats, close_enough: float
) -> Floats:
    """The best values found in which each column of `orders` is a lot. Raises `NotSolved` if none are.

    An order is `smallest * n + step * k`, where n is whole, and k is too for a multiple. A second row allows k only
    where n is above zero. A source that has only a multiple needs neither n nor that row.
    """
    rows, columns = np.arange(len(orders)), len(problem.cost)
    step, has_minimum = np.where(multiple > 0, multiple, smallest), smallest > multiple
    minimum, ones = np.where(has_minimum, smallest, 0), np.ones(len(rows))
    widened = problem.matrix.copy()
    widened.resize(len(problem.totals), columns + 3 * len(rows))
    chosen = by_columns(ones, rows, orders, (len(rows), columns))
    matrix = stacked(
        widened,
        side_by_side(chosen, *map(diagonal, (-minimum, -step, 0 * ones))),
        side_by_side(0 * chosen, *map(diagonal, (-_MINIMUMS_PER_STEP * minimum, step * has_minimum, ones))),
    )
    matrix.eliminate_zeros()
    added = 0, 3 * len(rows)
    in_lots = LinearProblem(
        matrix,
        cost=np.pad(problem.cost, added),
        lower=np.pad(problem.lower, added),
        upper=np.pad(problem.upper, added, constant_values=np.inf),
        totals=np.pad(problem.totals, (0, 2 * len(rows))),
    )
    whole = np.concatenate([np.zeros(columns, bool), has_minimum, multiple > 0, np.zeros(len(rows), bool)])
    values, _ = search(in_lots, whole, np.zeros(0), close_enough, _NODES)
    # The search uses up its tolerance, and would ask for 9.999999 units where 10 are needed.
    lower, upper = (np.where(whole, np.rint(values), bound) for bound in (in_lots.lower, in_lots.upper))
    with suppress(NotSolved):
        values = solve(in_lots._replace(lower=lower, upper=upper)).values
    return values[:columns]
