"""The event that reports or revises an outage."""

from datetime import datetime, timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    field_serializer,
    field_validator,
    model_validator,
)

from stream_app.limits import MAX_DAYS_OPEN, MAX_OUTAGE_DAYS, MAX_SCENARIOS
from stream_app.messages.fields import (
    DATE_FIELDS,
    WHOLE_FLOATS_TOO,
    Id,
    Moment,
    Name,
    Number,
    Status,
    as_stated,
    iso,
)
from stream_app.messages.problems import FieldProblem
from stream_app.model.arithmetic import DAYS_PER_YEAR

NAMES_WHAT_IS_OUT = (
    "Every event names a material or a supplier, revisions too. For a network, a source_id or line_id will do."
)
_TEXT = WithJsonSchema({"type": ["string", "null"]})
_SHARE = WithJsonSchema({"type": ["number", "null"], "minimum": 0, "maximum": 1})
_END = {
    "type": "object",
    "properties": {"ends_at": {"type": "string"}, "probability": {"type": "number", "minimum": 0, "maximum": 1}},
    "required": ["ends_at", "probability"],
}
_ENDS = WithJsonSchema({"type": ["array", "null"], "items": _END, "maxItems": MAX_SCENARIOS})
_LAST_YEAR = datetime.max.year - 11


