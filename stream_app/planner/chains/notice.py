"""What subscribers have to be told, before it is written out as a plan."""

from collections.abc import Sequence

import msgspec

from stream_app.planner.chains.history import Lot, Outage


class Notice(msgspec.Struct, frozen=True, gc=False):
    outage: Outage
    """The plan shows this outage's window, if it has one."""
    restored_cycles: tuple[int, ...] = ()
    """If given, the plan instead shows these cycles, which return to the ideal plan."""
    history_settled: bool = False
    replans_past: bool = False
    """The plan moves a lot to before the report that caused it."""
    comes_too_late: bool = False
    """The outage has a window, but one that lies in the past and stays."""
    dropped: tuple[Lot, ...] = ()
    """If given, the plan shows these past lots, which had no material. The outage then has no window."""

    @property
    def cycles(self) -> Sequence[int]:
        if self.dropped:
            return [lot.cycle for lot in self.dropped]
        window = self.outage.window
        return self.restored_cycles or (window.cycles if window else ())
