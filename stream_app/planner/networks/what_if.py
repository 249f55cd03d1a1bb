"""Plans an imagined outage on top of a network's state."""

from typing import Any

from pydantic import BaseModel, Field

from stream_app.errors import Rejected
from stream_app.messages.decode import parse_event
from stream_app.messages.network_plan import NetworkPlan
from stream_app.messages.outage import OutageEvent
from stream_app.planner.instants import to_datetime, to_instant
from stream_app.planner.networks.memory import NetworkState
from stream_app.planner.networks.model import NetworkModel
from stream_app.planner.networks.reports import as_meant, read_report, time_of_report
from stream_app.planner.networks.rounding import number
from stream_app.planner.networks.situation import prepared_for
from stream_app.planner.networks.upgrade import upgraded
from stream_app.planner.networks.words import day


class NetworkWhatIf(BaseModel):
    chain_id: str
    based_on_version: int = Field(description="The network's plan version, which stays as it is.")
    added_cost: float = Field(
        description="Against the current plan, which has the known outages in it. If hedged, on average."
    )
    added_lost_units: float
    added_late_units: float
    assumed: str = Field(description="The timing that was taken, in words.")
    plan: NetworkPlan


def what_if(state: NetworkState, outage: dict[str, Any], up_to_days: float | None = None) -> NetworkWhatIf:
    """`outage` holds the fields of an outage event, which needs no ids here. Raises `Rejected`.

    With no `started_at`, it starts with the first period that is still open. `up_to_days` after the start is
    its `ends_at_latest`.
    """
    state = upgraded(state)
    prepared, memory = prepared_for(state), state.memory
    periods = prepared.periods
    if outage.get("type") not in (None, "outage"):
        raise Rejected("invalid_field", "type must be 'outage'. A what-if imagines an outage.", "type")
    fields = {name: value for name, value in outage.items() if value is not None}
    if "duration_years" not in fields and fields.get("status") != "cancelled":
        fields.setdefault("started_at", periods.date(periods.first_from(memory.latest_report or periods.as_of)))
    event = parse_event({"event_id": _unused_id(state), **fields, "chain_id": prepared.network.chain_id})
    assert isinstance(event, OutageEvent)
    event = as_meant(prepared, event)
    if up_to_days is not None and event.started_at is not None:
        latest = to_datetime(periods.later(to_instant(event.started_at), up_to_days))
        event = event.model_copy(update={"ends_at_latest": latest})

    plans = NetworkModel().apply_outage(state, event).plans
    if not plans:
        reason = "reported_at is before that of the outage's latest report, so the event would change nothing."
        raise Rejected("invalid_field", reason, "reported_at")
    plan = NetworkPlan.model_validate_json(plans[0])
    known = next((one for one in memory.outages if one.outage_id == (event.outage_id or event.event_id)), None)
    imagined = read_report(prepared, known, event)
    assert imagined is not None
    now = max(time_of_report(prepared, event, imagined), memory.latest_report or periods.as_of, periods.as_of)
    current = _with_no_news(state, now)

    known_from = day(periods, to_instant(event.reported_at)) if event.reported_at else None
    start = "" if outage.get("started_at") or not event.started_at else "With no date given, it starts at once. "
    return NetworkWhatIf(
        chain_id=plan.chain_id,
        based_on_version=state.version,
        added_cost=number(round(_expected(plan, "extra_cost") - _expected(current, "extra_cost"), 6)),
        added_lost_units=number(round(_expected(plan, "lost_units") - _expected(current, "lost_units"), 6)),
        added_late_units=number(round(_expected(plan, "late_units") - _expected(current, "late_units"), 6)),
        assumed=f"{start}It is reported {f'on {known_from}' if known_from else 'without warning'}, and the plan can "
        f"change from {day(periods, now)}."
        if "horizon_passed" not in plan.warnings
        else "It falls after the last period, so it changes nothing.",
        plan=plan,
    )


def _expected(plan: NetworkPlan, figure: str) -> float:
    if plan.scenarios is None:
        return float(getattr(plan, figure))
    return float(sum(one.probability * getattr(one, figure) for one in plan.scenarios))


def _unused_id(state: NetworkState) -> str:
    taken, name = {outage.outage_id for outage in state.memory.outages}, "what-if"
    while name in taken:
        name += "+"
    return name


def _with_no_news(state: NetworkState, now: int) -> NetworkPlan:
    """An earlier start also gives notice of the known outages. What that saves is not the imagined outage's doing."""
    moment, chain_id = to_datetime(now), prepared_for(state).network.chain_id
    nothing = {"event_id": (name := _unused_id(state)), "outage_id": name, "status": "cancelled", "reported_at": moment}
    event = OutageEvent.model_validate({**nothing, "chain_id": chain_id})
    return NetworkPlan.model_validate_json(NetworkModel().apply_outage(state, event).plans[0])
