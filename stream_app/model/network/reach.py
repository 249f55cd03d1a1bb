"""Solves only as much of a network as a change reaches, with the same result as solving all of it.

A node is an item, with its sources and demands, or a line. A region holds all that is made from its nodes, so nothing
outside it depends on its prices. It buys its other inputs at their last shadow prices. If its new plan takes just as
much of them as the old one did, the rest of the network is still optimal. If not, they join the region.
"""

from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats, Mask
from stream_app.model.network.balances import Balances
from stream_app.model.network.graphs import reachable
from stream_app.model.network.programme import Programme
from stream_app.model.network.solver import BASIC, Basis, solve
from stream_app.model.network.subproblem import Region, Subproblem
from stream_app.model.network.tolerances import denoised

_AS_GOOD_AS_ALL = 0.6
_MOST_ROUNDS = 4


class Optimum(NamedTuple):
    subproblem: Subproblem
    changes: Floats
    basis: Basis
    prices: Floats


def optimum(
    programme: Programme,
    balances: Balances,
    changed: Mask,
    open_from: int,
    basis: Basis,
    prices: Floats,
    *,
    widened: bool = False,
) -> Optimum:
    """`basis` and `prices` must prove `balances` optimal but for the `changed` nodes. Raises `NotSolved`."""
    network = programme.network
    parts = network.parts.holding(network.parts.nodes, changed[:, None])
    whole, nodes = parts[network.parts.nodes], changed
    for attempt in range(_MOST_ROUNDS + 1):
        nodes = _with_a_basis_of_its_own(programme, nodes, basis)
        if attempt == _MOST_ROUNDS or nodes.sum() > _AS_GOOD_AS_ALL * whole.sum():
            nodes = whole
        subproblem = Subproblem(programme, balances, parts, open_from, basis, Region(nodes, prices))
        solution = solve(subproblem.problem, subproblem.start, widened=widened)
        basis, prices = subproblem.whole_basis(solution.basis), prices.copy()
        prices[subproblem.rows] = solution.prices
        disturbed = _inputs_disturbed(subproblem, solution.values) & ~nodes
        if not disturbed.any():
            break
        nodes = nodes | reachable(network.needs, disturbed)
    return Optimum(subproblem, solution.values, basis, prices)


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
        nodes = nodes | (scarce if scarce.any() else inputs)


def _inputs_disturbed(subproblem: Subproblem, changes: Floats) -> Mask:
    """The nodes that are taken by a source whose orders change."""
    network = subproblem.network
    runs = subproblem.columns[denoised(changes, subproblem.now) != 0] // network.periods
    has_changed = np.bincount(runs, minlength=len(network.sources.item))[: len(network.sources.item)]
    return np.asarray(network.effects.takes @ np.pad(has_changed, (0, len(network.demands.item))) > 0)
