"""The schedule that a subscriber ends up with, read from a chain's state."""

from collections.abc import Iterator
from typing import NamedTuple

import msgspec

from stream_app.messages.plan import Cycle, Plan
from stream_app.model.chain.costs import Assessment
from stream_app.model.chain.realised import RunSchedule
from stream_app.planner.chains.history import ChainState, Outage, Window, empty_window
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


def run_schedule(state: ChainState) -> RunSchedule:
    """The kept history in the form in which it is costed."""
    prepared = prepare_chain(state.definition)
    schedule = RunSchedule(prepared.ideal)
    for outage, window, assessment in recoveries(state):
        disrupted = prepared.disrupted(outage.material, outage.supplier)
        schedule.overwrite(window.cycles, window.lots, assessment.delays, window.effective_duration, disrupted)
    for cycle in sorted(state.memory.history.dropped_cycles):
        schedule.overwrite([cycle], [0.0], [0.0], 0.0, [])
    return schedule


def follow_plan(prepared: PreparedChain, schedule: RunSchedule, plan: Plan) -> None:
    schedule.overwrite(
        [cycle.cycle for cycle in plan.cycles],
        [cycle.production for cycle in plan.cycles],
        [cycle.delay_years for cycle in plan.cycles],
        plan.effective_duration_years,
        [prepared.materials.index(material) for material in plan.materials],
    )


def merged_schedule(state: ChainState) -> list[Cycle]:
    """Every cycle of the kept history that lies in a window or is dropped, in order. The others are ideal."""
    prepared = prepare_chain(state.definition)
    cycles = {
        cycle.cycle: cycle
        for _, window, assessment in recoveries(state)
        for cycle in window_cycles(prepared, window, assessment.delays, assessment.back_orders)
    }
    for drop in state.memory.history.drops:
        cycles |= {lot.cycle: window_cycles(prepared, empty_window(lot), [0.0], [0.0])[0] for lot in drop.lots}
    return [Cycle.model_validate_json(msgspec.json.encode(cycles[number])) for number in sorted(cycles)]


def _recovery(prepared: PreparedChain, outage: Outage | None) -> Recovery | None:
    if outage is None or outage.window is None:
        return None
    disrupted = prepared.disrupted(outage.material, outage.supplier)
    return Recovery(outage, outage.window, assess_window(prepared, outage.window, disrupted))
