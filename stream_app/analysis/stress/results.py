"""What a stress test finds."""

from datetime import datetime
from itertools import accumulate
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict, Field

_MOST_OF_THE_RISK = 0.8


class Exposure(BaseModel):
    """What the outage of one supplier, or of one line, would do. Every figure is against the plan with no outage."""

    model_config = ConfigDict(frozen=True)

    supplier: str | None = None
    line_id: str | None = None
    time_to_survive_days: int | None = Field(
        description="The longest outage that some plan gets through with no delivery later or smaller. "
        "None if that is the whole horizon."
    )
    extra_cost: float = Field(description="Of the cheapest plan for the tested outage, as are the next four.")
    lost_units: float
    late_units: float
    first_short_at: datetime | None = Field(description="The start of the first period in which a customer gets less.")
    first_short_customer: str | None
    bridging_stock: dict[str, float] = Field(
        description="By item, the extra stock of least holding cost with which some plan gets through the outage."
    )
    bridging_cost_per_year: float = Field(description="The holding cost of that stock.")

    @property
    def name(self) -> str:
        return self.supplier or f"line {self.line_id}"


class StressTest(NamedTuple):
    chain_id: str
    days: int
    start: datetime
    horizon_days: int
    """From `start` to the end of the last period."""
    exposures: list[Exposure]
    """The highest extra cost first."""
    notes: list[str]
    """Sentences on what limits the figures for this network."""

    @property
    def summed_cost(self) -> float:
        """A yardstick for shares. It is not the cost of all the outages at once."""
        return sum(max(exposure.extra_cost, 0) for exposure in self.exposures)

    @property
    def main_risks(self) -> list[Exposure]:
        """The fewest exposures that make up four fifths of `summed_cost`."""
        sums = accumulate((max(exposure.extra_cost, 0) for exposure in self.exposures), initial=0.0)
        most = _MOST_OF_THE_RISK * self.summed_cost
        return self.exposures[: sum(so_far < most for so_far in sums)]
