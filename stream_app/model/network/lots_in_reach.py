"""After an event, rounds only the orders that it reaches. All others stay as they are, to the unit.

The best plan that ignores lots says which customers are served differently. The region is what leads to the changed
nodes, and to such customers of theirs. If that leaves too little room, all their customers join it, then others.
"""

from contextlib import suppress

import numpy as np

from stream_app.model.network.arrays import Floats, Mask, ever
from stream_app.model.network.balances import Balances
from stream_app.model.network.customers_first import with_customers_first
from stream_app.model.network.graphs import reachable
from stream_app.model.network.lot_sizes import rounded_down
from stream_app.model.network.reach import AS_GOOD_AS_ALL, Optimum
from stream_app.model.network.rounding import Rounded, round_to_lots
from stream_app.model.network.solver import NotSolved, solve
from stream_app.model.network.structure import Limits
from stream_app.model.network.subproblem import Start, Subproblem
from stream_app.model.network.tolerances import ROOM_FOR_TIES, exceeds, retyped

_PRICE_OF_LEAVING_ALONE = 0.0002
"""The share of its cost by which that may widen a plan's gap."""


def round_what_is_reached(start: Start, optimum: Optimum, limits: Limits, changed: Mask, gaps: Floats) -> Rounded:
    """As `round_to_lots`. `start` has a plan in lots with these `gaps`, which stands but for the `changed` nodes."""
    programme, network = start.programme, start.programme.network
    parts = network.parts.of_nodes(optimum.subproblem.nodes) & network.parts_in_lots
    if not parts.any():
        return round_to_lots(start, optimum, limits)
    in_lots, kept = parts[network.parts.nodes], programme.flows(start.values)
    ideal = optimum.subproblem.balances(optimum.changes, limits)
    least = programme.costs_by_part(ideal) - optimum.forgone

    changed, wanted = changed & in_lots, network.demands.wanted.max(axis=1)
    is_no_lot = exceeds(kept.orders, rounded_down(network.sources, kept.orders))[:, start.open_from :]
    changed[network.sources.item[ever(is_no_lot)]] = True
    reached = changed.copy()
    reached[network.demands.item[ever(~retyped(kept.deliveries, ideal.flows.deliveries, wanted))]] = True

    around = Balances(network, limits, network.parts.choose(parts[:, None], kept, ideal.flows))
    own = start._replace(values=programme.values(around), hint=optimum.hint)
    downstream = reachable(network.feeds, changed)
    nodes = np.zeros_like(changed)
    for wider in (reached & downstream, downstream, reached | downstream):
        tried, nodes = nodes, reachable(network.needs, wider & in_lots)
        if not 0 < nodes.sum() <= AS_GOOD_AS_ALL * in_lots.sum():
            break
        if np.array_equal(nodes, tried):
            continue
        with suppress(NotSolved):
            region = _optimum_of(Subproblem(own, nodes))
            above = programme.costs_by_part(region.subproblem.balances(region.changes, limits)) - least
            if (above <= gaps * programme.cost_scale + _PRICE_OF_LEAVING_ALONE * least)[parts].all():
                rounded = round_to_lots(own, region, limits)
                above = programme.costs_by_part(Balances(network, limits, rounded.flows)) - least
                gap = np.where(parts, np.maximum(above, 0) + ROOM_FOR_TIES * least, optimum.forgone)
                return rounded._replace(gaps=gap / programme.cost_scale)
    return round_to_lots(start, optimum, limits)


def _optimum_of(region: Subproblem) -> Optimum:
    """Raises `NotSolved` if it cannot supply the orders outside it."""
    cheapest = solve(region.problem, region.basis, may_be_infeasible=True)
    return Optimum.of(region, cheapest, with_customers_first(region, region.problem, cheapest))
