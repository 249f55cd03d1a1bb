"""A network as users describe it: items, the sources that make or buy them, lines, demands and open orders."""

from datetime import date, datetime, time
from typing import Annotated, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)
from pydantic_core import PydanticUseDefault

from stream_app.errors import Rejected
from stream_app.limits import (
    MAX_CLOSED_DAYS,
    MAX_NETWORK_AMOUNT,
    MAX_NETWORK_PARTS,
    MAX_OPEN_ORDERS,
    MAX_OUTAGE_DAYS,
    MAX_PERIODS,
)
from stream_app.messages.estimates import EstimateErrors
from stream_app.messages.fields import WHOLE_FLOATS_TOO, Day, Id, Moment, Name, Number, Zone, in_zone, states_no_zone
from stream_app.messages.network_checks import PARTS, NetworkProblem, Problems, problems_between_fields
from stream_app.messages.problems import as_rejection, describe

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def _as_closed_day(value: object) -> str:
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    text = value.isoformat() if isinstance(value, date) else value
    if isinstance(text, str):
        text = text.strip().lower()
        for weekday in WEEKDAYS:
            if len(text) >= 3 and weekday.startswith(text):
                return weekday
        try:
            return date.fromisoformat(text).isoformat()
        except ValueError:
            pass
    raise ValueError("It must be a weekday, such as saturday or sat, or a date, such as 2026-04-03.")


Amount = Annotated[Number, Field(ge=0, le=MAX_NETWORK_AMOUNT)]
PositiveAmount = Annotated[Number, Field(gt=0, le=MAX_NETWORK_AMOUNT)]
Days = Annotated[Number, Field(ge=0, le=MAX_OUTAGE_DAYS)]
ClosedDays = Annotated[
    list[Annotated[str, BeforeValidator(_as_closed_day)]],
    Field(max_length=MAX_CLOSED_DAYS, description="Weekdays and dates on which nothing starts."),
]


def _else_as_if_absent(value: object, read: ValidatorFunctionWrapHandler, info: ValidationInfo) -> object:
    try:
        return read(value)
    except ValidationError:
        if info.context is not IN_AN_EVENT:
            raise
        raise PydanticUseDefault from None


IN_AN_EVENT = object()
"""The context in which events are validated."""
_ELSE_AS_IF_ABSENT = WrapValidator(_else_as_if_absent)
"""For a field that 0.2 did not know. Its events could hold anything under that name, and must still be accepted."""
_AS_IF_ABSENT: dict[tuple[str | None, str | None], dict[str, object]] = {
    ("sources", "lines"): {"lines": {}},
    ("sources", "setup_hours"): {"setup_hours": 0.0},
    ("sources", "until"): {"from_": None, "until": None},
}
"""The same, where such a field does not fit the others."""


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", serialize_by_alias=True)


class Item(_Part):
    """Something that is kept in stock. One part at two sites is two items."""

    id: Name
    stock: Amount = Field(0.0, description="Units on hand at as_of.")
    safety_stock: Amount = Field(0.0, description="The stock that the plan tries to keep.")
    value: Amount | None = Field(None, description="Per unit. Default: its cheapest cost, with that of its inputs.")
    holding_cost: Amount | None = Field(None, description="Per unit and year. Default: a fifth of value.")
    shortfall_cost: Amount | None = Field(
        None, description="Per unit missing from safety_stock and year. Default: twice holding_cost."
    )


