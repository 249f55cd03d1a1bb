"""What subscribers have to be told, before it is written out as a plan."""

import msgspec

from stream_app.planner.chains.history import Outage


class Notice(msgspec.Struct, frozen=True, gc=False):
    outage: Outage
    """The plan shows this outage's window, if it has one."""
    restored_cycles: tuple[int, ...] = ()
    """If given, the plan instead shows these cycles, which return to the ideal plan."""
    history_settled: bool = False
