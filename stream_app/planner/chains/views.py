"""A chain's state as people and the HTTP API see it."""

from datetime import datetime

from pydantic import BaseModel, Field

from stream_app.messages.chain import Chain
from stream_app.messages.fields import Policy, Status
from stream_app.messages.plan import Cycle, Plan, PlanCosts
from stream_app.model.arithmetic import DAYS_PER_YEAR
from stream_app.planner.chains.exposure import Exposure, Share, exposure
from stream_app.planner.chains.history import ChainState, Form
from stream_app.planner.chains.notice import Notice
from stream_app.planner.chains.prepared import PreparedChain, prepare_chain
from stream_app.planner.chains.render import render_plan
from stream_app.planner.chains.schedule import merged_schedule
from stream_app.planner.instants import to_datetime, to_instant


class IdealView(BaseModel):
    """The plan of every cycle that no outage touches. Cycle c starts c * cycle_days after schedule_start."""

    schedule_start: datetime
    cycle_days: float
    run_days: float
    idle_days: float
    production: float = Field(description="Q.")
    supply: dict[str, float]
    deliveries: dict[str, float]
    annual_cost: float


class ChainSummary(BaseModel):
    chain_id: str
    chain_revision: int
    version: int = Field(description="Of the latest plan; 0 before the first.")
    policy: Policy
    form: Form | None = Field(description="The form of outage that this revision uses, once it has seen one.")
    effective_duration_years: float = Field(description="T* of the recovery with the largest part of cost_at_risk.")
    lost_units: float = Field(description="In the same lots as cost_at_risk.")
    cost_at_risk: float = Field(
        description="Cost of back orders and lost sales in the lots that have not ended yet. In the paper's form, "
        "which has no dates, it is that of the last recovery window."
    )
    open_outages: int


class RecoveryView(BaseModel):
    """The recovery from one outage, as its plan tells it."""

    outage_id: str
    materials: list[str]
    cost_at_risk: float = Field(description="Its part of the chain's.")
    first_cycle: int
    last_cycle: int
    costs: PlanCosts
    explanation: str
    warnings: list[str]


class ChainView(ChainSummary):
    chain: Chain
    ideal: IdealView
    recovery: RecoveryView | None = Field(description="The one with the largest part of cost_at_risk, if any is left.")


class ScheduleView(BaseModel):
    """Start from this, then apply the plans with a higher version. Cycles that are not listed are ideal."""

    chain_id: str
    chain_revision: int
    version: int
    ideal: IdealView
    cycles: list[Cycle]


class OutageView(BaseModel):
    outage_id: str
    materials: list[str]
    status: Status
    started_at: datetime
    ends_at: datetime
    end_assumed: bool
    past_estimated_end: bool = Field(description="Still open, though its stated or assumed end has passed.")
    reported_at: datetime | None
    hits_cycle: int | None


class ReportedOutage(OutageView):
    """With what its report named, which a revision has to state again."""

    material: str | None
    supplier: str | None
    partial: bool = Field(description="The report left some capacity, but the outage is planned as full.")


def ideal_view(prepared: PreparedChain) -> IdealView:
    ideal = prepared.ideal
    return IdealView(
        schedule_start=to_datetime(prepared.schedule_start),
        cycle_days=ideal.cycle_time * DAYS_PER_YEAR,
        run_days=ideal.lot_size / ideal.parameters.production_rate * DAYS_PER_YEAR,
        idle_days=ideal.idle_time * DAYS_PER_YEAR,
        production=ideal.lot_size,
        supply=prepared.supply(ideal.lot_size),
        deliveries=prepared.by_retailer(ideal.lot_size),
        annual_cost=ideal.annual_cost,
    )


def chain_summary(state: ChainState, at_risk: Exposure) -> ChainSummary:
    prepared, history, largest = prepare_chain(state.definition), state.memory.history, at_risk.largest
    window = largest.outage.window if largest else None
    return ChainSummary(
        chain_id=prepared.chain_id,
        chain_revision=state.revision,
        version=state.version,
        policy=prepared.policy,
        form=state.memory.form,
        effective_duration_years=window.effective_duration if window else 0.0,
        lost_units=at_risk.lost_units,
        cost_at_risk=at_risk.cost,
        open_outages=len(history.overdue) + sum(outage.status == "open" for outage in history.outages),
    )


def chain_view(state: ChainState, now: datetime | None = None) -> ChainView:
    chain, ideal = Chain.model_validate_json(state.definition), ideal_view(prepare_chain(state.definition))
    at_risk = exposure(state, None if now is None else to_instant(now))
    recovery = _recovery_view(state, largest) if (largest := at_risk.largest) else None
    return ChainView(**dict(chain_summary(state, at_risk)), chain=chain, ideal=ideal, recovery=recovery)


def _recovery_view(state: ChainState, share: Share) -> RecoveryView:
    prepared = prepare_chain(state.definition)
    notice = Notice(share.outage, dropped=share.dropped)
    plan = Plan.model_validate_json(
        render_plan(prepared, notice, revision=state.revision, version=state.version, event_id="")
    )
    return RecoveryView(
        **dict(plan), cost_at_risk=share.cost, first_cycle=plan.cycles[0].cycle, last_cycle=plan.cycles[-1].cycle
    )


def schedule_view(state: ChainState) -> ScheduleView:
    prepared = prepare_chain(state.definition)
    return ScheduleView(
        chain_id=prepared.chain_id,
        chain_revision=state.revision,
        version=state.version,
        ideal=ideal_view(prepared),
        cycles=merged_schedule(state),
    )


def outage_views(state: ChainState, now: datetime) -> list[OutageView]:
    prepared = prepare_chain(state.definition)
    hit_cycles = {drop.cause.outage_id: drop.lots[0].cycle for drop in state.memory.history.drops if drop.lots}
    hit_cycles |= {hit.outage_id: hit.window.first_cycle for hit in state.memory.history.stops if hit.window}
    return [
        OutageView(
            outage_id=outage.outage_id,
            materials=[prepared.materials[index] for index in prepared.disrupted(outage.material, outage.supplier)],
            status=outage.status,
            started_at=to_datetime(outage.started_at),
            ends_at=to_datetime(prepared.end_of(outage)),
            end_assumed=outage.ends_at is None,
            past_estimated_end=outage.status == "open" and to_datetime(prepared.end_of(outage)) < now,
            reported_at=None if outage.reported_at is None else to_datetime(outage.reported_at),
            hits_cycle=outage.window.first_cycle if outage.window else hit_cycles.get(outage.outage_id),
        )
        for outage in (*state.memory.history.overdue, *state.memory.history.outages)
    ]


def reported_outages(state: ChainState, now: datetime) -> list[ReportedOutage]:
    reports = (*state.memory.history.overdue, *state.memory.history.outages)
    return [
        ReportedOutage(**dict(view), material=report.material, supplier=report.supplier, partial=report.partial)
        for view, report in zip(outage_views(state, now), reports, strict=True)
    ]