class OutageEvent(BaseModel):
    """An outage, either dated (`started_at`) or in the paper's form (`duration_years`)."""

    model_config = ConfigDict(frozen=True)

    type: Literal["outage"] = "outage"
    event_id: Id = Field(description="Unique within a chain. A repeated id changes nothing.")
    outage_id: Id | None = Field(None, description="Shared by the revisions of one outage. Defaults to event_id.")
    chain_id: Id | None = Field(None, description="Without it, the event reaches every chain that buys from supplier.")
    material: Name | None = None
    supplier: Name | None = Field(None, description="In place of material: all of this supplier's materials.")

    duration_years: Annotated[Number, Field(ge=0, le=MAX_OUTAGE_DAYS / DAYS_PER_YEAR)] | None = None
    cycles_since_previous: Annotated[int, Field(strict=True, ge=0, le=10**9), WHOLE_FLOATS_TOO] | None = None

    status: Status = Field("open", description="A cancellation needs only the ids, and its dates are ignored.")
    started_at: Moment | None = None
    ends_at: Moment | None = None
    duration_days: Annotated[Number, Field(ge=0, le=MAX_OUTAGE_DAYS)] | None = None
    reported_at: Moment | None = Field(None, description="Among revisions of an outage, the newest wins.")

    # A paper's chain takes an event whatever these hold, so it is the planner of networks that checks them.
    source_id: Annotated[Any, _TEXT] = Field(None, description="For a network: the source that is out.")
    line_id: Annotated[Any, _TEXT] = Field(None, description="For a network: the line that is out.")
    capacity_left: Annotated[Any, _SHARE] = Field(None, description="For a network: the share that is left. Default 0.")
    possible_ends: Annotated[Any, _ENDS] = Field(
        None, description="For a network: when an open outage may end. The probabilities add up to 1."
    )
    ends_at_latest: Annotated[Any, _TEXT] = Field(
        None, description="For a network, in place of possible_ends: it ends between its stated end and this time."
    )

    replan_overtaken: Annotated[Any, WithJsonSchema({"type": ["boolean", "null"]})] = Field(
        None, description="Set by `replan export` on a revision that arrived after a later one. It changes nothing."
    )

    @property
    def is_dated(self) -> bool:
        """Only a dated outage can be cancelled, so a cancellation has that form even without a date."""
        return self.started_at is not None or self.status == "cancelled"

    @property
    def is_partial(self) -> bool:
        """Whether `capacity_left` states a share above 0, as a number or as text such as "0.4" or "40%"."""
        share = self.capacity_left
        if share is None or isinstance(share, bool):
            return False
        try:
            return bool((float(share.strip(" %").replace(",", ".")) if isinstance(share, str) else share) > 0)
        except (TypeError, ValueError):
            return False

    @property
    def has_possible_ends(self) -> bool:
        return self.possible_ends is not None or self.ends_at_latest is not None

    @property
    def end(self) -> datetime | None:
        """The stated end of a dated outage, whichever field gives it."""
        if self.ends_at is None and self.started_at is not None and self.duration_days is not None:
            return self.started_at + timedelta(days=self.duration_days)
        return self.ends_at

    @field_serializer(*DATE_FIELDS, when_used="json-unless-none")
    def _as_stated(self, moment: datetime) -> datetime:
        return as_stated(moment)

    @field_validator("started_at", "ends_at", "duration_days", mode="wrap")
    @classmethod
    def _may_be_wrong_if_cancelled(cls, value: object, read: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        """A cancellation keeps the dates that can be read, as they belong to the content that a repeat must match."""
        if info.data.get("status") != "cancelled":
            return read(value)
        try:
            result = read(value)
        except ValidationError:
            return None
        return None if info.field_name == "started_at" and result and result.year > _LAST_YEAR else result

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if (
            self.material is None
            and self.supplier is None
            and self.source_id is None
            and self.line_id is None
            and not (self.status == "cancelled" and self.outage_id)
        ):
            raise FieldProblem("material", f"is missing. {NAMES_WHAT_IS_OUT}")
        if self.chain_id is None and self.supplier is None:
            raise FieldProblem("chain_id", "is missing. Only an event that names a supplier may leave it out.")
        if self.status == "cancelled":
            self._check_cancellation()
        elif self.started_at is None:
            self._check_paper_form()
        else:
            self._check_dated_form(self.started_at)
        return self

    def _check_paper_form(self) -> None:
        if self.ends_at is not None or self.duration_days is not None or self.status != "open":
            raise FieldProblem("started_at", "is missing. Every event of a dated outage states it, revisions too.")
        if self.duration_years is None:
            raise FieldProblem("duration_years", "is missing, and so is started_at. An outage needs one of the two.")

    def _check_cancellation(self) -> None:
        if self.started_at is not None:
            self._check_no_paper_fields()
        elif self.duration_years is not None:
            raise FieldProblem("started_at", "is missing. An outage in the paper's form cannot be cancelled.")
        elif self.outage_id is None:
            raise FieldProblem("outage_id", "is missing. A cancellation names the outage that it cancels.")

    def _check_no_paper_fields(self) -> None:
        for field in ("duration_years", "cycles_since_previous"):
            if (value := getattr(self, field)) is not None:
                raise FieldProblem(field, f"is {value}, but it belongs to the paper's form, and started_at is given.")

    def _check_dated_form(self, start: datetime) -> None:
        self._check_no_paper_fields()
        if start.year > _LAST_YEAR:
            raise FieldProblem("started_at", f"is {iso(start)}, too close to the end of the calendar.")
        if self.ends_at is None:
            return
        days = (self.ends_at - start) / timedelta(days=1)
        if days < 0:
            raise FieldProblem("ends_at", f"is {iso(self.ends_at)}, before started_at ({iso(start)}).")
        is_recent = self.reported_at is not None and abs(self.ends_at - self.reported_at).days < MAX_OUTAGE_DAYS
        if days > (MAX_DAYS_OPEN if is_recent else MAX_OUTAGE_DAYS):
            raise FieldProblem("ends_at", too_long(self.ends_at, days), over_limit=True)
        if self.duration_days is not None and abs(days - self.duration_days) * 86_400 > 1:
            raise FieldProblem(
                "duration_days", f"is {self.duration_days:g}, but ends_at is {days:g} days after the start. Give one."
            )


def too_long(ends_at: datetime, days: float) -> str:
    return f"is {iso(ends_at)}, {days:,.0f} days after the start. The limit is {MAX_OUTAGE_DAYS:,}."
