"""The schedule that a subscriber ends up with, read from a chain's state."""

from collections.abc import Iterator
from typing import NamedTuple

import msgspec

from stream_app.messages.plan import Cycle
from stream_app.model.lots.costs import Assessment
from stream_app.planner.chains.history import ChainState, Outage, Window
from stream_app.planner.chains.prepared import PreparedChain, prepare_chain
from stream_app.planner.chains.render import window_cycles
from stream_app.planner.chains.windows import assess_window


class Recovery(NamedTuple):
    outage: Outage
    window: Window
    assessment: Assessment


def recoveries(state: ChainState) -> Iterator[Recovery]:
    """The windows of the kept history, in order."""
    prepared, history = prepare_chain(state.definition), state.memory.history
    for outage in history.hits:
        if recovery := _recovery(prepared, outage):
            yield recovery


def last_recovery(state: ChainState) -> Recovery | None:
    hits = state.memory.history.hits
    return _recovery(prepare_chain(state.definition), hits[-1]) if hits else None


def merged_schedule(state: ChainState) -> list[Cycle]:
    """Every cycle of the kept history that lies in a window, in order. The others follow the ideal plan."""
    prepared = prepare_chain(state.definition)
    cycles = {
        cycle.cycle: cycle
        for _, window, assessment in recoveries(state)
        for cycle in window_cycles(prepared, window, assessment.delays, assessment.back_orders)
    }
    return [Cycle.model_validate_json(msgspec.json.encode(cycles[number])) for number in sorted(cycles)]


def _recovery(prepared: PreparedChain, outage: Outage | None) -> Recovery | None:
    if outage is None or outage.window is None:
        return None
    disrupted = prepared.disrupted(outage.material, outage.supplier)
    return Recovery(outage, outage.window, assess_window(prepared, outage.window, disrupted))
