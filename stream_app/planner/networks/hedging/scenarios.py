"""The scenarios of all open outages together. Their ends are taken rank by rank, which keeps the number bounded."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from stream_app.limits import MAX_SCENARIOS
from stream_app.model.network.arrays import Indices
from stream_app.planner.networks.hedging.ends import Ends, ends_ahead
from stream_app.planner.networks.memory import Outage
from stream_app.planner.networks.outages import sources_stopped
from stream_app.planner.networks.prepared import PreparedNetwork

_DIGITS = 9


class Outlook(NamedTuple):
    """The shortest scenario first. With no hedged outage, there is one."""

    outages: tuple[Outage, ...]
    """All that are known, as the median scenario has them."""
    ends: list[dict[str, int]]
    """For each scenario, by the id of each outage that has several ends."""
    chances: list[float]
    median: int

    @classmethod
    def of(cls, prepared: PreparedNetwork, outages: Sequence[Outage], now: int) -> "Outlook":
        hedged = {one.outage_id: ahead for one in outages if (ahead := ends_ahead(prepared, one, now))}
        # What cannot change this network's plan must not use up its scenarios.
        uncertain = [
            one.outage_id
            for one in outages
            if len(hedged.get(one.outage_id, ())) > 1
            and one.started_at < prepared.periods.end
            and sources_stopped(prepared, one)
        ]
        edges = _edges([hedged[name] for name in uncertain])
        ends = [{name: _at(hedged[name], (low + high) / 2) for name in uncertain} for low, high in pairwise(edges)]
        median = next(scenario for scenario, edge in enumerate(edges[1:]) if edge >= 0.5)
        planned = {name: _at(each, 0.5) for name, each in hedged.items()} | ends[median]
        marked = tuple(_ending_at(one, planned.get(one.outage_id)) for one in outages)
        return cls(marked, ends, [round(high - low, _DIGITS) for low, high in pairwise(edges)], median)

    def outages_in(self, scenario: int) -> list[Outage]:
        return [_ending_at(one, self.ends[scenario].get(one.outage_id, one.planned_end)) for one in self.outages]

    def splits(self, prepared: PreparedNetwork) -> Indices:
        """Nobody knows that an outage is over until it is. Its end says nothing of those in other connected parts."""
        parts, periods = prepared.structure.parts, prepared.periods
        splits = np.full((len(self.ends) - 1, parts.number), periods.number)
        for outage in self.outages:
            if (name := outage.outage_id) in self.ends[0]:
                hit = parts.sources[sources_stopped(prepared, outage)]
                for row, (shorter, longer) in zip(splits, pairwise(self.ends), strict=True):
                    if shorter[name] != longer[name]:
                        row[hit] = np.minimum(row[hit], periods.first_from(shorter[name]))
        return splits

    @property
    def trusted(self) -> int:
        """The last scenario in which no outage outlasts its stated end, or else the shortest."""
        stated = {one.outage_id: one.ends_at for one in self.outages if one.outage_id in self.ends[0]}
        limits = {name: max(end or 0, self.ends[0][name]) for name, end in stated.items()}
        return max(number for number, ends in enumerate(self.ends) if all(ends[name] <= limits[name] for name in ends))


def _edges(outages: list[Ends]) -> list[float]:
    """The probabilities, added up, at which any outage goes on to its next end. The closest give way."""
    inner = {round(edge, _DIGITS) for ends in outages for edge in accumulate(chance for _, chance in ends[:-1])}
    edges = sorted({0.0, *inner, 1.0})
    while len(edges) > MAX_SCENARIOS + 1:
        edges.pop(min(range(1, len(edges) - 1), key=lambda at: edges[at + 1] - edges[at - 1]))
    return edges


def _at(ends: Ends, share: float) -> int:
    totals = accumulate(chance for _, chance in ends)
    return next(
        (end for (end, _), total in zip(ends, totals, strict=True) if round(total, _DIGITS) >= share), ends[-1][0]
    )


def _ending_at(outage: Outage, end: int | None) -> Outage:
    return outage if outage.planned_end == end else replace(outage, planned_end=end)
