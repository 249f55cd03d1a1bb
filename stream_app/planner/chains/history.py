"""What the planner remembers of a chain.

These structures are immutable, so a rejected event cannot leave a trace. Redis stores them field by field in this
order: add fields only at the end and with a default, or raise the format version in `delivery/checkpoint.py`.
"""

from typing import Literal

import msgspec

from stream_app.messages.fields import Status
from stream_app.planner.seen import SeenEvents

Form = Literal["paper", "dated"]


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


class Outage(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """An outage as last revised, with its window if it hits a lot. Times are instants."""

    outage_id: str
    material: str | None
    supplier: str | None
    status: Status
    started_at: int
    ends_at: int | None
    reported_at: int | None
    window: Window | None = None

    def with_window(self, window: Window | None) -> "Outage":
        return msgspec.structs.replace(self, window=window)


class History(msgspec.Struct, frozen=True, array_like=True, gc=False):
    outages: tuple[Outage, ...] = ()
    """In the order in which they apply."""
    overdue: tuple[Outage, ...] = ()
    """Settled, but never closed, so that a revision may still come."""
    settled_hit: Outage | None = None
    """Of the outages that are no longer kept, the last that hit a lot. Its delay still carries over."""
    settled_until: int | None = None
    """The latest start among the outages that are no longer kept."""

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


class ChainState(msgspec.Struct, frozen=True, array_like=True, gc=False):
    definition: bytes
    """The chain, as JSON."""
    revision: int
    version: int
    """Of the last plan issued."""
    form: Form | None
    history: History
    seen: SeenEvents
