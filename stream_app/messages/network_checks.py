"""The rules of a network that span several fields.

They read plain rows and pass over whatever has the wrong type, so that they can also run on a file with other errors.
"""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any, NamedTuple, Self

from pydantic import TypeAdapter

from stream_app.errors import shown
from stream_app.limits import MAX_NETWORK_CELLS, MAX_NETWORK_INPUT_CELLS, MAX_OUTAGE_DAYS
from stream_app.messages.fields import Moment, composed, iso
from stream_app.messages.problems import FieldProblem
from stream_app.model.network.loops import making_from_nothing
from stream_app.model.network.solver import NotSolved

PARTS = ("items", "sources", "lines", "demands", "open_orders")
_PROBLEMS_SHOWN = 3
_MOMENT = TypeAdapter(Moment)
_Rows = dict[str, list[Mapping[str, Any]]]


class NetworkProblem(NamedTuple):
    part: str | None
    """One of `PARTS`, or None for a field at the top."""
    row: int | None
    """The index within the part, from 0."""
    field: str | None
    problem: str
    """The rest of a sentence that begins with the field's name."""
    key: str | None = None
    """Within `inputs` or `lines`, the item or line to blame."""
    over_limit: bool = False

    @classmethod
    def at(cls, location: tuple[int | str, ...], problem: str) -> Self:
        match location:
            case (str(part), int(row), "inputs" | "lines" as field, key, *_):
                return cls(part, row, str(field), problem, str(key))
            case (str(part), int(row), *rest):
                return cls(part, row, str(rest[0]) if rest else None, problem)
        return cls(None, None, str(location[0]) if location else None, problem)

    @property
    def place(self) -> str:
        """Such as `sources[2].inputs.flour`."""
        row = self.part and f"{self.part}[{self.row}]"
        key = self.key if self.key is None or (self.key.isprintable() and len(self.key) <= 80) else shown(self.key)
        return ".".join(step for step in (row, self.field, key) if step)

    def __str__(self) -> str:
        return f"{self.place} {self.problem}".lstrip()


class Problems(FieldProblem):
    """Reads as the first few problems, and holds them all."""

    def __init__(self, problems: list[NetworkProblem]) -> None:
        first, *others = problems[:_PROBLEMS_SHOWN]
        text = " ".join([first.problem, *map(str, others)])
        if len(problems) > _PROBLEMS_SHOWN:
            text += f" There are {len(problems) - _PROBLEMS_SHOWN} more problems."
        super().__init__(first.place, text, over_limit=first.over_limit)
        self.problems = problems


def problems_between_fields(network: Mapping[str, Any]) -> list[NetworkProblem]:
    rows: _Rows = {
        part: [row if isinstance(row, dict) else {} for row in listed] if isinstance(listed, list) else []
        for part, listed in ((part, network.get(part)) for part in PARTS)
    }
    return list(_too_large(network, rows)) or [
        *_repeated_ids(rows),
        *_unknown_names(rows),
        *_half_stated_lines(rows),
        *_unclear_demands(rows),
        *_ends_before_starts(rows),
        *_gaining_loops(rows),
    ]


def _too_large(network: Mapping[str, Any], rows: _Rows) -> Iterator[NetworkProblem]:
    periods, period_days, as_of = network.get("periods"), network.get("period_days", 1), network.get("as_of")
    if not isinstance(periods, int) or not isinstance(period_days, int):
        return
    parts = sum(len(rows[part]) for part in ("items", "sources", "lines", "demands"))
    inputs = sum(len(_named(source)) for source in rows["sources"])
    for count, what, limit in (
        (period_days, "days in each", MAX_OUTAGE_DAYS),
        (parts, "items, sources, lines and demands", MAX_NETWORK_CELLS),
        (inputs, "inputs", MAX_NETWORK_INPUT_CELLS),
    ):
        if count * periods > limit:
            problem = (
                f"is {shown(periods)}, with {shown(count)} {what}. The limit for the two multiplied is {limit:,}. "
                f"Use fewer{'' if limit == MAX_OUTAGE_DAYS else ', longer'} periods."
            )
            yield NetworkProblem(None, None, "periods", problem, over_limit=True)
    if isinstance(as_of, datetime) and not 30 < as_of.year < datetime.max.year - 30:
        yield NetworkProblem(None, None, "as_of", f"is {iso(as_of)}, too close to an end of the calendar.")


def _repeated_ids(rows: _Rows) -> Iterator[NetworkProblem]:
    for part in PARTS:
        seen = set()
        for index, row in enumerate(rows[part]):
            if (name := _name(row, "id")) is not None and name in seen:
                yield NetworkProblem(part, index, "id", f"is {shown(name)}, which is taken. Each id must be unique.")
            seen.add(name)


