"""A supply chain as users describe it."""

import math
from collections import Counter
from typing import Annotated, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from stream_app.errors import shown
from stream_app.limits import MAX_MATERIALS, MAX_OUTAGE_DAYS, MAX_RETAILERS, MAX_WINDOW_CYCLES
from stream_app.messages.fields import WHOLE_FLOATS_TOO, Id, Moment, Name, NonNegative, Number, Policy, Positive
from stream_app.messages.problems import FieldProblem, as_rejection
from stream_app.model.arithmetic import DAYS_PER_YEAR
from stream_app.model.chain.ideal import IdealPlan, Parameters

_SHORTEST_CYCLE_DAYS = 1 / (24 * 60)


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Manufacturer(_Part):
    production_rate: Positive = Field(description="P: units a year. It must be higher than demand.")
    setup_time_years: NonNegative = Field(description="s_t: time between two lots.")
    setup_cost: NonNegative = Field(description="S_2: per lot.")
    holding_cost: NonNegative = Field(description="H_2: per unit and year.")
    back_order_cost: NonNegative = Field(description="B_1: per unit and year of delay.")
    lost_sale_cost: NonNegative = Field(description="L_1: per unit.")


class Retail(_Part):
    back_order_cost: NonNegative = Field(description="B_2: per unit and year of delay.")
    lost_sale_cost: NonNegative = Field(description="L_2: per unit.")


class Material(_Part):
    id: Name
    supplier: Name
    units_per_product: Positive = Field(description="N_i.")
    holding_cost: NonNegative = Field(description="H_1i: per unit and year.")
    ordering_cost: NonNegative = Field(description="S_1i: per order.")


class Retailer(_Part):
    id: Id
    annual_demand: Positive = Field(description="D_j: units a year.")
    holding_cost: NonNegative = Field(description="H_3j: per unit and year.")
    ordering_cost: NonNegative = Field(description="S_3j: per order.")


class Chain(_Part):
    """Suppliers, one factory that makes one product in lots, and retailers."""

    chain_id: Id
    policy: Policy = "paper"
    schedule_start: Moment = Field(description="When cycle 0 is scheduled to start.")
    recovery_cycles: Annotated[int, Field(strict=True, ge=1, le=MAX_WINDOW_CYCLES), WHOLE_FLOATS_TOO] = Field(
        description="K: the cycles within which a plan returns to the ideal one."
    )
    assumed_outage_days: Number = Field(7.0, gt=0, le=MAX_OUTAGE_DAYS, description="Length of an outage with no end.")
    keep_past: bool = Field(False, description="If true, no report moves a lot to before its reported_at.")
    manufacturer: Manufacturer
    retail: Retail
    materials: list[Material] = Field(min_length=1, max_length=MAX_MATERIALS)
    retailers: list[Retailer] = Field(min_length=1, max_length=MAX_RETAILERS)

    @property
    def suppliers(self) -> list[str]:
        return sorted({material.supplier for material in self.materials})

    def ideal_plan(self) -> IdealPlan:
        factory = self.manufacturer
        return IdealPlan(
            Parameters(
                production_rate=factory.production_rate,
                setup_time=factory.setup_time_years,
                setup_cost=factory.setup_cost,
                holding_cost=factory.holding_cost,
                manufacturer_back_order_cost=factory.back_order_cost,
                manufacturer_lost_sale_cost=factory.lost_sale_cost,
                retailer_back_order_cost=self.retail.back_order_cost,
                retailer_lost_sale_cost=self.retail.lost_sale_cost,
                recovery_cycles=self.recovery_cycles,
                units_per_product=np.array([material.units_per_product for material in self.materials]),
                material_holding_costs=np.array([material.holding_cost for material in self.materials]),
                material_ordering_costs=np.array([material.ordering_cost for material in self.materials]),
                retailer_demands=np.array([retailer.annual_demand for retailer in self.retailers]),
                retailer_holding_costs=np.array([retailer.holding_cost for retailer in self.retailers]),
                retailer_ordering_costs=np.array([retailer.ordering_cost for retailer in self.retailers]),
            )
        )

    def with_policy(self, policy: Policy) -> "Chain":
        return parse_chain({**dict(self), "policy": policy})

    @model_validator(mode="after")
    def _ids_are_unique(self) -> Self:
        for field, parts in (("materials", self.materials), ("retailers", self.retailers)):
            [(commonest, count)] = Counter(part.id for part in parts).most_common(1)
            if count > 1:
                raise FieldProblem(field, f"has the id {shown(commonest)} {count} times. Each id must be unique.")
        return self

    @model_validator(mode="after")
    def _has_an_ideal_plan(self) -> Self:
        ideal, factory = self.ideal_plan(), self.manufacturer
        if factory.production_rate <= ideal.demand:
            raise FieldProblem(
                "manufacturer.production_rate",
                f"is {factory.production_rate:,.10g} a year, but the retailers need {ideal.demand:,.10g}. "
                "It must be higher than demand.",
            )
        cycle_days = ideal.cycle_time * DAYS_PER_YEAR
        if not cycle_days <= MAX_OUTAGE_DAYS:
            length = "endless" if math.isinf(cycle_days) else f"{cycle_days:,.4g} days long"
            raise FieldProblem(
                "manufacturer.holding_cost",
                f"is {factory.holding_cost:g}, and with the other holding costs it makes a cycle {length}. "
                f"The limit is {MAX_OUTAGE_DAYS:,} days.",
            )
        if cycle_days < _SHORTEST_CYCLE_DAYS:
            raise FieldProblem(
                "manufacturer.setup_cost",
                f"is {factory.setup_cost:g}, and with the ordering costs it makes a cycle shorter than a minute.",
            )
        if ideal.idle_time < 0 or factory.setup_time_years >= ideal.cycle_time:
            raise FieldProblem(
                "manufacturer.setup_time_years",
                f"is {factory.setup_time_years:g}, but only {ideal.idle_time + factory.setup_time_years:.6g} years "
                "lie between two lots. Idle time must not be negative.",
            )
        return self


def parse_chain(data: object) -> Chain:
    """Check a chain as a file gives it, where an unknown field is an error. Raises `Rejected`."""
    try:
        return Chain.model_validate(data)
    except ValidationError as error:
        raise as_rejection(error) from None
