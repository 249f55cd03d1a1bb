"""A network's state as people and the HTTP API see it."""

from datetime import datetime

import numpy as np
from pydantic import BaseModel, Field

from stream_app.errors import Rejected, shown
from stream_app.messages.fields import Status
from stream_app.messages.network import Network
from stream_app.messages.network_plan import NetworkPlan, Shortage
from stream_app.planner.instants import to_instant
from stream_app.planner.networks.impact import reached
from stream_app.planner.networks.memory import NetworkState, load_plan, unpacked
from stream_app.planner.networks.outages import sources_stopped
from stream_app.planner.networks.periods import Periods
from stream_app.planner.networks.render import with_tables
from stream_app.planner.networks.rounding import number, rounded
from stream_app.planner.networks.situation import Situation, prepared_for


class NetworkSummary(BaseModel):
    chain_id: str
    chain_revision: int
    version: int = Field(description="Of the latest plan.")
    as_of: datetime
    timezone: str | None = Field(description="The network's. Times have its offset.")
    ends_at: datetime = Field(description="The end of the last period.")
    updated_at: datetime = Field(description="The moment of the last update, or else as_of. None may be dated earlier.")
    newest_count_at: datetime = Field(description="When any stock was last counted. Publishing counts all of it.")
    oldest_count_at: datetime = Field(description="Since when some item's stock has only been projected.")
    period_days: int
    periods: int
    total_cost: float
    extra_cost: float = Field(description="Of the whole plan, against the plan with no outages.")
    expected_extra_cost: float | None = Field(None, description="Over all scenarios, if the plan is hedged.")
    extra_cost_ahead: float = Field(description="The part of extra_cost in the periods that have not ended yet.")
    cost_at_risk: float = Field(description="Cost of back orders and lost sales in those periods.")
    lost_units: float = Field(description="In those periods.")
    open_outages: int
    explanation: str = Field(description="Of the latest plan.")
    warnings: list[str] = Field(description="Of the latest plan.")


class NetworkView(NetworkSummary):
    network: Network


class NetworkOutageView(BaseModel):
    outage_id: str
    supplier: str | None
    material: str | None
    source_id: str | None
    line_id: str | None
    capacity_left: float
    sources: list[str] = Field(description="Those that it hits, or that work on its line.")
    items: list[str] = Field(description="What those sources yield.")
    status: Status
    started_at: datetime
    ends_at: datetime
    end_assumed: bool
    is_hedged: bool = Field(description="Whether ends_at is only that of the scenario which the plan shows.")
    past_estimated_end: bool = Field(description="Still open, though its stated or assumed end has passed.")
    reported_at: datetime | None
    postponed: bool = Field(description="Reported after the last period, so it waits for the next revision.")


class StockView(BaseModel):
    """One number for each period. Stock is that at the period's end."""

    item: str
    as_of: datetime
    period_days: int
    opening_stock: float
    safety_stock: float
    stock: list[float]
    lowest: list[float] | None = Field(
        description="Of any scenario. Null unless a hedged plan's scenarios differ in it."
    )
    highest: list[float] | None
    arriving: list[float]
    leaving: list[float]
    outage_ids: list[str] = Field(description="The outages that hit this item's sources or any that lead to it.")


def network_summary(state: NetworkState, now: datetime) -> NetworkSummary:
    """Does not read the definition, so it is quick at any size."""
    memory, periods, plan = state.memory, state.memory.axes.calendar, plan_without_tables(state)
    ahead = unpacked(memory.outlook).reshape(-1, periods.number)[:, periods.holding(to_instant(now)) :]
    extra_cost, cost_at_risk, lost_units = map(number, ahead.sum(axis=1))
    latest = {outage.outage_id: outage for outage in (*memory.outages, *memory.postponed)}
    facts = memory.facts
    counts = [facts.published_at or periods.as_of] * (not facts.all_are_counted) + [*facts.counted_at.values()]
    return NetworkSummary(
        **plan.model_dump(include=set(NetworkSummary.model_fields) - {"lost_units"}),
        ends_at=periods.moment(periods.end),
        updated_at=periods.moment(facts.updated_at or periods.as_of),
        newest_count_at=periods.moment(max(counts)),
        oldest_count_at=periods.moment(min(counts)),
        total_cost=plan.costs.total,
        # Purchases that an outage only put off are no extra cost, although the periods ahead pay for them.
        extra_cost_ahead=max(min(extra_cost, plan.extra_cost), 0),
        cost_at_risk=cost_at_risk,
        lost_units=lost_units,
        open_outages=sum(outage.status == "open" and not outage.left_behind for outage in latest.values()),
    )


