"""What the planner remembers of one of the paper's chains.

Redis stores these structures field by field in this order: add fields only at the end and with a default.
"""

from typing import Literal, NamedTuple

import msgspec

from stream_app.planner.revisions import Report
from stream_app.planner.state import State

Form = Literal["paper", "dated"]


class Lot(NamedTuple):
    cycle: int
    starts_at: int


class Window(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """The lots chosen to recover from one outage. Durations are in years."""

    first_cycle: int
    starts_at: int
    duration: float
    carried_over: float
    overstated_by: float
    """The part of `carried_over` that is no real delay."""
    lots: tuple[float, ...]

    @property
    def effective_duration(self) -> float:
        """T*."""
        return self.duration + self.carried_over

    @property
    def cycles(self) -> range:
        return range(self.first_cycle, self.first_cycle + len(self.lots))


class Outage(Report, frozen=True, array_like=True, gc=False):
    """With its window, if it hits a lot."""

    window: Window | None = None
    partial: bool = False
    """The report left some capacity, which this model cannot plan with."""
    ended_by: int | None = None
    """For an outage that outlasted its assumed end and was resolved with no end stated: when that was reported.

    A stop whose start is not its outage's keeps the outage's end here too.
    """
    held_until: int | None = None
    """Only in `History.stops`. The line waited until then, whatever the outage's dates now say."""
    had_possible_ends: bool = False

    def with_window(self, window: Window | None) -> "Outage":
        return msgspec.structs.replace(self, window=window)


class Drop(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """An outage that was reported after the line had gone on. No lot that starts in its time is made."""

    cause: Outage
    """As that report gave it."""
    until: int
    lots: tuple[Lot, ...] = ()


def empty_window(lot: Lot) -> Window:
    """One dropped lot."""
    return Window(lot.cycle, lot.starts_at, 0.0, 0.0, 0.0, (0.0,))


class History(msgspec.Struct, frozen=True, array_like=True, gc=False):
    outages: tuple[Outage, ...] = ()
    """In the order in which they apply."""
    overdue: tuple[Outage, ...] = ()
    """Settled, but never closed, so that a revision may still come."""
    settled_hit: Outage | None = None
    """Of the outages that are no longer kept, the last that hit a lot. Its delay still carries over."""
    settled_until: int | None = None
    """The latest start among the outages that are no longer kept."""
    stops: tuple[Outage, ...] = ()
    """A chain that keeps its past holds its windows here, in order, each with its cause. `outages` then have none."""
    drops: tuple[Drop, ...] = ()
    """Only a chain that keeps its past has any. They overwrite every window."""

    @property
    def dropped_cycles(self) -> set[int]:
        return {lot.cycle for drop in self.drops for lot in drop.lots}

    @property
    def hits(self) -> list[Outage]:
        """The outages with a window, in the order in which their windows overwrite one another."""
        return [hit for hit in (self.settled_hit, *self.outages, *self.stops) if hit and hit.window]

    def hit_before(self, position: int) -> Outage | None:
        """The last outage before `position` that hit a lot."""
        for index in range(position - 1, -1, -1):
            if self.outages[index].window is not None:
                return self.outages[index]
        return self.settled_hit

    def window_before(self, position: int) -> Window | None:
        hit = self.hit_before(position)
        return None if hit is None else hit.window

    @property
    def last_window(self) -> Window | None:
        return self.window_before(len(self.outages))


class ChainMemory(msgspec.Struct, frozen=True, array_like=True, gc=False):
    form: Form | None = None
    history: History = History()


ChainState = State[ChainMemory]
