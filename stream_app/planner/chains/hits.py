"""Which lot a dated outage hits, and the window that follows."""

import math
from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from itertools import count, pairwise

from stream_app.planner.chains.history import History, Lot, Outage, Window
from stream_app.planner.chains.prepared import PreparedChain
from stream_app.planner.chains.windows import lot_times, open_window, resuming_at
from stream_app.planner.instants import YEAR

ROUNDING = 10
"""Microseconds by which someone else's computation of a lot's start may differ from ours."""


def can_stop_a_lot(prepared: PreparedChain, outage: Outage) -> bool:
    return (
        outage.status != "cancelled"
        and prepared.end_of(outage) > prepared.schedule_start
        and bool(prepared.disrupted(outage.material, outage.supplier))
    )


def first_lot_from(prepared: PreparedChain, previous: Window | None, instant: int, from_cycle: int = 0) -> Lot:
    """The first lot that is planned to start at or after `instant`, among those from `from_cycle` on.

    Only the last window matters: the lots before it start before its own outage did, and those after it are ideal.
    """
    cycle = max(from_cycle, math.floor((instant - prepared.schedule_start) / prepared.cycle_length))
    if previous is not None and cycle < previous.cycles.stop:
        for candidate, (start, _) in enumerate(lot_times(prepared, previous), previous.first_cycle):
            if start >= instant and candidate >= from_cycle:
                return Lot(candidate, start)
        cycle = previous.cycles.stop
    while prepared.scheduled_start(cycle) < instant:
        cycle += 1
    return Lot(cycle, prepared.scheduled_start(cycle))


def next_lot(prepared: PreparedChain, history: History, instant: int) -> Lot:
    """The first lot of the whole schedule that starts at or after `instant`."""
    hits = history.hits
    windows = [hit.window for hit in hits if hit.window]
    begun = bisect_left(windows, instant, key=lambda window: window.starts_at)
    cycle = first_lot_from(prepared, windows[begun - 1] if begun else None, instant).cycle
    if begun < len(windows):
        cycle = min(cycle, windows[begun].first_cycle)
    if history.settled_hit is not None:
        cycle = max(cycle, windows[0].first_cycle)
    return Lot(cycle, lot_starts(prepared, hits, [cycle])[cycle])


def producing_lots(prepared: PreparedChain, history: History, instant: int) -> Iterator[Lot]:
    """The lots from `instant` on that their windows do not leave empty, in order and without end."""
    cycle = next_lot(prepared, history, instant).cycle
    for window, following in pairwise([*(hit.window for hit in history.hits), None]):
        assert window is not None
        stop = min(window.cycles.stop, following.first_cycle) if following else window.cycles.stop
        if stop <= cycle:
            continue
        yield from (Lot(ideal, prepared.scheduled_start(ideal)) for ideal in range(cycle, window.first_cycle))
        for number, size, (start, _) in zip(window.cycles, window.lots, lot_times(prepared, window), strict=True):
            if size and cycle <= number < stop:
                yield Lot(number, start)
        cycle = stop
    yield from (Lot(ideal, prepared.scheduled_start(ideal)) for ideal in count(cycle))


def window_until(prepared: PreparedChain, previous: Window | None, lot: Lot, resumes_at: int, cause: Outage) -> Window:
    """The recovery from holding up `lot` until `resumes_at`."""
    disrupted = prepared.disrupted(cause.material, cause.supplier)
    duration = (resumes_at - lot.starts_at) / YEAR
    return resuming_at(open_window(prepared, previous, lot.cycle, duration, disrupted), resumes_at)


def lot_starts(prepared: PreparedChain, hits: Sequence[Outage], cycles: Collection[int]) -> dict[int, int]:
    """When these cycles' lots start, once the windows of `hits` have overwritten one another."""
    starts = {cycle: prepared.scheduled_start(cycle) for cycle in cycles}
    first, last = min(cycles), max(cycles)
    for hit in hits:
        if (window := hit.window) and window.first_cycle <= last and first < window.cycles.stop:
            for cycle, (start, _) in zip(window.cycles, lot_times(prepared, window), strict=True):
                if cycle in starts:
                    starts[cycle] = start
    return starts
