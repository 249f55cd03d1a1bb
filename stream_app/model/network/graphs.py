"""Questions about a graph, which is a square sparse array with an entry in row a and column b if a leads to b."""

import numpy as np
from scipy.sparse import csgraph  # type: ignore[import-untyped, unused-ignore]

from stream_app.model.network.arrays import Floats, Indices, Mask, Matrix, by_rows


def graph_of(starts: Indices, ends: Indices, nodes: int) -> Matrix:
    return by_rows(np.ones(len(starts)), starts, ends, (nodes, nodes))


def steps_from(graph: Matrix, start: Mask) -> Floats:
    """For each node, the fewest steps to it from any of `start`. Infinite if there is no way."""
    steps: Floats = csgraph.dijkstra(graph, indices=np.flatnonzero(start), min_only=True, unweighted=True)
    return steps


def reachable(graph: Matrix, start: Mask) -> Mask:
    return np.isfinite(steps_from(graph, start)) if 0 < start.sum() < len(start) else start


def connected_parts(graph: Matrix) -> Indices:
    """A number for each node. Parts are numbered in the order of their first nodes, in any version of SciPy."""
    _, first, part = np.unique(csgraph.connected_components(graph, directed=False)[1], True, True)
    return np.argsort(np.argsort(first))[part]


def loops(graph: Matrix) -> Indices:
    """A number for each node, which it shares with those that it leads to and that lead back to it."""
    return np.asarray(csgraph.connected_components(graph, connection="strong")[1], np.intp)
