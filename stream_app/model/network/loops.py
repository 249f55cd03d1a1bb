"""Loops in a bill of materials. Moving goods to and fro is a loop too, so only one that gains material is an error."""

from collections.abc import Mapping, Sequence

import numpy as np

from stream_app.model.network.builder import Builder
from stream_app.model.network.graphs import graph_of, loops
from stream_app.model.network.solver import solve
from stream_app.model.network.tolerances import LEAST_GAIN_OF_A_LOOP

Recipe = tuple[str, Mapping[str, float]]
"""An item, and the inputs that one source takes for a unit of it."""


def making_from_nothing(recipes: Sequence[Recipe]) -> list[int]:
    """The positions of recipes that together yield more than they take, with no other input. Raises `NotSolved`."""
    number: dict[str, int] = {}
    made = np.array([number.setdefault(item, len(number)) for item, _ in recipes], np.intp)
    taken = np.array([number.setdefault(name, len(number)) for _, inputs in recipes for name in inputs], np.intp)
    quantity = np.array([quantity for _, inputs in recipes for quantity in inputs.values()], float)
    taker = np.repeat(np.arange(len(recipes)), [len(inputs) for _, inputs in recipes]) if recipes else made

    # Wherever material comes from nothing, the first loop on its way takes nothing from outside.
    loop = loops(graph_of(taken, made[taker], len(number))) if taken.size else made
    is_closed = np.bincount(taker, minlength=len(made)) > 0
    is_closed[taker[loop[taken] != loop[made[taker]]]] = False
    if not is_closed.any():
        return []

    builder = Builder()
    loss = np.bincount(taker, quantity, len(made)).astype(float) - 1
    runs, used_up = builder.columns(loss, upper=is_closed.astype(float)), builder.rows_at_most(np.zeros(len(number)))
    builder.add(used_up[made], runs, -1)
    builder.add(used_up[taken], runs[taker], quantity)
    times = solve(builder.problem()).values[runs]
    return list(np.flatnonzero(times).tolist()) if (times * loss).sum() <= -LEAST_GAIN_OF_A_LOOP else []
