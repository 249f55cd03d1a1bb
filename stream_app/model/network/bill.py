"""Sums over the bill of materials, from bought items to finished ones."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from stream_app.model.network.arrays import Floats, Indices, Mask
from stream_app.model.network.graphs import graph_of, loops, steps_from

if TYPE_CHECKING:
    from stream_app.model.network.structure import Sources

_ROUNDS_FOR_LOOPS = 100
_HUGE = 1e15


class Bill:
    """Each sum takes an amount of each source's `own`, and adds that of its inputs. With no source, it is zero."""

    def __init__(self, sources: "Sources") -> None:
        self._sources = sources
        self._item_count: int = sources.inputs.shape[1]

    @cached_property
    def tiers(self) -> Indices:
        """0 for an item without inputs, and else more than any of its inputs has.

        A loop is cut where it leads back towards the items by which goods enter it, however the lists are ordered.
        """
        sources, inputs = self._sources, self._sources.inputs.tocoo()
        taken, made = inputs.col, sources.item[inputs.row]
        loop = loops(graph_of(taken, made, self._item_count))
        if (is_within := loop[taken] == loop[made]).any():
            from_outside = np.bincount(inputs.row[is_within], minlength=len(sources.item)) == 0
            is_entry = np.bincount(sources.item[from_outside], minlength=self._item_count) > 0
            depth = steps_from(graph_of(taken[is_within], made[is_within], self._item_count), is_entry)
            leads_on = ~is_within | (depth[taken] < depth[made])
            taken, made = taken[leads_on], made[leads_on]
        tier = np.zeros(self._item_count, np.intp)
        while (is_too_low := tier[made] <= tier[taken]).any():
            np.maximum.at(tier, made[is_too_low], tier[taken[is_too_low]] + 1)
        return tier

    def dearest(self, own: Floats) -> Floats:
        """For each item, the most that any source comes to, without going round a loop."""
        return self._tier_by_tier(own, np.fmax, np.zeros(self._item_count))

    def cheapest(self, own: Floats, free: Mask | bool = False) -> Floats:
        """For each item, the least that any source comes to. For those that are `free`, it is zero."""
        made = self._sources.item
        amount = np.where((np.bincount(made, minlength=self._item_count) == 0) | free, 0.0, np.inf)
        for _ in range(_ROUNDS_FOR_LOOPS + int(self.tiers.max())):
            before = amount.copy()
            np.minimum.at(amount, made, own + self._sources.inputs @ amount)
            if np.array_equal(before, amount):
                break
        if (from_itself := np.isinf(amount)).any():
            amount[from_itself] = self._tier_by_tier(own, np.fmin, np.where(from_itself, 0.0, amount))[from_itself]
        return np.minimum(amount, _HUGE)

    def longest(self, own: Floats) -> Floats:
        """For each item, the most that any one path of sources comes to, whatever the quantities."""
        made, inputs = self._sources.item, self._sources.inputs.tocoo()
        tier, amount = self.tiers[made], np.zeros(self._item_count)
        for level in np.unique(tier):
            before = np.zeros(len(made))
            np.maximum.at(before, inputs.row, amount[inputs.col])
            np.maximum.at(amount, made[tier == level], (own + before)[tier == level])
        return amount

    def longest_onward(self, own: Floats) -> Floats:
        """For each source, the most that any one path of sources comes to that begins with it."""
        made, inputs = self._sources.item, self._sources.inputs.tocoo()
        tier, amount = self.tiers[made[inputs.row]], np.zeros(self._item_count)
        for level in np.unique(tier)[::-1]:
            uses = (tier == level) & (self.tiers[inputs.col] < level)
            np.maximum.at(amount, inputs.col[uses], (own + amount[made])[inputs.row[uses]])
        return own + amount[made]

    def most_in_one_tier(self, own: Floats) -> Floats:
        """`own` is by item. For each, the larger of its own amount and the most that the inputs of a source come to."""
        made, amount = self._sources.item, own.copy()
        tier = self.tiers[made]
        for level in np.unique(tier):
            np.maximum.at(amount, made[tier == level], np.minimum(self._sources.inputs @ amount, _HUGE)[tier == level])
        return amount

    def _tier_by_tier(self, own: Floats, choose: np.ufunc, amount: Floats) -> Floats:
        made = self._sources.item
        tier = self.tiers[made]
        for level in np.unique(tier):
            totals = np.minimum(own + self._sources.inputs @ amount, _HUGE)[tier == level]
            amount[made[tier == level]] = np.nan
            choose.at(amount, made[tier == level], totals)
        return amount
