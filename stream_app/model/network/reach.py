"""Solves only as much of a network as a change reaches, with the same result as solving all of it.

A node is an item, with its sources and demands, or a line. A region holds all that is made from its nodes, so nothing
outside it depends on its prices. It buys its other inputs at their last shadow prices. If its new plan takes just as
much of them as the old one did, the rest of the network is still optimal. If not, they join the region.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from stream_app.model.network.arrays import Floats, Mask
from stream_app.model.network.customers_first import parts_in_doubt, with_customers_first
from stream_app.model.network.graphs import reachable
from stream_app.model.network.hints import Hint
from stream_app.model.network.programme import Programme
from stream_app.model.network.solver import BASIC, Basis, Solution, Unbounded, solve
from stream_app.model.network.subproblem import Start, Subproblem
from stream_app.model.network.tolerances import ROOM_FOR_TIES, denoised
from stream_app.model.network.tree import Tree

AS_GOOD_AS_ALL = 0.6
_MOST_ROUNDS = 4
Posed = TypeVar("Posed", Subproblem, Tree)


class Optimum(NamedTuple):
    subproblem: Subproblem
    changes: Floats
    hint: Hint
    forgone: Floats
    """By connected part, in the solver's unit: what the passes that put customers first have added to the cost."""

    @classmethod
    def of(cls, subproblem: Subproblem, cheapest: Solution, best: Solution) -> "Optimum":
        """`best` puts customers first."""
        gain, moved = subproblem.gains(cheapest.values - best.values)
        return cls(subproblem, best.values, subproblem.hint(best), np.where(gain > ROOM_FOR_TIES * moved, gain, 0))


def optimum(start: Start, changed: Mask, *, widened: bool = False) -> Optimum:
    """The hint must prove the plan optimal but for the `changed` nodes. Raises `NotSolved`."""
    subproblem, cheapest = cheapest_in_reach(start, changed, Subproblem, widened=widened)
    return Optimum.of(subproblem, cheapest, with_customers_first(subproblem, subproblem.problem, cheapest))


def cheapest_in_reach(
    start: Start, changed: Mask, pose: Callable[[Start, Mask], Posed], *, widened: bool = False
) -> tuple[Posed, Solution]:
    """`pose` gives the problem of a region. Raises `NotSolved`."""
    programme, network = start.programme, start.programme.network
    whole, nodes = network.parts.of_nodes(changed)[network.parts.nodes], changed
    for attempt in range(_MOST_ROUNDS + 1):
        nodes = _with_a_basis_of_its_own(programme, nodes, start.hint.basis) if start.hint.fits(programme) else whole
        if attempt == _MOST_ROUNDS or nodes.sum() > AS_GOOD_AS_ALL * whole.sum():
            nodes = whole
        tree = pose(start, nodes)
        try:
            cheapest = solve(tree.problem, tree.basis, widened=widened)
        except Unbounded:  # It earns by taking an input that is a burden to hold, and knows no end to that.
            if np.array_equal(nodes, whole):
                raise
            nodes = whole
            continue
        start = start._replace(hint=tree.hint(cheapest))
        # Prices include what safety stock earns, so they cannot stand in for a part where that may harm a customer.
        missing = parts_in_doubt(tree, cheapest.values)[network.parts.nodes]
        for changes in tree.by_scenario(cheapest.values):
            missing |= _inputs_disturbed(tree.subproblem, changes)
        if not (missing := missing & ~nodes).any():
            break
        nodes = nodes | reachable(network.needs, missing)
    return tree, cheapest


def _with_a_basis_of_its_own(programme: Programme, nodes: Mask, basis: Basis) -> Mask:
    """A node with fewer basic columns than rows is scarce, and dictates the orders of those that take it."""
    network, periods = programme.network, programme.network.periods
    runs = np.concatenate([programme.column_nodes, programme.row_nodes])
    basic = np.bincount(runs, np.count_nonzero((basis == BASIC).reshape(-1, periods), axis=1))
    spare = basic - periods * np.bincount(programme.row_nodes)
    while True:
        nodes = reachable(network.feeds, nodes)
        if spare[nodes].sum() == 0:
            return nodes
        inputs = (network.feeds @ nodes > 0) & ~nodes
        if not inputs.any():
            return nodes
        scarce = inputs & (spare < 0)
        if not scarce.any():  # Then one of them passes on what is scarce further up.
            scarce = inputs & reachable(network.feeds, (spare < 0) & ~nodes)
        nodes = nodes | (scarce if scarce.any() else inputs)


def _inputs_disturbed(subproblem: Subproblem, changes: Floats) -> Mask:
    """The nodes that are taken by a source whose orders change."""
    network = subproblem.network
    runs = subproblem.columns[denoised(changes, subproblem.now) != 0] // network.periods
    has_changed = np.bincount(runs, minlength=len(network.sources.item))[: len(network.sources.item)]
    return np.asarray(network.effects.takes @ np.pad(has_changed, (0, len(network.demands.item))) > 0)
