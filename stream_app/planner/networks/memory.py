"""What the planner remembers of a network.

Redis stores these structures field by field in this order: add fields only at the end and with a default.
"""

from typing import Any, ClassVar

import msgspec
import numpy as np
import zstandard
from numpy.typing import NDArray

from stream_app.limits import MAX_DAYS_OPEN
from stream_app.model.network.arrays import Floats
from stream_app.model.network.hints import Hint
from stream_app.model.network.past import History
from stream_app.model.network.planning import Plan
from stream_app.model.network.programme import Blocks
from stream_app.model.network.structure import Flows
from stream_app.planner.instants import END_OF_CALENDAR
from stream_app.planner.networks.periods import Periods
from stream_app.planner.revisions import Report
from stream_app.planner.state import State

_FLOAT = np.dtype("<f8")


class Outage(Report, frozen=True, array_like=True, gc=False):
    source_id: str | None = None
    line_id: str | None = None
    capacity_left: float = 0.0
    left_behind: bool = False
    """Over before this revision began. It is kept only so that an older report cannot bring it back."""
    carried_to: int | None = None
    """The `as_of` of the revision that it was last carried over to. Nobody had reported it over by then."""
    possible_ends: tuple[tuple[int, float], ...] = ()
    """As reported, each with its probability, the earliest first."""
    planned_end: int | None = None
    """If it is hedged: its end in the scenario that is being planned, or that the plan shows."""
    longest_days: ClassVar[int] = MAX_DAYS_OPEN

    def end(self, assumed_length: int) -> int:
        return super().end(assumed_length) if self.planned_end is None else self.planned_end

    def known_until(self) -> int | None:
        return max((at for at in (self.reported_at, self.carried_to) if at is not None), default=None)

    @property
    def applies(self) -> bool:
        return self.status != "cancelled" and not self.left_behind and self.capacity_left < 1


class Axes(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """The shape of a plan's tables."""

    as_of: int = 0
    period_days: int = 1
    periods: int = 0
    ids: bytes = b""
    """Only format 2 filled this in. The ids are those of the definition."""
    sources: int = 0
    demands: int = 0
    zone: str | None = None

    @classmethod
    def of(cls, periods: Periods, sources: int, demands: int) -> "Axes":
        return cls(periods.as_of, periods.days_each, periods.number, b"", sources, demands, periods.zone)

    @property
    def calendar(self) -> Periods:
        return Periods(self.as_of, self.period_days, self.periods, self.zone)


class StoredPlan(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """A `Plan`, with its arrays compressed."""

    flows: bytes = b""
    intended: bytes = b""
    """Empty if it is the same as `flows`."""
    open_from: int = 0
    basis: bytes = b""
    prices: bytes = b""
    gaps: bytes = b""
    blocks: Blocks = ()
    """What `basis` and `prices` stand for. Format 2 did not say, so its hint fits no programme."""
    behind: bytes = b""
    """Empty if nothing is."""
    partway: bytes = b""
    """The history's `ahead` and `done`. Empty at the start of a period."""
    hedged: bytes = b""
    """Empty if no part is."""


class Undisturbed(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """Of the revision's plan with no outages."""

    costs: bytes = b""
    """By period."""
    unmet: bytes = b""
    """Demands by periods: units that wait or are lost."""


class Assumed(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """The orders and demands that one roll took to be over. `updates/assumptions.py` packs them."""

    at: int
    packed: bytes


class Facts(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """How much of the definition somebody has stated, and when. Format 2 knew only `as_of`, which None stands for."""

    published_at: int | None = None
    updated_at: int | None = None
    counted_at: dict[str, int] = {}
    """For each item that has been counted since the network was published."""
    all_are_counted: bool = False
    assumed: tuple[Assumed, ...] = ()


class Spread(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """How far the scenarios of a hedged plan lie apart."""

    chances: tuple[float, ...]
    is_short: bytes
    """Scenarios by demands by periods: 1 where some of it waits or is lost."""
    stock: bytes
    """Two tables of items by periods: the least and the most, less what the plan shows."""


class NetworkMemory(msgspec.Struct, frozen=True, array_like=True, gc=False):
    outages: tuple[Outage, ...] = ()
    """In the order of their last report."""
    postponed: tuple[Outage, ...] = ()
    """Reported after the last period. They wait for the next revision."""
    latest_report: int | None = None
    """The latest `reported_at` or update that lies after `as_of`, or that was applied in this revision."""
    axes: Axes = Axes()
    plan: StoredPlan = StoredPlan()
    undisturbed: Undisturbed = Undisturbed()
    message: bytes = b""
    """The latest plan as it was published, but without its tables."""
    outlook: bytes = b""
    """Three rows by period, from which a summary is made: extra cost, the cost of shortages, and lost units."""
    left_before: int | None = END_OF_CALENDAR
    """Open orders that were due to leave before this have left, and None means `as_of`. Format 2 took all to have."""
    now: int | None = None
    """When the plan was made, if that was after `as_of`."""
    facts: Facts = Facts()
    advice: bytes = b""
    """Compressed JSON: the actions on open orders, of which the message may have only the largest."""
    last_changes: bytes = b""
    """If the latest plan changed nothing: `message` as it was for the last one that did."""
    spread: Spread | None = None


NetworkState = State[NetworkMemory]


def packed(array: NDArray[Any]) -> bytes:
    return zstandard.compress(array.astype(array.dtype.newbyteorder("<"), copy=False).tobytes(), level=1)


def unpacked(data: bytes) -> Floats:
    return np.frombuffer(zstandard.decompress(data), _FLOAT)


def store_plan(plan: Plan) -> StoredPlan:
    flows, (open_from, intended, behind, ahead, done) = np.concatenate(plan.flows), plan.history
    return StoredPlan(
        flows=packed(flows),
        intended=b"" if np.array_equal(flows, intended) else packed(intended),
        open_from=open_from,
        basis=packed(plan.hint.basis),
        prices=packed(plan.hint.prices),
        gaps=packed(plan.gaps),
        blocks=plan.hint.blocks,
        behind=packed(behind) if behind.any() else b"",
        partway=packed(np.array([ahead, done])) if (ahead < 1).any() else b"",
        hedged=packed(plan.hedged.astype(float)) if plan.hedged.any() else b"",
    )


def load_plan(memory: NetworkMemory) -> Plan:
    axes, stored = memory.axes, memory.plan
    table = unpacked(stored.flows).reshape(-1, axes.periods)
    flows = Flows(*np.split(table, [len(table) - 2 * axes.demands, len(table) - axes.demands]))
    history = History.of(flows)._replace(open_from=stored.open_from)
    if stored.intended:
        history = history._replace(intended=unpacked(stored.intended).reshape(table.shape))
    if stored.behind:
        history = history._replace(behind=unpacked(stored.behind).reshape(table.shape))
    if stored.partway:
        ahead, done = unpacked(stored.partway).reshape(2, -1)
        history = history._replace(ahead=ahead, done=done)
    hint = Hint(stored.blocks, np.frombuffer(zstandard.decompress(stored.basis), np.int8), unpacked(stored.prices))
    gaps = unpacked(stored.gaps)
    return Plan(flows, history, hint, gaps, unpacked(stored.hedged) > 0 if stored.hedged else np.zeros(len(gaps), bool))
