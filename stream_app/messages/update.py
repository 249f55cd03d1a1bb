"""The event that tells a network what is true at a moment."""

from datetime import datetime
from difflib import get_close_matches
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, create_model, field_serializer, model_validator

from stream_app.errors import shown
from stream_app.messages.fields import Id, Moment, Name, as_stated
from stream_app.messages.network import (
    Amount,
    Demand,
    Item,
    Line,
    Network,
    OpenOrder,
    Source,
    without_list_columns,
)
from stream_app.messages.network_checks import PARTS
from stream_app.messages.problems import FieldProblem

MODELS: dict[str, type[BaseModel]] = dict(zip(PARTS, (Item, Source, Line, Demand, OpenOrder), strict=True))
_LIKELY_A_TYPO = 0.7


class _Strict(BaseModel):
    """A field that was ignored for its spelling would leave the network wrong, and nobody would know."""

    model_config = ConfigDict(frozen=True, extra="forbid", serialize_by_alias=True)

    @field_serializer("from_", "until", "due", "arrives", "was_due", when_used="json-unless-none", check_fields=False)
    def _as_stated(self, moment: datetime) -> datetime:
        return as_stated(moment)


class Change(_Strict):
    id: Name

    @property
    def stated(self) -> dict[str, Any]:
        """By the names that users write. None resets a field."""
        fields = type(self).model_fields
        return {fields[name].alias or name: getattr(self, name) for name in fields if name in self.model_fields_set}


def _change_of(model: type[BaseModel], **further: Any) -> Any:
    fields: dict[str, Any] = {
        name: (field.rebuild_annotation() | None, Field(None, alias=field.alias, description=field.description))
        for name, field in model.model_fields.items()
        if name != "id"
    }
    description = "The fields that change. Null resets one, and a new id adds an entry."
    return create_model(
        f"{model.__name__}Change", __base__=Change, __module__=__name__, __doc__=description, **fields, **further
    )


if TYPE_CHECKING:
    ItemChange = Change
    SourceChange = Change
    LineChange = Change
    DemandChange = Change
    OpenOrderChange = Change
else:
    ItemChange, SourceChange, LineChange, DemandChange = map(_change_of, (Item, Source, Line, Demand))
    OpenOrderChange = _change_of(
        OpenOrder,
        received=(Amount | None, Field(None, description="Units that have come. They go from the order into stock.")),
    )


CHANGES = dict(zip(PARTS, (ItemChange, SourceChange, LineChange, DemandChange, OpenOrderChange), strict=True))


class Removals(_Strict):
    """The ids to drop from each list."""

    items: list[Name] = []
    sources: list[Name] = []
    lines: list[Name] = []
    demands: list[Name] = []
    open_orders: list[Name] = []


class UpdateEvent(BaseModel):
    """Moves a network on to a moment, and merges in what is true then."""

    model_config = ConfigDict(frozen=True)

    type: Literal["update"]
    event_id: Id
    chain_id: Id
    as_of: Moment = Field(description="When all that it states was true. It may not be before the last update's.")
    items: list[ItemChange] = []
    sources: list[SourceChange] = []
    lines: list[LineChange] = []
    demands: list[DemandChange] = []
    open_orders: Annotated[list[OpenOrderChange], BeforeValidator(without_list_columns)] = []
    remove: Removals = Removals()

    def changes(self, part: str) -> list[Change]:
        return list(getattr(self, part))

    def removals(self, part: str) -> list[str]:
        return list(getattr(self.remove, part))

    @field_serializer("as_of", when_used="json")
    def _as_stated(self, moment: datetime) -> datetime:
        return as_stated(moment)

    @model_validator(mode="before")
    @classmethod
    def _nothing_is_overlooked(cls, fields: Any) -> Any:
        """Like other events, it may carry fields of the sender's own. But not one that was meant for the network."""
        for name in fields if isinstance(fields, dict) else ():
            if name in cls.model_fields or not isinstance(name, str):
                continue
            if name in Network.model_fields:
                raise FieldProblem(name, "is not for an update to change. Publish the whole network again.")
            meant = get_close_matches(name.lower(), [*PARTS, "remove"], 1, _LIKELY_A_TYPO)
            if meant and isinstance(fields[name], list | dict):
                raise FieldProblem(meant[0], f"is spelled {shown(name)}, and would be ignored.")
        return fields

    @model_validator(mode="after")
    def _names_each_id_once(self) -> Self:
        for part in PARTS:
            seen, removed = set(), set(self.removals(part))
            for index, change in enumerate(self.changes(part)):
                if change.id in seen or change.id in removed:
                    fault = "is removed too" if change.id in removed else "stands twice in the update"
                    raise FieldProblem(f"{part}[{index}].id", f"is {shown(change.id)}, which {fault}.")
                seen.add(change.id)
        return self
