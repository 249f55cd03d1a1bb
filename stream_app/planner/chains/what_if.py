"""Plans an imagined outage on top of a chain's state, under both policies."""

from collections.abc import Iterable
from typing import Any

from msgspec.structs import replace
from pydantic import BaseModel, Field

from stream_app.errors import Rejected
from stream_app.messages.chain import Chain
from stream_app.messages.decode import parse_event
from stream_app.messages.fields import Policy
from stream_app.messages.outage import OutageEvent
from stream_app.messages.plan import Plan
from stream_app.model.chain.realised import Realised, RunSchedule
from stream_app.planner.chains.history import ChainState
from stream_app.planner.chains.prepared import prepare_chain
from stream_app.planner.chains.schedule import follow_plan, run_schedule
from stream_app.planner.decide import decide
from stream_app.planner.instants import to_datetime
from stream_app.planner.seen import SeenEvents


class Added(BaseModel):
    """The whole schedule with the outage, less the one without it. Each cycle counts once."""

    cost: float = Field(description="All ten terms. Neither normal running cost nor other outages' cost is in it.")
    lost_units: float


class WhatIf(BaseModel):
    """The plans that the outage would lead to. An outage among others can lead to several."""

    chain_id: str
    based_on_version: int = Field(description="The chain's plan version, which stays as it is.")
    added: dict[Policy, Added] = Field(description="What the outage adds, under each policy.")
    assumed: str = Field(description="The timing that was taken, in words.")
    paper: list[Plan]
    optimal: list[Plan]


def what_if(state: ChainState, outage: dict[str, Any]) -> WhatIf:
    """`outage` holds the fields of an outage event, which needs no ids here. Raises `Rejected`."""
    chain = Chain.model_validate_json(state.definition)
    if outage.get("type") not in (None, "outage"):
        raise Rejected("invalid_field", "type must be 'outage'. A what-if imagines an outage.", "type")
    event = parse_event({**outage, "event_id": outage.get("event_id") or "what-if", "chain_id": chain.chain_id})
    assert isinstance(event, OutageEvent)

    (paper, paper_adds), (optimal, optimal_adds) = (
        _under(policy, chain, state, event) for policy in ("paper", "optimal")
    )
    return WhatIf(
        chain_id=chain.chain_id,
        based_on_version=state.version,
        added={"paper": paper_adds, "optimal": optimal_adds},
        assumed=_timing(state, chain, event, paper),
        paper=paper,
        optimal=optimal,
    )


def _under(policy: Policy, chain: Chain, state: ChainState, event: OutageEvent) -> tuple[list[Plan], Added]:
    imagined = replace(state, definition=chain.with_policy(policy).model_dump_json().encode(), seen=SeenEvents())
    schedule = run_schedule(state)
    without = schedule.realised()
    after, issued = decide(imagined, event)
    plans = list(map(Plan.model_validate_json, issued))
    with_it = _realised_after(state, schedule, plans)

    outage_id = event.outage_id or event.event_id
    is_new = all(
        known.outage_id != outage_id for known in (*state.memory.history.overdue, *state.memory.history.outages)
    )
    if policy != chain.policy and event.is_dated and is_new and event.reported_at is None:
        # Later outages were planned again under the other policy. Calling this one off leaves that change alone.
        called_off = OutageEvent(
            event_id="called off", outage_id=outage_id, chain_id=chain.chain_id, status="cancelled"
        )
        issued = decide(replace(after, seen=SeenEvents()), called_off).plans
        without = _realised_after(state, schedule, map(Plan.model_validate_json, issued))
    added = with_it.less(without)
    return plans, Added(cost=round(added.extra_cost, 6) + 0.0, lost_units=round(added.lost_units, 6) + 0.0)


def _realised_after(state: ChainState, schedule: RunSchedule, plans: Iterable[Plan]) -> Realised:
    for plan in plans:
        follow_plan(prepare_chain(state.definition), schedule, plan)
    return schedule.realised()


def _timing(state: ChainState, chain: Chain, event: OutageEvent, plans: list[Plan]) -> str:
    if event.status == "cancelled":
        return "The outage is cancelled."
    if event.started_at is None:
        cycle = plans[0].cycles[0].cycle
        due = to_datetime(prepare_chain(state.definition).scheduled_start(cycle))
        return (
            f"The outage has no date. It is taken to begin just as the lot of cycle {cycle} ({due:%Y-%m-%d}) is to "
            "start, which is the worst timing."
        )
    start = f"The outage begins on {event.started_at:%Y-%m-%d at %H:%M} UTC"
    if event.end is None:
        return f"{start}. It has no end, and the chain assumes {chain.assumed_outage_days:g} days."
    return f"{start}, and ends on {event.end:%Y-%m-%d at %H:%M}."