def _unknown_names(rows: _Rows) -> Iterator[NetworkProblem]:
    ids = {part: {_name(row, "id") for row in rows[part]} for part in ("items", "lines", "sources")}
    for part, field in (("sources", "item"), ("sources", "line"), ("demands", "item"), ("open_orders", "source")):
        for index, row in enumerate(rows[part]):
            if (name := _name(row, field)) is not None and name not in ids[f"{field}s"]:
                problem = f"is {shown(name)}{_within(row)}, but no {field} has that id."
                yield NetworkProblem(part, index, field, problem)
    for index, source in enumerate(rows["sources"]):
        for field, kind in (("inputs", "item"), ("lines", "line")):
            for name in _named(source, field):
                if isinstance(name, str) and name not in ids[f"{kind}s"] and composed(name) not in ids[f"{kind}s"]:
                    problem = f"names {shown(name)}{_within(source)}, but no {kind} has that id."
                    yield NetworkProblem("sources", index, field, problem, name)


def _half_stated_lines(rows: _Rows) -> Iterator[NetworkProblem]:
    for index, source in enumerate(rows["sources"]):
        if source.get("line") is not None and source.get("hours_per_unit") is None:
            problem = f"is missing{_within(source)}. A source on a line says how many hours a unit takes."
            yield NetworkProblem("sources", index, "hours_per_unit", problem)
        if source.get("line") is None and source.get("hours_per_unit"):
            yield NetworkProblem("sources", index, "line", f"is missing{_within(source)}, but hours_per_unit is given.")
        if source.get("line") is not None and source.get("lines"):
            yield NetworkProblem("sources", index, "lines", f"is given{_within(source)} with line. Give one of them.")
        if source.get("setup_hours") and source.get("line") is None and not source.get("lines"):
            yield NetworkProblem("sources", index, "setup_hours", f"is given{_within(source)}, which has no line.")


def _unclear_demands(rows: _Rows) -> Iterator[NetworkProblem]:
    either = "A demand has either per_day, with an optional from and until, or quantity and due."
    for index, demand in enumerate(rows["demands"]):
        given = [field for field in ("per_day", "quantity", "due", "from", "until") if demand.get(field) is not None]
        is_rate = "per_day" in given or not {"quantity", "due"} & {*given}
        needed, optional = (("per_day",), ("from", "until")) if is_rate else (("quantity", "due"), ())
        for field in needed:
            if demand and field not in given:
                yield NetworkProblem("demands", index, field, f"is missing{_within(demand)}. {either}")
        for field in given:
            if field not in needed + optional:
                yield NetworkProblem("demands", index, field, f"is given{_within(demand)} with {given[0]}. {either}")


def _ends_before_starts(rows: _Rows) -> Iterator[NetworkProblem]:
    for part in ("sources", "demands"):
        for index, row in enumerate(rows[part]):
            start, end = _moment(row.get("from")), _moment(row.get("until"))
            if start is not None and end is not None and end < start:
                yield NetworkProblem(part, index, "until", f"is {iso(end)}{_within(row)}, which is before from.")


def _gaining_loops(rows: _Rows) -> Iterator[NetworkProblem]:
    sources = rows["sources"]
    recipes = [
        (_name(source, "item") or "", {composed(name): amount for name, amount in _named(source).items()})
        if all(isinstance(amount, int | float) and 0 < amount < 1e15 for amount in _named(source).values())
        else ("", {})
        for source in sources
    ]
    try:
        loop = making_from_nothing(recipes)
    except NotSolved as error:
        problem = f"form a loop that cannot be checked for material from nothing: the solver {error}."
        yield NetworkProblem(None, None, "sources", problem)
        return
    if loop:
        names = shown([sources[position].get("id") for position in loop])
        problem = f"is part of a loop that makes material from nothing: the sources {names} yield more than they take."
        yield NetworkProblem("sources", loop[0], "inputs", problem)


def _name(row: Mapping[str, Any], field: str) -> str | None:
    name = row.get(field)
    return composed(name) if isinstance(name, str) else None


def _named(source: Mapping[str, Any], field: str = "inputs") -> Mapping[Any, Any]:
    amounts = source.get(field)
    return amounts if isinstance(amounts, dict) else {}


def _moment(value: object) -> datetime | None:
    try:
        return _MOMENT.validate_python(value) if value is not None else None
    except ValueError:
        return None


def _within(row: Mapping[str, Any]) -> str:
    return f" in {shown(row['id'])}" if "id" in row else ""
