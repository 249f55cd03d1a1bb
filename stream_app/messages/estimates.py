"""What is known of an outage's end: its possible ends, and how a network's suppliers' estimates turn out."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from stream_app.limits import MAX_NETWORK_PARTS
from stream_app.messages.fields import Moment, Name, Number

_Values = Annotated[list[Annotated[Number, Field(ge=0, le=1e6)]], Field(max_length=200)]


class PossibleEnd(BaseModel):
    ends_at: Moment
    probability: Number = Field(ge=0, le=1)


class EstimateGroup(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    up_to_days: Annotated[Number, Field(gt=0)] | None = Field(
        None, description="It is for estimates that are at most so far away. Default: for all further ones."
    )
    ratios: _Values = Field(
        min_length=1, description="Equally likely values of the true remaining time over the stated."
    )


class EstimateErrors(BaseModel):
    """As `replan learn --format json` prints it."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    with_estimate: list[EstimateGroup] = Field([], max_length=50)
    without_estimate_days: _Values = Field(
        [], description="Equally likely remaining times, for a report with no estimate or with one that has passed."
    )
    suppliers: dict[Name, Annotated[Number, Field(ge=0.01, le=100)]] = Field(
        {}, max_length=MAX_NETWORK_PARTS, description="How many times as fast as usual a supplier's outages end."
    )

    def remaining_days(self, stated_days: float | None) -> list[float]:
        """Equally likely values. There are none if nothing is known of such reports."""
        if stated_days is None or stated_days <= 0:
            return self.without_estimate_days
        groups = sorted(self.with_estimate, key=lambda group: group.up_to_days or float("inf"))
        ratios = next((one.ratios for one in groups if stated_days <= (one.up_to_days or stated_days)), [])
        return [ratio * stated_days for ratio in ratios]
