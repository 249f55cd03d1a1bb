"""What a chain still stands to lose."""

import math
from typing import NamedTuple

from stream_app.model.chain.costs import assess_lots, lot_delays
from stream_app.planner.chains.history import ChainState, Lot, Outage
from stream_app.planner.chains.prepared import prepare_chain
from stream_app.planner.chains.windows import assess_dropped, lot_times


class Share(NamedTuple):
    """Of one window, the lots that have not ended and that no later window or drop overwrites."""

    outage: Outage
    cost: float
    """Of back orders and lost sales."""
    lost_units: float
    first_ends_at: int
    dropped: tuple[Lot, ...] = ()
    """If given, the share is that of a drop, with these lots, and the outage has no window."""


class Exposure(NamedTuple):
    shares: list[Share]
    holds_until: float
    """The instant at which the next lot ends, and the figures change."""

    @property
    def cost(self) -> float:
        return math.fsum(share.cost for share in self.shares)

    @property
    def lost_units(self) -> float:
        return math.fsum(share.lost_units for share in self.shares)

    @property
    def largest(self) -> Share | None:
        return max(self.shares, key=lambda share: share.cost, default=None)


def exposure(state: ChainState, now: int | None) -> Exposure:
    """Each cycle counts once. With no `now`, and in the paper's form, which has no dates, it is the last window."""
    prepared, history = prepare_chain(state.definition), state.memory.history
    hits, dropped = history.hits, history.dropped_cycles
    if now is None or state.memory.form == "paper":
        hits, now = hits[-1:], None

    shares = []
    overwritten_from = math.inf
    for hit in reversed(hits):
        window = hit.window
        assert window is not None
        if now is not None and prepared.scheduled_start(window.cycles.stop) <= now:
            break
        ends = [end for _, end in lot_times(prepared, window)]
        counted = [
            index
            for index, cycle in enumerate(window.cycles)
            if cycle < overwritten_from and cycle not in dropped and (now is None or ends[index] > now)
        ]
        overwritten_from = window.first_cycle
        if counted:
            delays = lot_delays(prepared.ideal, window.effective_duration, window.lots)
            rest = assess_lots(prepared.ideal, [window.lots[i] for i in counted], [delays[i] for i in counted], 0.0)
            cost = rest.costs.back_orders + rest.costs.lost_sales
            shares.append(Share(hit, cost, rest.lost_units, ends[counted[0]]))
    shares.reverse()

    last_window = hits[-1].window.cycles if hits and hits[-1].window else ()
    for drop in history.drops:
        if lots := [lot for lot in drop.lots if (lot.cycle in last_window if now is None else lot.starts_at > now)]:
            rest = assess_dropped(prepared, len(lots))
            shares.append(Share(drop.cause, rest.costs.lost_sales, rest.lost_units, lots[0].starts_at, drop.lots))
    next_end = min((share.first_ends_at for share in shares), default=math.inf)
    return Exposure(shares, math.inf if now is None else next_end)