class Source(_Part):
    """One way to get an item: bought, made from inputs, or moved from another site."""

    id: Name
    item: Name = Field(description="The item that it yields.")
    supplier: Name | None = Field(None, description="The name by which outages report it.")
    inputs: dict[Name, PositiveAmount] = Field({}, description="Units of each item that one unit takes.")
    line: Name | None = Field(None, description="The line whose hours it takes.")
    hours_per_unit: Amount | None = Field(None, description="Of that line.")
    lines: Annotated[dict[Name, Amount], _ELSE_AS_IF_ABSENT] = Field(
        {}, description="In place of line and hours_per_unit: the hours that one unit takes of each of several lines."
    )
    lead_time_days: Days = Field(0.0, description="From the start of an order to its arrival.")
    unit_cost: Amount = Field(0.0, description="Per unit, without the cost of its inputs.")
    capacity_per_day: Amount | None = Field(None, description="Units that can start in a day. Default: no limit.")
    in_transit: Amount = Field(0.0, description="Units under way at as_of, which arrive evenly over the lead time.")
    minimum_order: Amount = Field(0.0, description="An order is for nothing, or for at least this.")
    order_multiple: Amount = Field(0.0, description="Orders are whole multiples of this. 1 means whole units.")
    closed_on: ClosedDays = []
    from_: Annotated[Moment | None, _ELSE_AS_IF_ABSENT] = Field(
        None, alias="from", description="It starts no order before this date."
    )
    until: Annotated[Moment | None, _ELSE_AS_IF_ABSENT] = Field(None, description="Nor on or after this one.")
    order_cost: Annotated[Amount, _ELSE_AS_IF_ABSENT] = Field(
        0.0, description="Paid in each period in which it starts anything: for ordering, or for setting up."
    )
    setup_hours: Annotated[Amount, _ELSE_AS_IF_ABSENT] = Field(
        0.0, description="Taken from each of its lines, in each period in which it starts anything."
    )

    @property
    def routing(self) -> dict[str, float]:
        """Hours per unit by line, whichever fields give them."""
        return self.lines if self.line is None else {self.line: self.hours_per_unit or 0.0}

    @property
    def first_line(self) -> str | None:
        return next(iter(self.routing), None)

    def cost_of(self, quantity: float) -> float:
        """Of one period's order."""
        return quantity * self.unit_cost + self.order_cost * (quantity > 0)


class Line(_Part):
    """A machine or a crew whose hours several sources share."""

    id: Name
    hours_per_day: Amount = Field(description="Hours of work that can start in a day.")
    closed_on: ClosedDays = []


class Demand(_Part):
    """What a customer wants: either a rate (`per_day`), or one `quantity` that is `due` on a date."""

    id: Name
    item: Name = Field(description="The item that is wanted.")
    customer: Name | None = Field(None, description="Who wants it. Default: the demand's id.")
    per_day: Amount | None = Field(None, description="Units a day.")
    from_: Moment | None = Field(None, alias="from", description="When per_day begins. Default: as_of.")
    until: Moment | None = Field(None, description="When per_day ends. A date alone means the start of that day.")
    quantity: Amount | None = Field(None, description="Units that are wanted once.")
    due: Moment | None = Field(None, description="When quantity is wanted.")
    lost_sale_cost: Amount | None = Field(
        None, description="Per unit lost, price included. Default: 100 times the item's dearest cost."
    )
    back_order_cost: Amount | None = Field(None, description="Per unit and year of waiting. Default: lost_sale_cost.")
    max_wait_days: Amount | None = Field(None, description="After this long, demand is lost. Default: no limit.")
    waiting: Annotated[Amount | None, _ELSE_AS_IF_ABSENT] = Field(
        None, description="Units that are overdue at as_of: besides a rate, or within a quantity. Default: as planned."
    )


class OpenOrder(_Part):
    """An order that is placed and paid for. No plan moves it."""

    id: Name
    source: Name = Field(description="The source that it was placed with.")
    quantity: Amount = Field(description="Units.")
    arrives: Moment = Field(description="When it is expected.")
    under_way: Annotated[bool, _ELSE_AS_IF_ABSENT] = Field(
        False, description="It has left, so it takes nothing more and no outage holds it back. Default: by its dates."
    )
    order_on: Annotated[Day | None, _ELSE_AS_IF_ABSENT] = Field(
        None,
        description="Of an order that a plan proposed: the day on which it starts. Quantity 0 refuses it.",
    )
    was_due: Annotated[Moment | None, _ELSE_AS_IF_ABSENT] = Field(
        None, description="Of an order that was held back: the date that it had before."
    )


ONLY_IN_THE_ORDER_LIST = frozenset({"arrives_on", "supplier", "item", "cost", "source_id", "line_id", "plan_version"})


def without_list_columns(rows: object) -> object:
    """So that the list of proposed orders can be pasted among the open ones."""
    if not isinstance(rows, list):
        return rows
    return [
        {name: value for name, value in row.items() if name not in ONLY_IN_THE_ORDER_LIST}
        if isinstance(row, dict) and "plan_version" in row
        else row
        for row in rows
    ]


