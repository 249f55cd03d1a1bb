"""A plan as plain dated rows, for a table or a file."""

from collections.abc import Iterator
from datetime import datetime
from functools import cache

import numpy as np
from pydantic import BaseModel, Field, TypeAdapter
from zstandard import decompress

from stream_app.messages.network_plan import Action
from stream_app.model.network.arrays import Mask
from stream_app.planner.instants import to_instant
from stream_app.planner.networks.memory import NetworkState
from stream_app.planner.networks.order_ids import proposed_id
from stream_app.planner.networks.rounding import number, rounded
from stream_app.planner.networks.situation import Situation


class OrderRow(BaseModel):
    id: str
    source_id: str
    item: str
    supplier: str | None
    line_id: str | None
    period: int
    starts_at: datetime = Field(
        description="The first day of the period on which the source works, and which had not passed."
    )
    arrives_at: datetime = Field(description="The start of the period in which the plan counts on it.")
    quantity: float
    cost: float
    is_past: bool = Field(description="Before the plan's open_from.")


class OpenOrderRow(BaseModel):
    id: str
    source_id: str
    item: str
    supplier: str | None
    line_id: str | None
    quantity: float
    due_at: datetime = Field(description="As it was last stated.")
    expected_at: datetime = Field(
        description="Of its last part. It is later if an outage or a lack of inputs delays it."
    )
    is_refused: bool = Field(description="It only keeps a proposed order from coming back.")
    advice: Action | None


_ADVICE = TypeAdapter(list[Action])


class DeliveryRow(BaseModel):
    demand_id: str
    customer: str
    item: str
    period: int
    starts_at: datetime
    wanted: float = Field(description="The period's own demand.")
    delivered: float
    lost: float
    waiting: float = Field(description="At the end of the period.")
    is_past: bool


def order_rows(state: NetworkState) -> list[OrderRow]:
    """By period, and then as the sources are listed."""
    return list(proposed_orders(Situation.of(state)))


def proposed_orders(situation: Situation, among: Mask | bool = True) -> Iterator[OrderRow]:
    """`among` is by stated source and period."""
    prepared, periods, orders = situation.prepared, situation.prepared.periods, rounded(situation.orders * among)
    working_days = cache(situation.disruption.working_days)
    days_passed = periods.day_holding(situation.now) % periods.days_each
    for period, position in np.argwhere(orders.T).tolist():
        source, quantity = prepared.network.sources[position], float(orders[position, period])
        days = working_days(position)[period]
        if period == situation.plan.open_from and (ahead := days & (np.arange(len(days)) >= days_passed)).any():
            days = ahead
        yield (
            OrderRow(
                id=proposed_id(source.id, periods.date(period).date(), prepared.order_at),
                source_id=source.id,
                item=source.item,
                supplier=source.supplier,
                line_id=source.first_line,
                period=period,
                starts_at=(start := periods.moment(periods.later(periods.start(period), int(days.argmax())))),
                arrives_at=max(start, periods.date(prepared.structure.arrival[position, period])),
                quantity=quantity,
                cost=round(source.cost_of(quantity), 6),
                is_past=period < situation.plan.open_from,
            )
        )


def delivery_rows(state: NetworkState) -> list[DeliveryRow]:
    """By period, and then as the demands are listed. A period with nothing to say has no row."""
    situation = Situation.of(state)
    prepared, balances = situation.prepared, situation.balances
    tables = rounded(
        np.array([balances.network.demands.wanted, balances.flows.deliveries, balances.flows.lost, balances.waiting])
    )
    rows = []
    for period, position in np.argwhere(tables.any(axis=0).T).tolist():
        demand, (wanted, delivered, lost, waiting) = prepared.network.demands[position], tables[:, position, period]
        rows.append(
            DeliveryRow(
                demand_id=demand.id,
                customer=demand.customer or demand.id,
                item=demand.item,
                period=period,
                starts_at=prepared.periods.date(period),
                wanted=wanted,
                delivered=delivered,
                lost=lost,
                waiting=waiting,
                is_past=period < situation.plan.open_from,
            )
        )
    return rows


def open_order_rows(state: NetworkState) -> list[OpenOrderRow]:
    """By the date on which they are expected."""
    situation, stored = Situation.of(state), state.memory.advice
    prepared, periods, rows = situation.prepared, situation.prepared.periods, []
    advice = {action.open_order_id: action for action in _ADVICE.validate_json(decompress(stored) if stored else b"[]")}
    for position, order in enumerate(prepared.network.open_orders):
        source = prepared.network.sources[prepared.source_at[order.source]]
        *_, last = situation.slipped.get(position, [prepared.open_orders.as_stated[position]])
        rows.append(
            OpenOrderRow(
                id=order.id,
                source_id=source.id,
                item=source.item,
                supplier=source.supplier,
                line_id=source.first_line,
                quantity=number(order.quantity),
                due_at=periods.moment(to_instant(order.was_due or order.arrives)),
                expected_at=periods.moment(last.instant),
                is_refused=not order.quantity and order.order_on is not None,
                advice=advice.get(order.id),
            )
        )
    return sorted(rows, key=lambda row: row.expected_at)
