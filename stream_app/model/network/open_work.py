"""Open orders that are still to be made. They become sources of their own, so that every rule applies to them.

Such *open work* is paid for, has no minimum or multiple, and takes one more input: a *release*. That is an item which
nothing yields, and which comes in when the order is due to start. So the work cannot start early, and a release in
stock is late work. Open work comes after the stated sources, and releases after the stated items.
"""

import numpy as np

from stream_app.model.network.arrays import Floats, Indices, all_zero, diagonal, side_by_side, stacked
from stream_app.model.network.structure import Items, Limits, Sources, Structure


def with_open_work(network: Structure, source: Indices, lead: Indices) -> Structure:
    """One for each entry of `source`, which arrives `lead` periods after it starts."""
    if not source.size:
        return network
    stated, nothing = network.sources, np.zeros(len(source))
    rows = np.concatenate([np.arange(len(stated.item)), source])
    no_releases = all_zero(len(stated.item), len(source))
    sources = Sources(
        item=stated.item[rows],
        inputs=side_by_side(stated.inputs[rows], stacked(no_releases, diagonal(nothing + 1))).tocsr(),
        hours=stated.hours[rows],
        setup_hours=stated.setup_hours[rows],
        lead=np.concatenate([stated.lead, lead]),
        unit_cost=np.concatenate([stated.unit_cost, nothing]),
        order_cost=np.concatenate([stated.order_cost, nothing]),
        minimum=np.concatenate([stated.minimum, nothing]),
        multiple=np.concatenate([stated.multiple, nothing]),
        is_superseded=stated.is_superseded[rows],
    )
    items = Items(*(np.concatenate([column, nothing]) for column in network.items))
    return Structure(network.periods, items, sources, network.demands, network.line_count, source)


def capacity_left(network: Structure, limits: Limits, orders: Floats, open_from: int, done: Floats) -> Floats:
    """For new orders, beside the open work in `orders`. `limits` allow for that only where it is due."""
    beyond = np.zeros_like(limits.capacity)
    np.add.at(beyond, network.open_work, orders[network.is_open_work] - limits.receipts[network.is_release])
    left = np.maximum(limits.capacity - np.maximum(beyond, 0), 0)
    left[:, open_from] = np.maximum(left[:, open_from], done[: len(left)])
    left[:, :open_from] = np.inf
    return left