class Network(_Part):
    """A supply chain of any number of tiers and products, planned over periods."""

    chain_id: Id
    as_of: Moment = Field(description="When period 0 starts and stock was counted.")
    period_days: Annotated[int, Field(strict=True, ge=1, le=366), WHOLE_FLOATS_TOO] = Field(
        1, description="The length of a period, in whole days."
    )
    periods: Annotated[int, Field(strict=True, ge=1, le=MAX_PERIODS), WHOLE_FLOATS_TOO] = Field(
        description="How many periods are planned."
    )
    assumed_outage_days: Number = Field(7.0, gt=0, le=MAX_OUTAGE_DAYS, description="Length of an outage with no end.")
    timezone: Annotated[Zone | None, _ELSE_AS_IF_ABSENT] = Field(
        None, description="Of its days and weekdays, and of times that state none, such as Europe/Berlin. Default: UTC."
    )
    estimate_errors: Annotated[EstimateErrors | None, _ELSE_AS_IF_ABSENT] = Field(
        None, description="What `replan learn LOG --format json` prints. With it, every open outage is hedged."
    )
    items: list[Item] = Field(min_length=1, max_length=MAX_NETWORK_PARTS)
    sources: list[Source] = Field([], max_length=2 * MAX_NETWORK_PARTS)
    lines: list[Line] = Field([], max_length=MAX_NETWORK_PARTS)
    demands: list[Demand] = Field([], max_length=2 * MAX_NETWORK_PARTS)
    open_orders: Annotated[list[OpenOrder], BeforeValidator(without_list_columns)] = Field(
        [], max_length=MAX_OPEN_ORDERS
    )

    @property
    def suppliers(self) -> list[str]:
        return sorted({source.supplier for source in self.sources if source.supplier is not None})

    @model_validator(mode="after")
    def _is_whole(self, info: ValidationInfo) -> Self:
        if self.timezone is not None:
            vars(self).update(vars(_in_zone(self, self.timezone)))
            for part in ("sources", "demands", "open_orders"):
                vars(self)[part] = [_in_zone(row, self.timezone) for row in getattr(self, part)]
        fields = vars(self) | {part: [vars(row) for row in getattr(self, part)] for part in PARTS}
        for part in ("sources", "demands"):
            fields[part] = [row | {"from": row["from_"]} for row in fields[part]]
        problems = problems_between_fields(fields)
        for problem in problems:
            absent = _AS_IF_ABSENT.get((problem.part, problem.field)) if info.context is IN_AN_EVENT else None
            if absent is None or problem.row is None:
                raise Problems(problems)
            self.sources[problem.row] = self.sources[problem.row].model_copy(update=absent)
        return self


def _in_zone(part: _Part, zone: str) -> _Part:
    moments = {
        name: value for name, value in vars(part).items() if isinstance(value, datetime) and states_no_zone(value)
    }
    return (
        part.model_copy(update={name: in_zone(moment, zone) for name, moment in moments.items()}) if moments else part
    )


def parse_network(data: object) -> Network:
    """Check a network as a file gives it, where an unknown field is an error. Raises `Rejected`."""
    try:
        return Network.model_validate(data)
    except ValidationError as error:
        raise rejection_with_id(error, data) from None


def network_problems(data: object) -> list[NetworkProblem]:
    """Everything that `parse_network` would refuse, where it names only the first few."""
    try:
        Network.model_validate(data)
    except ValidationError as error:
        details = error.errors(include_url=False)
        if isinstance(cause := details[0].get("ctx", {}).get("error"), Problems):
            return cause.problems
        found = []
        for detail in details:
            path, sentence = describe(detail)
            found.append(NetworkProblem.at(detail["loc"], sentence.removeprefix(f"{path} ")))
        blamed = {problem.place for problem in found}
        others = problems_between_fields(data) if isinstance(data, dict) else []
        return found + [problem for problem in others if problem.place not in blamed]
    return []


def rejection_with_id(error: ValidationError, data: object) -> Rejected:
    """Nobody counts to sources[1317], so say which id that is."""
    rejection = as_rejection(error)
    match error.errors()[0]["loc"], data:
        case (str(part), int(index), _, *_), dict(fields) if isinstance(fields.get(part), list):
            row = fields[part][index]
            if isinstance(row, dict) and isinstance(name := row.get("id"), str) and name.isprintable():
                reason = f"{rejection.reason} {part}[{index}] has the id {name[:80]!r}."
                return Rejected(rejection.code, reason, rejection.field)
    return rejection
