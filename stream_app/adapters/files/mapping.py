"""A mapping file, which says how a monitor's own export stands for outage events."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from stream_app.adapters.files.documents import parse_document, read_bytes
from stream_app.adapters.files.options import ReadOptions
from stream_app.adapters.files.rows import Unreadable, as_name, is_placeholder, squashed, trimmed
from stream_app.errors import Rejected, shown
from stream_app.messages.connect import DELETED
from stream_app.messages.fields import Status, composed
from stream_app.messages.outage import OutageEvent
from stream_app.messages.problems import FieldProblem, as_rejection

IGNORE = "ignore"
"""The status of a record that is no outage."""
_FIELDS = [name for name in OutageEvent.model_fields if name != "type"]
_STATUSES = (*get_args(Status), IGNORE)


class FieldOrigin(BaseModel):
    """Where one field of an event comes from."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    first_of: list[str] = []
    join: list[str] = []
    separator: str = Field(" ", alias="with")
    value: str | float | None = None

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, stated: object) -> object:
        if isinstance(stated, dict) and len(stated.keys() - {"with"}) == 1:
            return stated
        if not isinstance(stated, str | list):
            raise ValueError("It must be a column, a list of columns, {join: [columns]} or {value: text}.")
        return {"first_of": [stated] if isinstance(stated, str) else stated}

    @property
    def columns(self) -> list[str]:
        return self.first_of or self.join

    def read(self, cell_of: Callable[[str], object]) -> object:
        cells = [cell for cell in map(cell_of, self.columns) if cell is not None]
        if self.join and cells:
            return next(
                (cell for cell in cells if isinstance(cell, Unreadable)), self.separator.join(map(as_name, cells))
            )
        # Only the reader of the field knows whether "NA" is a name, so a placeholder stands if nothing follows it.
        return next((cell for cell in cells if not is_placeholder(cell)), cells[0] if cells else self.value)


class Mapping(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    records: str | None = None
    """In a JSON document, the path to the list of records, with a dot between its steps."""
    fields: dict[str, FieldOrigin] = {}
    values: dict[str, dict[str, str]] = {}
    """For each field, the monitor's words and what they stand for."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        for section, names in (("fields", self.fields), ("values", self.values)):
            if unknown := next((name for name in names if name not in _FIELDS), None):
                raise FieldProblem(section, f"names {shown(unknown)}, but events have only {', '.join(_FIELDS)}.")
        for word, status in self.values.get("status", {}).items():
            if status not in _STATUSES:
                problem = f"makes {shown(word)} {shown(status)}. It must be one of {', '.join(_STATUSES)}."
                raise FieldProblem("values.status", problem)
        return self

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(column for source in self.fields.values() for column in source.columns))

    def fields_of(self, record: dict[str, Any]) -> dict[str, Any]:
        """For a JSON record. A field that the mapping does not name is read under its own name."""
        own = {name: record.get(name) for name in _FIELDS}
        mapped = {name: source.read(lambda path: _at(record, path)) for name, source in self.fields.items()}
        mapped |= {"status": "cancelled"} if record.get(DELETED) == "true" else {}
        return {name: cell for name, value in (own | mapped).items() if (cell := trimmed(value)) is not None}

    def translated(self, field: str, value: object) -> object:
        """Raises `Rejected` for a status that is neither listed nor one of ours."""
        words = self.values.get(field)
        if not words or value is None:
            return value
        text = as_name(value)
        if field != "status":
            return words.get(text, words.get(composed(text), value))
        for word, status in (*words.items(), *zip(_STATUSES[:-1], _STATUSES, strict=False)):
            if (squashed(word) or word) == (squashed(text) or text):
                return status
        if is_placeholder(value):
            return value
        raise Rejected("invalid_field", f"status is {shown(value)}, which the mapping's values do not list.", "status")


def read_mapping(path: Path, options: ReadOptions) -> Mapping:
    """Raises `Rejected` for a mapping that is wrong, and `ReplanError` for a file that cannot be opened."""
    try:
        try:
            return Mapping.model_validate(parse_document(read_bytes(path), path, options))
        except ValidationError as error:
            raise as_rejection(error) from None
    except Rejected as rejection:
        raise Rejected(rejection.code, f"{path}: {rejection}", rejection.field) from None


def _at(record: object, path: str) -> object:
    """The value at a path such as `part.numbers.0`. A name that holds a dot itself goes first."""
    if isinstance(record, dict) and path in record:
        return trimmed(record[path])
    step, dot, rest = path.partition(".")
    if isinstance(record, list):
        inner = record[int(step)] if step.isdecimal() and int(step) < len(record) else None
    else:
        inner = record.get(step) if isinstance(record, dict) else None
    return _at(inner, rest) if dot else trimmed(inner)
