"""Networks behind the planner's interface."""

import math
import re
from datetime import datetime

import msgspec
from msgspec.structs import replace

from stream_app.limits import KEPT_OUTAGES_AT_MOST
from stream_app.messages.outage import OutageEvent
from stream_app.model.network.balances import Balances
from stream_app.model.network.past import Now
from stream_app.model.network.planning import first_plan, replan
from stream_app.planner.instants import to_instant
from stream_app.planner.interface import Standing
from stream_app.planner.networks.actions import Previous
from stream_app.planner.networks.axes import axes_of, earlier_flows
from stream_app.planner.networks.explain import explain_outage, explain_passed_horizon, explain_revision, past_changes
from stream_app.planner.networks.failures import solver_failures_rejected
from stream_app.planner.networks.memory import NetworkMemory, NetworkState, Outage, store_plan
from stream_app.planner.networks.outages import Disruption, periods_touched, sources_hit
from stream_app.planner.networks.prepared import PreparedNetwork, prepare_network
from stream_app.planner.networks.render import Occasion, listed_shortages, with_tables, without_tables
from stream_app.planner.networks.reports import as_meant, details_of, read_report, time_of_report, with_outage
from stream_app.planner.networks.situation import Situation, as_undisturbed, prepared_for
from stream_app.planner.networks.upgrade import upgraded
from stream_app.planner.networks.views import network_summary

_PERIODS = re.compile(rb'"periods":(\d+)')
_QUICK_BYTES = 20_000
_QUICK_CELLS = 1_500
_BYTES_PER_OUTAGE = 400


class NetworkModel:
    memory_type = NetworkMemory
    no_memory = NetworkMemory()
    standing_needs_definition = False

    def start_revision(self, state: NetworkState, event_id: str) -> tuple[NetworkMemory, list[bytes]]:
        prepared = prepare_network(state.definition)
        outages, postponed = _carried_over(prepared, state.memory)
        usual, disruption = Disruption(prepared).limits, Disruption(prepared, outages)
        with solver_failures_rejected(prepared.network):
            plan = first_plan(prepared.programme, usual)
            undisturbed = as_undisturbed(Balances(prepared.structure, usual, plan.flows))
            plan = replan(prepared.programme, plan, usual, disruption.limits, Now(0))

        situation = Situation(prepared, disruption, plan, undisturbed)
        earlier = earlier_flows(state.memory, prepared, plan.flows)
        previous = Previous(Balances(prepared.structure, usual, earlier), {}, is_same_revision=False)
        shortages = listed_shortages(situation)
        felt = [outage for outage in disruption.outages if periods_touched(prepared, outage)]
        occasion = Occasion(event_id, None, explain_revision(situation, shortages), _warnings(prepared, felt))
        message = without_tables(state, situation, previous, shortages, occasion)
        memory = NetworkMemory(
            outages, postponed, None, axes_of(prepared), store_plan(plan), undisturbed, message, situation.outlook, None
        )
        return memory, [with_tables(message, prepared, plan.flows)]

    def apply_outage(self, state: NetworkState, event: OutageEvent) -> tuple[NetworkMemory, list[bytes]]:
        stored, state = state.memory, upgraded(state)
        prepared, memory = prepared_for(state), state.memory
        event, outage_id = as_meant(prepared, event), event.outage_id or event.event_id
        known = next((outage for outage in memory.outages if outage.outage_id == outage_id), None)
        if (outage := read_report(prepared, known, event)) is None:
            return stored, []
        now = time_of_report(prepared, event, outage)
        now = now if memory.latest_report is None else max(now, memory.latest_report)
        before = Situation.of(state)
        if now >= prepared.periods.end:
            return _postpone(state, before, event, outage, now)

        outages = with_outage(prepared, memory.outages, outage)
        disruption = Disruption(prepared, outages)
        with solver_failures_rejected(prepared.network):
            plan = replan(
                prepared.programme, before.plan, before.disruption.limits, disruption.limits, disruption.now(now)
            )

        situation = Situation(prepared, disruption, plan, memory.undisturbed, now)
        previous, shortages = Previous(before.balances, before.slipped), listed_shortages(situation)
        warnings = _warnings(prepared, [outage] if outage.applies else [])
        warnings += ["past_corrected"] if past_changes(situation, previous).any() else []
        occasion = Occasion(event.event_id, outage_id, explain_outage(situation, previous, outage, shortages), warnings)
        memory = replace(
            memory,
            outages=outages,
            postponed=tuple(other for other in memory.postponed if not _replaces(outage, other)),
            latest_report=memory.latest_report if event.reported_at is None else now,
            plan=store_plan(plan),
            now=now,
            outlook=situation.outlook,
            message=without_tables(state, situation, previous, shortages, occasion),
        )
        return memory, [with_tables(memory.message, prepared, plan.flows)]

    def outage_details(self, event: OutageEvent) -> tuple[object, ...]:
        details = details_of(event)
        return details.source_id, details.line_id, float(details.capacity_left)

    def standing(self, state: NetworkState, now: datetime) -> Standing:
        summary, periods, instant = network_summary(state, now), state.memory.axes.calendar, to_instant(now)
        holds_until = periods.start(periods.holding(instant) + 1) if instant < periods.end else math.inf
        return Standing(summary, (-summary.cost_at_risk, -summary.extra_cost_ahead), holds_until)

    def check_definition(self, definition: bytes) -> None:
        if self.is_slow(definition):  # The worker itself never plans this one, and should not hold it.
            msgspec.json.decode(definition, type=dict[str, msgspec.Raw])
        else:
            prepare_network(definition)

    def memory_bytes(self, memory: NetworkMemory) -> int:
        plan = memory.plan
        arrays = (
            plan.flows,
            plan.intended,
            plan.basis,
            plan.prices,
            memory.undisturbed.unmet,
            memory.axes.ids,
            memory.message,
        )
        return sum(map(len, arrays)) + _BYTES_PER_OUTAGE * (1 + len(memory.outages) + len(memory.postponed))

    def is_slow(self, definition: bytes) -> bool:
        """Reads the stored JSON as text, as parsing it would take longer than planning a small network."""
        if len(definition) > _QUICK_BYTES or b'"minimum_order":' in definition or b'"order_multiple":' in definition:
            return True
        periods = _PERIODS.search(definition)
        return periods is None or int(periods[1]) * definition.count(b'{"id":') > _QUICK_CELLS


