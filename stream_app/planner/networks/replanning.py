"""Plans a network again after a report of an outage."""

from msgspec.structs import replace

from stream_app.limits import KEPT_OUTAGES_AT_MOST
from stream_app.messages.events import encode_definition
from stream_app.messages.network_plan import NetworkPlan
from stream_app.messages.outage import OutageEvent
from stream_app.model.network.planning import replan
from stream_app.planner.interface import Step
from stream_app.planner.networks.actions import Previous
from stream_app.planner.networks.explain import explain_outage, explain_passed_horizon, past_changes
from stream_app.planner.networks.failures import solver_failures_rejected
from stream_app.planner.networks.hedging.ends import Senseless, stated_ends
from stream_app.planner.networks.hedging.explain import explain_hedge
from stream_app.planner.networks.hedging.hedge import HEDGE_FIELDS, hedged
from stream_app.planner.networks.hedging.scenarios import Outlook
from stream_app.planner.networks.memory import NetworkMemory, NetworkState, Outage
from stream_app.planner.networks.outages import Disruption
from stream_app.planner.networks.prepared import prepare_network
from stream_app.planner.networks.render import Occasion, issued, listed_shortages
from stream_app.planner.networks.reports import as_meant, read_report, time_of_report, warnings_about, with_outage
from stream_app.planner.networks.situation import Situation, prepared_for
from stream_app.planner.networks.updates.explain import remarks_on_stock
from stream_app.planner.networks.updates.late_reports import taken_back
from stream_app.planner.networks.upgrade import upgraded


def replanned(state: NetworkState, event: OutageEvent) -> Step[NetworkMemory]:
    """Raises `Rejected`."""
    stored, state = state.memory, upgraded(state)
    prepared, memory, remarks = prepared_for(state), state.memory, {}
    event, outage_id = as_meant(prepared, event), event.outage_id or event.event_id
    known = next((outage for outage in memory.outages if outage.outage_id == outage_id), None)
    if (outage := read_report(prepared, known, event)) is None:
        return Step(stored, [])
    try:
        outage = replace(outage, possible_ends=stated_ends(event, outage, prepared.network.timezone))
    except Senseless as problem:
        remarks["possible_ends_ignored"] = f"{problem} So it is ignored."
    now = time_of_report(prepared, event, outage)
    now = now if memory.latest_report is None else max(now, memory.latest_report)
    if now >= prepared.periods.end:
        return _postpone(state, event, outage, now)

    outlook = Outlook.of(prepared, with_outage(prepared, memory.outages, outage), max(now, prepared.periods.as_of))
    definition, outage = state.definition, outlook.outages[-1]
    if (back := taken_back(prepared, memory.facts, outage)) is not None:
        definition, memory = encode_definition(back.network), replace(memory, facts=back.facts)
        prepared = prepare_network(definition, memory.left_before, back.network)
        remarks |= remarks_on_stock(back.in_doubt)
    before, disruption = Situation.of(replace(state, definition=definition)), Disruption(prepared, outlook.outages)
    with solver_failures_rejected(prepared.network):
        plan = replan(prepared.programme, before.plan, before.disruption.limits, disruption.limits, disruption.now(now))
        hedge = hedged(Situation(prepared, disruption, plan, memory.undisturbed, now), outlook)

    situation, previous = hedge.situation, Previous(before.balances, before.slipped)
    shortages, warnings = listed_shortages(situation), warnings_about(prepared, [outage] if outage.applies else [])
    warnings += ["past_corrected"] if past_changes(situation, previous).any() else []
    sentences = [explain_outage(situation, previous, outage, shortages), *explain_hedge(hedge), *remarks.values()]
    memory = replace(
        memory,
        outages=outlook.outages,
        postponed=tuple(other for other in memory.postponed if not _replaces(outage, other)),
        latest_report=memory.latest_report if event.reported_at is None else now,
        now=now,
    )
    occasion = Occasion(event.event_id, outage_id, " ".join(sentences), [*warnings, *remarks], hedge.fields)
    return issued(state, definition, memory, situation, previous, shortages, occasion)


def _postpone(state: NetworkState, event: OutageEvent, outage: Outage, now: int) -> Step[NetworkMemory]:
    """A report from after the last period changes no plan of this revision, but the next revision finds it."""
    situation, postponed = Situation.of(state), state.memory.postponed
    if all(_replaces(outage, other) for other in postponed if other.outage_id == outage.outage_id):
        postponed = (*(other for other in postponed if other.outage_id != outage.outage_id), outage)
    latest, explanation = NetworkPlan.model_validate_json(state.memory.message), explain_passed_horizon(situation, now)
    hedge = {name: getattr(latest, name) for name in HEDGE_FIELDS}
    occasion = Occasion(event.event_id, outage.outage_id, explanation, ["horizon_passed"], hedge)
    memory = replace(state.memory, postponed=postponed[-KEPT_OUTAGES_AT_MOST:])
    unchanged = Previous(situation.balances, situation.slipped)
    return issued(state, state.definition, memory, situation, unchanged, listed_shortages(situation), occasion)


def _replaces(later: Outage, earlier: Outage) -> bool:
    if later.outage_id != earlier.outage_id:
        return False
    return later.reported_at is None or earlier.reported_at is None or later.reported_at >= earlier.reported_at
