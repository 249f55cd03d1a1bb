"""Loops in a bill of materials. Moving goods to and fro is a loop too, so only one that gains material is an error."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import highspy

from stream_app.model.network.tolerances import LEAST_GAIN_OF_A_LOOP

Recipe = tuple[str, Mapping[str, float]]
"""An item, and the inputs that one source takes for a unit of it."""


def making_from_nothing(recipes: Sequence[Recipe]) -> list[int]:
    """The positions of recipes that together yield more than they take, with no other input. Mostly there are none."""
    suspects = _fed_by_each_other(recipes)
    if not suspects:
        return []
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)
    rows: dict[str, int] = {}
    for position in suspects:
        if (item := recipes[position][0]) not in rows:
            rows[item] = len(rows)
            solver.addRow(0, highspy.kHighsInf, 0, [], [])
    for position in suspects:
        item, inputs = recipes[position]
        net = {rows[name]: -quantity for name, quantity in inputs.items()}
        net[rows[item]] = net.get(rows[item], 0) + 1
        solver.addCol(-sum(net.values()), 0, 1, len(net), list(net), list(net.values()))
    solver.run()
    if solver.getObjectiveValue() > -LEAST_GAIN_OF_A_LOOP:
        return []
    return [position for position, runs in zip(suspects, solver.getSolution().col_value, strict=True) if runs > 0]


def _fed_by_each_other(recipes: Sequence[Recipe]) -> list[int]:
    """Drop each recipe with an input that the rest do not make, or an item that the rest do not take."""
    kept = {position for position, (_, inputs) in enumerate(recipes) if inputs}
    makers: dict[str, set[int]] = defaultdict(set)
    takers: dict[str, set[int]] = defaultdict(set)
    for position in kept:
        makers[recipes[position][0]].add(position)
        for name in recipes[position][1]:
            takers[name].add(position)
    doubtful = {*makers, *takers}
    while doubtful:
        name = doubtful.pop()
        if makers[name] and takers[name]:
            continue
        for position in makers[name] | takers[name]:
            item, inputs = recipes[position]
            kept.remove(position)
            makers[item].remove(position)
            for taken in inputs:
                takers[taken].remove(position)
            doubtful.update(inputs, (item,))
    return sorted(kept)