def _postpone(
    state: NetworkState, situation: Situation, event: OutageEvent, outage: Outage, now: int
) -> tuple[NetworkMemory, list[bytes]]:
    """A report from after the last period changes no plan of this revision, but the next revision finds it."""
    postponed = state.memory.postponed
    if all(_replaces(outage, other) for other in postponed if other.outage_id == outage.outage_id):
        postponed = (*(other for other in postponed if other.outage_id != outage.outage_id), outage)
    occasion = Occasion(event.event_id, outage.outage_id, explain_passed_horizon(situation, now), ["horizon_passed"])
    unchanged = Previous(situation.balances, situation.slipped)
    message = without_tables(state, situation, unchanged, listed_shortages(situation), occasion)
    memory = replace(state.memory, postponed=postponed[-KEPT_OUTAGES_AT_MOST:], message=message)
    return memory, [with_tables(message, situation.prepared, situation.plan.flows)]


def _replaces(later: Outage, earlier: Outage) -> bool:
    if later.outage_id != earlier.outage_id:
        return False
    return later.reported_at is None or earlier.reported_at is None or later.reported_at >= earlier.reported_at


def _carried_over(prepared: PreparedNetwork, memory: NetworkMemory) -> tuple[tuple[Outage, ...], tuple[Outage, ...]]:
    """The outages of a new revision, and the reports that are dated after its last period too."""
    outages, postponed = {outage.outage_id: outage for outage in memory.outages}, []
    for outage in memory.postponed:
        if outage.reported_at is not None and outage.reported_at >= prepared.periods.end:
            postponed.append(outage)
        else:
            outages[outage.outage_id] = outage
    as_of = prepared.periods.as_of
    carried = (replace(outage, carried_to=as_of) for outage in outages.values())
    marked = [replace(outage, left_behind=outage.end(prepared.assumed_outage) <= as_of) for outage in carried]
    marked.sort(key=lambda outage: outage.applies)
    return tuple(marked[-KEPT_OUTAGES_AT_MOST:]), tuple(postponed)


def _warnings(prepared: PreparedNetwork, outages: list[Outage]) -> list[str]:
    sources = prepared.network.sources
    raised = {
        "end_assumed": any(outage.ends_at is None for outage in outages),
        "estimate_passed": any(outage.estimate_passed for outage in outages),
        "planned_as_full": any(
            sources[source].capacity_per_day is None
            for outage in outages
            if outage.capacity_left > 0
            for source in sources_hit(prepared, outage)
        ),
    }
    return [code for code, is_raised in raised.items() if is_raised]
