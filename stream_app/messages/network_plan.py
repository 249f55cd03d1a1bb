"""A network's plan, as subscribers read it. `planner/networks/render.py` writes it."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field


def _only_if_hedged(description: str) -> Any:
    return Field(None, description=f"Only in a hedged plan. {description}", exclude_if=lambda value: value is None)


class Action(BaseModel):
    """One thing that differs from the previous plan, or advice on an open order. Ids that do not apply are null."""

    kind: str = Field(
        description="order_more, order_less, order_earlier, order_later, stop_source, stop_line, open_order_slips, "
        "open_order_returns, customer_short or customer_recovers. Advice is expedite_order, postpone_order or "
        "cancel_order. More may be added."
    )
    text: str = Field(description="The action as a sentence.")
    item: str | None = None
    source_id: str | None = None
    supplier: str | None = None
    line_id: str | None = None
    open_order_id: str | None = None
    demand_id: str | None = None
    customer: str | None = None
    starts_at: datetime = Field(description="The start of the first period that changes.")
    ends_at: datetime = Field(description="The end of the last period that changes.")
    quantity: float = Field(description="Units added, dropped, moved or short. For a line, hours.")
    needed_at: datetime | None = Field(None, description="Of advice: when the goods are needed. Null if they are not.")
    saving: float | None = Field(None, description="Of advice: what following it would save.")


class Shortage(BaseModel):
    """An unbroken run of periods in which a demand is not met on time."""

    demand_id: str
    customer: str = Field(description="The demand's customer, or else its id.")
    item: str
    starts_at: datetime
    ends_at: datetime = Field(description="The end of the last period in which demand waits or is lost.")
    late_units: float = Field(description="Delivered, but after the period in which they were wanted.")
    lost_units: float
    cause: str = Field(description="A phrase that completes 'The customer is short ...'.")
    for_want_of: str | None = Field(None, description="The item or line that runs out.")
    outage_id: str | None = Field(None, description="The outage to blame. Null if it would be short with no outage.")
    probability: float | None = _only_if_hedged("That the demand is short at some time in this span.")


class Scenario(BaseModel):
    """One way in which the open outages may end."""

    ends_at: datetime = Field(description="The latest of `ends`.")
    ends: dict[str, datetime] = Field(description="For each outage whose end is uncertain, by its id.")
    probability: float
    extra_cost: float
    lost_units: float
    late_units: float
    is_shown: bool = Field(description="Whether it is the median one, which the plan's rows and costs are those of.")


class InsuranceOrder(BaseModel):
    source_id: str
    item: str
    supplier: str | None
    quantity: float
    starts_at: datetime = Field(description="The start of the first period that has some of it.")
    ends_at: datetime = Field(description="The end of the last.")


class Insurance(BaseModel):
    """What a hedged plan does that a plan which trusts the stated ends would not, until those have passed."""

    trusted_until: datetime = Field(description="The possible end that stands for the stated one.")
    orders: list[InsuranceOrder] = Field(description="The largest, by value.")
    cost: float = Field(description="What it costs if the outages are over by then.")
    saving: float = Field(description="What it saves on average if they are not.")
    probability: float = Field(description="That they are not.")


class Arrival(BaseModel):
    arrives: datetime = Field(description="After the last period, this is only the earliest that it could be.")
    quantity: float


class NetworkCosts(BaseModel):
    """Over all periods, the past included."""

    orders: float
    lost_sales: float
    holding: float
    shortfall: float = Field(description="Of stock missing from safety stock, period by period.")
    back_orders: float
    final_shortfall: float = Field(description="The value of the safety stock that is missing after the last period.")
    total: float


class NetworkPlan(BaseModel):
    """A whole plan: the one with the highest version replaces all before it."""

    plan_id: str
    chain_id: str
    chain_revision: int
    version: int = Field(description="Counts from 1 per network, with no gaps. A repeat has the same bytes.")
    event_id: str = Field(description="The event that caused this plan.")
    outage_id: str | None = Field(description="The outage that the event reported. Null for a network or an update.")
    as_of: datetime = Field(description="When period 0 starts.")
    timezone: str | None = Field(None, description="The network's. Days go by its clock, and times have its offset.")
    period_days: int
    periods: int
    open_from: int = Field(description="The first period that this plan was free to change.")
    orders: dict[str, list[float]] = Field(
        description="By source, one number for each period, in which the order starts. A row of zeros is left out."
    )
    deliveries: dict[str, list[float]] = Field(description="By demand, likewise.")
    lost: dict[str, list[float]] = Field(description="By demand, likewise.")
    slipped_orders: dict[str, list[Arrival]] = Field(
        {}, description="For each open order that an outage holds back, or that lacks inputs or hours: its parts."
    )
    costs: NetworkCosts
    extra_cost: float = Field(description="Against this revision's plan with no outages.")
    lower_bound: float = Field(description="No plan with the same past that leaves nobody shorter costs less.")
    lost_units: float
    late_units: float
    shortages: list[Shortage] = Field(description="By date. If there are too many, the costliest.")
    shortages_left_out: int
    actions: list[Action] = Field(description="What differs from the previous plan, largest first.")
    actions_left_out: int
    explanation: str
    warnings: list[str] = Field(
        description="Codes: end_assumed, estimate_passed, planned_as_full, past_corrected, "
        "horizon_passed, used_before_arrival, past_reopened, stock_in_doubt, unused_item, "
        "possible_ends_ignored, far_above_bound. More may be added."
    )
    expected_extra_cost: float | None = _only_if_hedged("Over all scenarios, by their probabilities.")
    scenarios: list[Scenario] | None = _only_if_hedged("The shortest first.")
    news_needed_by: datetime | None = _only_if_hedged(
        "From then on, the right orders depend on whether an outage is over."
    )
    insurance: Insurance | None = _only_if_hedged("Absent if no scenario is longer than the stated ends.")
    other_shortages: list[Shortage] | None = _only_if_hedged("Of demands that are short only in other scenarios.")