def network_view(state: NetworkState, now: datetime) -> NetworkView:
    return NetworkView(**dict(network_summary(state, now)), network=definition(state))


def definition(state: NetworkState) -> Network:
    return prepared_for(state).network


def periods_of(state: NetworkState) -> Periods:
    return state.memory.axes.calendar


def current_plan(state: NetworkState) -> bytes:
    """The latest plan, as the very JSON that was published."""
    return with_tables(state.memory.message, prepared_for(state), load_plan(state.memory).flows)


def plan_without_tables(state: NetworkState) -> NetworkPlan:
    return NetworkPlan.model_validate_json(state.memory.message)


def last_changes(state: NetworkState) -> NetworkPlan:
    """The latest plan that differed from the one before it, without its tables."""
    return NetworkPlan.model_validate_json(state.memory.last_changes or state.memory.message)


def knows_outage(state: NetworkState, outage_id: str) -> bool:
    return any(outage.outage_id == outage_id for outage in (*state.memory.outages, *state.memory.postponed))


def shortages(state: NetworkState) -> list[Shortage]:
    """All of them, by date, where a plan lists only the costliest. Those of other scenarios come last."""
    plan = plan_without_tables(state)
    shown = Situation.of(state).shortages() if plan.shortages_left_out else plan.shortages
    return shown + (plan.other_shortages or [])


def outage_views(state: NetworkState, now: datetime) -> list[NetworkOutageView]:
    """By start. A cancellation whose outage was never reported has no dates, and is left out."""
    prepared, memory, views = prepared_for(state), state.memory, []
    postponed = {outage.outage_id: outage for outage in memory.postponed}
    latest = {outage.outage_id: outage for outage in memory.outages if not outage.left_behind} | postponed
    for outage in sorted(latest.values(), key=lambda outage: outage.started_at):
        if outage.status == "cancelled" and outage.started_at == outage.ends_at:
            continue
        sources = [prepared.network.sources[position] for position in sources_stopped(prepared, outage)]
        ends_at = prepared.periods.moment(outage.end(prepared.assumed_outage))
        views.append(
            NetworkOutageView(
                outage_id=outage.outage_id,
                supplier=outage.supplier,
                material=outage.material,
                source_id=outage.source_id,
                line_id=outage.line_id,
                capacity_left=outage.capacity_left,
                sources=[source.id for source in sources],
                items=list(dict.fromkeys(source.item for source in sources)),
                status=outage.status,
                started_at=prepared.periods.moment(outage.started_at),
                ends_at=ends_at,
                end_assumed=outage.ends_at is None and outage.planned_end is None,
                is_hedged=outage.planned_end is not None,
                past_estimated_end=outage.status == "open" and ends_at < now,
                reported_at=None if outage.reported_at is None else prepared.periods.moment(outage.reported_at),
                postponed=outage.outage_id in postponed,
            )
        )
    return views


def stock_views(state: NetworkState, items: list[str]) -> list[StockView]:
    """Raises `Rejected` for an unknown item."""
    situation = Situation.of(state)
    prepared, balances = situation.prepared, situation.balances
    for name in items:
        if name not in prepared.item_at:
            reason = f"item is {shown(name)}, but network {shown(prepared.network.chain_id)} has no item with that id."
            raise Rejected("unknown_material", reason, "item")
    rows = np.array([prepared.item_at[name] for name in items], dtype=np.intp)
    lowest, highest = situation.stock_band
    differs = (lowest != highest).any(axis=1)
    reach = {outage.outage_id: reached(prepared, outage) for outage in situation.disruption.outages}
    return [
        StockView(
            item=name,
            as_of=prepared.periods.date(0),
            period_days=prepared.network.period_days,
            opening_stock=prepared.network.items[row].stock,
            safety_stock=prepared.network.items[row].safety_stock,
            stock=rounded(balances.stock[row]).tolist(),
            lowest=rounded(np.maximum(lowest[row], 0)).tolist() if differs[row] else None,
            highest=rounded(highest[row]).tolist() if differs[row] else None,
            arriving=rounded(balances.inflow[row]).tolist(),
            leaving=rounded(balances.outflow[row]).tolist(),
            outage_ids=[outage_id for outage_id, is_reached in reach.items() if is_reached[row]],
        )
        for name, row in zip(items, rows.tolist(), strict=True)
    ]
