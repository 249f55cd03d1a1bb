"""The recovery plan, as subscribers read it. `planner/chains/render.py` writes it."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from stream_app.messages.fields import Policy

Strategy = Literal["none", "back_orders", "back_orders_and_lost_sales", "lost_sales"]


class Cycle(BaseModel):
    """One lot, with the materials that go into it and the deliveries that come out."""

    cycle: int = Field(description="Counted from 0 at the schedule_start of the chain's revision.")
    starts_at: datetime
    ends_at: datetime
    delay_years: float = Field(description="How much later than in the ideal plan the lot ends.")
    production: float = Field(description="Y_k.")
    supply: dict[str, float] = Field(description="X_ki, by material.")
    deliveries: dict[str, float] = Field(description="Z_kj, by retailer.")
    back_orders: dict[str, float] = Field(description="The part of each delivery that customers wait for.")


class PlanCosts(BaseModel):
    """The paper's terms (11)-(20) over the whole window, and their sums."""

    material_holding: float
    material_ordering: float
    manufacturer_holding: float
    manufacturer_setup: float
    manufacturer_back_orders: float
    manufacturer_lost_sales: float
    retailer_holding: float
    retailer_ordering: float
    retailer_back_orders: float
    retailer_lost_sales: float
    back_orders: float = Field(description="(15) + (19).")
    lost_sales: float = Field(description="(16) + (20).")
    total: float


class Plan(BaseModel):
    """Apply plans in version order, overwriting the cycles of a chain revision by number."""

    plan_id: str
    chain_id: str
    chain_revision: int
    version: int = Field(description="Counts from 1 per chain, with no gaps. A repeat has the same bytes.")
    event_id: str = Field(description="The event that caused this plan.")
    outage_id: str = Field(description="The outage that this plan recovers from.")
    materials: list[str]
    policy: Policy
    strategy: Strategy
    duration_years: float = Field(description="T: how long this outage holds up the lot that it hits.")
    carried_over_years: float
    effective_duration_years: float = Field(description="T*: the sum of the two.")
    lost_units: float
    cycles: list[Cycle]
    costs: PlanCosts
    explanation: str
    warnings: list[str] = Field(
        description="Codes: window_extended, carry_over_overstated, end_assumed, estimate_passed, planned_as_full, "
        "replans_past, held_until_report, past_corrected, history_settled, possible_ends_ignored. More may be added."
    )
    last_of_event: bool = Field(
        True, description="False if another plan of this chain follows for the same event. Act only once it is true."
    )
