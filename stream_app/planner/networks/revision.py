"""Plans a new definition of a network, whether it was published or follows from an update."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from stream_app.errors import Rejected
from stream_app.limits import KEPT_OUTAGES_AT_MOST, MAX_NETWORK_BYTES
from stream_app.messages.events import encode_definition
from stream_app.messages.network import Network
from stream_app.messages.network_plan import Shortage
from stream_app.model.network.balances import Balances
from stream_app.model.network.moving_on import moved_on
from stream_app.model.network.past import Now
from stream_app.model.network.planning import Plan, first_plan, replan
from stream_app.model.network.structure import Flows
from stream_app.planner.instants import END_OF_CALENDAR, to_instant
from stream_app.planner.interface import Step
from stream_app.planner.networks.actions import Previous
from stream_app.planner.networks.explain import past_changes
from stream_app.planner.networks.failures import solver_failures_rejected
from stream_app.planner.networks.hedging.explain import explain_hedge
from stream_app.planner.networks.hedging.hedge import hedged
from stream_app.planner.networks.hedging.scenarios import Outlook
from stream_app.planner.networks.memory import Axes, Facts, NetworkMemory, NetworkState, Outage, Undisturbed
from stream_app.planner.networks.outages import Disruption, periods_touched
from stream_app.planner.networks.prepared import PreparedNetwork, prepare_network
from stream_app.planner.networks.render import Occasion, issued, listed_shortages
from stream_app.planner.networks.reports import warnings_about
from stream_app.planner.networks.situation import Situation, as_undisturbed
from stream_app.planner.networks.succession import Succession
from stream_app.planner.networks.words import day


class News(NamedTuple):
    event_id: str
    network: Network
    facts: Facts
    is_update: bool
    explain: Callable[[Situation, Previous, list[Shortage]], str]
    remarks: dict[str, str]
    """Warnings, each with a sentence for the explanation."""


def still_out(prepared: PreparedNetwork, outages: Iterable[Outage], instant: int) -> tuple[Outage, ...]:
    """As they stand at a later instant, by which nobody has reported them over."""
    return Outlook.of(prepared, [replace(outage, carried_to=instant) for outage in outages], instant).outages


def next_revision(state: NetworkState, before: Situation | None, news: News) -> Step[NetworkMemory]:
    """`before` is the situation of `state`, unless that has no revision yet. Raises `Rejected`."""
    definition, as_of, memory = _encoded(news.network), to_instant(news.network.as_of), state.memory
    latest = max(memory.latest_report or as_of, news.facts.updated_at or as_of)
    left_before = _left_before(before, memory, as_of, latest)
    prepared = prepare_network(definition, left_before, news.network, before.prepared if before else None)
    outages, postponed = _carried_over(prepared, memory, news.facts.updated_at or as_of)
    periods, remarks = prepared.periods, news.remarks
    outlook = Outlook.of(prepared, outages, latest if latest < periods.end else as_of)
    disruption = Disruption(prepared, outlook.outages)
    succession = before and Succession(before, prepared, disruption)

    shift = succession.shift if succession else None
    # A demand that the earlier plan knew nothing of would have gone unserved all through a past that is kept.
    can_keep_past = succession and shift is not None and (news.is_update or not succession.has_new_demands)
    now = latest if can_keep_past and latest < periods.end else as_of
    if before and periods.holding(max(latest, before.prepared.periods.as_of)) > periods.holding(now):
        remarks = remarks | {"past_reopened": _reopened(prepared, max(latest, before.prepared.periods.as_of))}
    with solver_failures_rejected(prepared.network):
        if succession and shift is not None:
            lineage = succession.lineage(shift)
            plan, as_planned = moved_on(prepared.programme, disruption.limits, disruption.now(now), lineage)
            undisturbed = _without_outages(prepared, disruption, plan, now)
        else:
            plan, undisturbed = _from_nothing(prepared, disruption)
            as_planned = np.zeros(prepared.structure.parts.number, bool)
        hedge = hedged(Situation(prepared, disruption, plan, undisturbed, now), outlook)

    situation = hedge.situation
    previous = succession.previous(situation, as_planned) if succession else _no_previous(situation)
    shortages = listed_shortages(situation)
    warnings = warnings_about(prepared, [one for one in disruption.outages if periods_touched(prepared, one)])
    if plan.open_from and past_changes(situation, previous).any():
        remarks = remarks | {"past_corrected": "What was planned before then is cut to what was possible."}
    explanation = " ".join([news.explain(situation, previous, shortages), *explain_hedge(hedge), *remarks.values()])
    memory = replace(
        memory,
        outages=outlook.outages,
        postponed=postponed,
        latest_report=now if now > as_of else None,
        axes=Axes.of(prepared.periods, len(prepared.source_at), len(prepared.demand_at)),
        undisturbed=undisturbed,
        left_before=left_before,
        now=now if now > as_of else None,
        facts=news.facts,
    )
    occasion = Occasion(news.event_id, None, explanation, [*warnings, *remarks], hedge.fields)
    return issued(state, definition, memory, situation, previous, shortages, occasion)


def _encoded(network: Network) -> bytes:
    definition = encode_definition(network)
    if len(definition) > MAX_NETWORK_BYTES:
        reason = f"The network would have {len(definition):,} bytes. The limit is {MAX_NETWORK_BYTES:,}."
        raise Rejected("over_limit", reason)
    return definition


def _left_before(before: Situation | None, memory: NetworkMemory, as_of: int, latest: int) -> int | None:
    """As long as a past from format 2 is kept, the open orders that left in it have taken nothing."""
    if before is None or memory.left_before is None or latest <= as_of:
        return None
    periods = before.prepared.periods
    instant = periods.start(periods.holding(latest)) if memory.left_before == END_OF_CALENDAR else memory.left_before
    return instant if instant > as_of else None


def _carried_over(
    prepared: PreparedNetwork, memory: NetworkMemory, instant: int
) -> tuple[tuple[Outage, ...], tuple[Outage, ...]]:
    """The outages of a new revision, and the reports that are dated after its last period too."""
    outages, postponed = {outage.outage_id: outage for outage in memory.outages}, []
    for outage in memory.postponed:
        if outage.reported_at is not None and outage.reported_at >= prepared.periods.end:
            postponed.append(outage)
        else:
            outages[outage.outage_id] = outage
    as_of, carried = prepared.periods.as_of, still_out(prepared, outages.values(), instant)
    marked = [replace(outage, left_behind=outage.end(prepared.assumed_outage) <= as_of) for outage in carried]
    marked.sort(key=lambda outage: outage.applies)
    return tuple(marked[-KEPT_OUTAGES_AT_MOST:]), tuple(postponed)


def _from_nothing(prepared: PreparedNetwork, disruption: Disruption) -> tuple[Plan, Undisturbed]:
    usual = Disruption(prepared).limits
    plan = first_plan(prepared.programme, usual)
    undisturbed = as_undisturbed(Balances(prepared.structure, usual, plan.flows))
    return replan(prepared.programme, plan, usual, disruption.limits, Now(0)), undisturbed


def _without_outages(prepared: PreparedNetwork, disruption: Disruption, plan: Plan, instant: int) -> Undisturbed:
    usual = Disruption(prepared) if disruption.outages else disruption
    if not all(map(np.array_equal, usual.limits, disruption.limits)):
        now = Now(0) if plan.open_from else usual.now(instant)
        plan = replan(prepared.programme, plan, disruption.limits, usual.limits, now)
    return as_undisturbed(Balances(prepared.structure, usual.limits, plan.flows))


def _no_previous(situation: Situation) -> Previous:
    """Orders count as unchanged, and demand as met on time."""
    network, limits = situation.balances.network, situation.balances.limits
    flows = Flows(situation.plan.flows.orders, network.demands.wanted, np.zeros_like(network.demands.wanted))
    return Previous(Balances(network, limits, flows), {}, is_same_revision=False)


def _reopened(prepared: PreparedNetwork, latest: int) -> str:
    periods = prepared.periods
    return (
        f"It plans from {day(periods, periods.as_of)}, although {day(periods, latest)} has come, so its first orders "
        "lie in the past. Publish the network with today's as_of and stock."
    )
