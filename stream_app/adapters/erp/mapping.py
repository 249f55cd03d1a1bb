"""A network's mapping, which says where each of its tables is in an ERP's exports or database."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from stream_app.adapters.files.documents import parse_document
from stream_app.adapters.files.mapping import FieldOrigin
from stream_app.adapters.files.network_tables import READ_LAYOUT, SETTINGS
from stream_app.adapters.files.options import ReadOptions
from stream_app.errors import Rejected, shown
from stream_app.messages.problems import FieldProblem, as_rejection

SHIPPED = ("erpnext", "frepple", "odoo")
_ONE_OR_SEVERAL = BeforeValidator(lambda stated: stated if isinstance(stated, list) else [stated])
Names = Annotated[list[str], _ONE_OR_SEVERAL]


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)


class Column(FieldOrigin):
    """As a field of a log's mapping. Several headings may also be the names that different exports give one column."""

    first_of: Names = Field([], alias="column")
    unit: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, stated: object) -> object:
        if not isinstance(stated, dict):
            return {"column": stated}
        if len(stated.keys() & {"column", "join", "value"}) != 1:
            raise ValueError("It must have one of column, join and value.")
        return stated


class Origin(_Section):
    """Where rows come from, and which of them count."""

    file: str | None = None
    sheet: Names = []
    query: str | None = None
    columns: dict[str, Column] = {}
    where: dict[str, Names] = {}
    unless: dict[str, Names] = {}
    repeat: Names = []
    """A row that lacks the first of these columns continues the row above, and takes them all from it."""
    optional: bool = False
    may_lack: Names = []

    @model_validator(mode="after")
    def _names_one_origin(self) -> Self:
        if (self.query is None) == (self.file is None and not self.sheet):
            raise ValueError("It must have either a query, or a file or sheet.")
        for section in ("repeat", "may_lack"):
            if unknown := set(getattr(self, section)) - self.columns.keys():
                raise FieldProblem(section, f"names {shown(min(unknown))}, which is none of its columns.")
        return self


class Helper(Origin):
    """A table for queries over files. Its columns are text, but for these."""

    numbers: Names = []
    days: Names = []


class NetworkMapping(_Section):
    like: str | None = None
    files: str = "."
    database: str | None = None
    password_from: str | None = None
    settings: dict[str, Any] = {}
    helpers: dict[str, Helper] = {}
    tables: dict[str, Annotated[list[Origin], _ONE_OR_SEVERAL]] = {}
    left_out: dict[str, str | None] = {}
    """What the network lacks, each with a query for the names concerned. If that finds none, nothing is said."""
    refused: dict[str, str] = {}
    """Likewise, for what must not be passed over. If a query finds anything, the read fails."""

    @model_validator(mode="after")
    def _names_what_networks_have(self) -> Self:
        named = [("settings", self.settings, SETTINGS), ("tables", self.tables, list(READ_LAYOUT))]
        for table in self.tables.keys() & READ_LAYOUT.keys():
            named += [(f"tables.{table}.columns", origin.columns, READ_LAYOUT[table]) for origin in self.tables[table]]
        for section, names, known in named:
            if unknown := next((name for name in names if name not in known), None):
                raise FieldProblem(section, f"names {shown(unknown)}, but there are only {', '.join(known)}.")
        if self.database is not None and self.helpers:
            raise FieldProblem("helpers", "are for queries over files. With a database, queries run there.")
        return self


def is_mapping(document: object) -> bool:
    return isinstance(document, dict) and bool({"tables", "like"} & document.keys())


def parse_mapping(document: Any) -> NetworkMapping:
    """On top of the shipped one that it is `like`. Raises `Rejected`."""
    if (like := document.get("like")) is not None:
        if like not in SHIPPED:
            raise Rejected("invalid_field", f"like is {shown(like)}. It must be one of {', '.join(SHIPPED)}.", "like")
        content = (files("stream_app") / "data" / "mappings" / f"{like}.yaml").read_bytes()
        shipped: Any = parse_document(content, Path(f"{like}.yaml"), ReadOptions())
        merged = {
            name: shipped[name] | own for name, own in document.items() if name in shipped and isinstance(own, dict)
        }
        document = shipped | document | merged
    try:
        return NetworkMapping.model_validate(document)
    except ValidationError as error:
        raise as_rejection(error) from None
