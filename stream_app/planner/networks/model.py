"""Networks behind the planner's interface."""

import math
import re
from datetime import datetime
from functools import partial

import msgspec
from msgspec.structs import replace

from stream_app.limits import KEPT_OUTAGES_AT_MOST
from stream_app.messages.events import encode_definition
from stream_app.messages.outage import OutageEvent
from stream_app.messages.update import UpdateEvent
from stream_app.model.network.planning import replan
from stream_app.planner.instants import to_instant
from stream_app.planner.interface import Standing, Step
from stream_app.planner.networks.actions import Previous
from stream_app.planner.networks.explain import explain_outage, explain_passed_horizon, explain_revision, past_changes
from stream_app.planner.networks.failures import solver_failures_rejected
from stream_app.planner.networks.memory import Facts, NetworkMemory, NetworkState, Outage
from stream_app.planner.networks.outages import Disruption
from stream_app.planner.networks.prepared import prepare_network
from stream_app.planner.networks.render import Occasion, issued, listed_shortages
from stream_app.planner.networks.reports import (
    as_meant,
    details_of,
    read_report,
    time_of_report,
    warnings_about,
    with_outage,
)
from stream_app.planner.networks.revision import News, next_revision, still_out
from stream_app.planner.networks.situation import Situation, prepared_for
from stream_app.planner.networks.updates.explain import explain_update, remarks_on_stock, remarks_on_unused
from stream_app.planner.networks.updates.late_reports import taken_back
from stream_app.planner.networks.updates.republishing import republished
from stream_app.planner.networks.updates.updating import moment_of, updated
from stream_app.planner.networks.upgrade import upgraded
from stream_app.planner.networks.views import network_summary

_PERIODS = re.compile(rb'"periods":(\d+)')
_QUICK_BYTES = 20_000
_QUICK_CELLS = 1_500
_BYTES_PER_OUTAGE = 400


class _Supplier(msgspec.Struct, gc=False):
    supplier: str | None = None


class _Suppliers(msgspec.Struct, gc=False):
    """All of a definition that a worker reads itself."""

    sources: list[_Supplier] = []


class NetworkModel:
    memory_type = NetworkMemory
    no_memory = NetworkMemory()
    standing_needs_definition = False

    def publish(self, state: NetworkState, definition: bytes, event_id: str) -> Step[NetworkMemory]:
        network, before = prepare_network(definition).network, Situation.of(state) if state.revision else None
        as_of = to_instant(network.as_of)
        if before is not None:
            with solver_failures_rejected(before.prepared.network):
                network = republished(before, still_out(state.memory.outages, as_of), network)
            if encode_definition(network) == state.definition:
                return Step(state.memory, [])
        news = News(event_id, network, Facts(as_of, as_of), False, explain_revision, {})
        return next_revision(state, before, news)

    def apply_update(self, state: NetworkState, event: UpdateEvent) -> Step[NetworkMemory]:
        before, memory = Situation.of(state), state.memory
        instant = moment_of(event, before.prepared, memory.facts)
        facts = replace(memory.facts, published_at=memory.facts.published_at or memory.axes.as_of)
        with solver_failures_rejected(before.prepared.network):
            network, facts, in_doubt, unused = updated(
                before, facts, still_out(memory.outages, instant), event, instant
            )
        explain = partial(
            explain_update, event, instant if instant > (memory.facts.updated_at or memory.axes.as_of) else None
        )
        remarks = remarks_on_stock(in_doubt) | remarks_on_unused(unused)
        return next_revision(state, before, News(event.event_id, network, facts, True, explain, remarks))

    def apply_outage(self, state: NetworkState, event: OutageEvent) -> Step[NetworkMemory]:
        stored, state = state.memory, upgraded(state)
        prepared, memory = prepared_for(state), state.memory
        event, outage_id = as_meant(prepared, event), event.outage_id or event.event_id
        known = next((outage for outage in memory.outages if outage.outage_id == outage_id), None)
        if (outage := read_report(prepared, known, event)) is None:
            return Step(stored, [])
        now = time_of_report(prepared, event, outage)
        now = now if memory.latest_report is None else max(now, memory.latest_report)
        if now >= prepared.periods.end:
            return _postpone(state, event, outage, now)

        definition, remarks = state.definition, {}
        if (back := taken_back(prepared, memory.facts, outage)) is not None:
            definition, memory = encode_definition(back.network), replace(memory, facts=back.facts)
            prepared, remarks = (
                prepare_network(definition, memory.left_before, back.network),
                remarks_on_stock(back.in_doubt),
            )
        before = Situation.of(replace(state, definition=definition))
        outages = with_outage(prepared, memory.outages, outage)
        disruption = Disruption(prepared, outages)
        with solver_failures_rejected(prepared.network):
            plan = replan(
                prepared.programme, before.plan, before.disruption.limits, disruption.limits, disruption.now(now)
            )

        situation = Situation(prepared, disruption, plan, memory.undisturbed, now)
        previous, shortages = Previous(before.balances, before.slipped), listed_shortages(situation)
        warnings = warnings_about(prepared, [outage] if outage.applies else [])
        warnings += ["past_corrected"] if past_changes(situation, previous).any() else []
        explanation = " ".join([explain_outage(situation, previous, outage, shortages), *remarks.values()])
        memory = replace(
            memory,
            outages=outages,
            postponed=tuple(other for other in memory.postponed if not _replaces(outage, other)),
            latest_report=memory.latest_report if event.reported_at is None else now,
            now=now,
        )
        occasion = Occasion(event.event_id, outage_id, explanation, [*warnings, *remarks])
        return issued(state, definition, memory, situation, previous, shortages, occasion)

    def suppliers(self, definition: bytes) -> list[str]:
        sources = msgspec.json.decode(definition, type=_Suppliers).sources
        return sorted({source.supplier for source in sources if source.supplier is not None})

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
            *(one.packed for one in memory.facts.assumed),
            memory.message,
            memory.advice,
            memory.last_changes,
        )
        return sum(map(len, arrays)) + _BYTES_PER_OUTAGE * (1 + len(memory.outages) + len(memory.postponed))

    def is_slow(self, definition: bytes) -> bool:
        """Reads the stored JSON as text, as parsing it would take longer than planning a small network."""
        if len(definition) > _QUICK_BYTES or b'"minimum_order":' in definition or b'"order_multiple":' in definition:
            return True
        periods = _PERIODS.search(definition)
        return periods is None or int(periods[1]) * definition.count(b'{"id":') > _QUICK_CELLS


def _postpone(state: NetworkState, event: OutageEvent, outage: Outage, now: int) -> Step[NetworkMemory]:
    """A report from after the last period changes no plan of this revision, but the next revision finds it."""
    situation, postponed = Situation.of(state), state.memory.postponed
    if all(_replaces(outage, other) for other in postponed if other.outage_id == outage.outage_id):
        postponed = (*(other for other in postponed if other.outage_id != outage.outage_id), outage)
    occasion = Occasion(event.event_id, outage.outage_id, explain_passed_horizon(situation, now), ["horizon_passed"])
    memory, unchanged = (
        replace(state.memory, postponed=postponed[-KEPT_OUTAGES_AT_MOST:]),
        Previous(situation.balances, situation.slipped),
    )
    return issued(state, state.definition, memory, situation, unchanged, listed_shortages(situation), occasion)


def _replaces(later: Outage, earlier: Outage) -> bool:
    if later.outage_id != earlier.outage_id:
        return False
    return later.reported_at is None or earlier.reported_at is None or later.reported_at >= earlier.reported_at
