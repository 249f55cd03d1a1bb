"""Which column of a log's table holds which field of an event."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import Any

from stream_app.adapters.files.mapping import Mapping
from stream_app.adapters.files.options import ReadOptions
from stream_app.adapters.files.rows import Unreadable, is_placeholder, squashed, trimmed
from stream_app.errors import Rejected, ReplanError, shown
from stream_app.messages.dates import NUMERIC_DATE, DateParser
from stream_app.messages.outage import OutageEvent

CERTAIN = 100
"""The least score of a row that is the header for certain."""
_FOR_NETWORKS = ("source_id", "line_id", "capacity_left", "network", "possible_ends", "ends_at_latest")
"""A log of a paper's chain may have columns of these names that mean something else, so they decide nothing."""
_FIELDS = {squashed(name): name for name in (*OutageEvent.model_fields, "chain", "network")}

_WHEN = r"(date|time|datetime|timestamp|at|on|day)?(utc)?"
_KIND = r"(outage|shortage|disruption|actual|estimated|est|expected|anticipated|planned|projected)?"
_SYNONYMS = {
    "event_id": r"id|event|(event|alert|message)(id|no|number)",
    "material": r"(rawmaterial|material|part|item|component|article|sku)(id|no|number|code|name)?",
    "supplier": r"(supplier|vendor)(id|no|number|code|name)?",
    "started_at": rf"{_KIND}(start|starts|started|begin|begins|began){_WHEN}|(date|valid|out|down)?(from|since)(date)?"
    r"|datestarted",
    "ends_at": rf"{_KIND}(end|ends|ended|finish|recovery|resolution){_WHEN}|(date|valid|out|down)?(to|until)(date)?"
    r"|eta|(resolved|restored)(at|on|date)|date(ended|resolved)",
    "duration_days": rf"{_KIND}(duration|length)?(in)?days|daysout",
    "reported_at": rf"(last)?(reported|updated){_WHEN}|(report|update)(date|time)|date(reported|updated)|lastupdate",
    "status": r"(outage|event|shortage|disruption)status",
}
_SUBJECTS = ("material", "supplier")
_ENDS = ("ends_at", "duration_days", "duration_years")
_NEEDLESS_BESIDE = {
    "material": _SUBJECTS,
    "supplier": _SUBJECTS,
    "started_at": ("started_at", "duration_years"),
    "ends_at": _ENDS,
    "duration_days": _ENDS,
}
"""A synonym counts only in a table that lacks the field, and has no other way of saying the same."""

_HINTS_AT_AN_END = re.compile(
    r"\b(end|until|till|through|eta\b|finish|resol|restor|recover|resum|reopen|back\b|bis\b|fin\b|to$)"
)
_HINTS_AT_ANOTHER_END = re.compile(r"\b(contract|quarter|week|month|year|fiscal|period|warranty|licen[cs]e)")
_HINTS_AT_A_LENGTH = re.compile(rf"{_KIND}(duration|length|dauer)?(in)?(hours|hrs|h|days|d|weeks|wks|months)?(out)?")
_HINTS_AT_A_STATUS = re.compile(r"stat(us|e)")
_CHANGES_THE_PLAN = ("cancelled", "canceled")
_WAY_OUT = "Rename the column, or say what it holds with --mapping."


def header_score(cells: Sequence[Any], mapping: Mapping | None) -> int:
    """Two of the fields' own names make a header for certain. Synonyms count only where there is no such row."""
    headings = set(map(squashed, cells)) - {""}
    fields = {_FIELDS[heading] for heading in headings & _FIELDS.keys()}
    certain = len(fields.difference(_FOR_NETWORKS))
    if mapping is not None:
        certain += len(headings & set(map(squashed, mapping.columns)))
    if certain >= 2:
        return CERTAIN * certain
    likely = len(fields | {field for heading in headings if (field := _synonym_of(heading))})
    return likely if likely >= 3 else 0


class Columns:
    def __init__(self, header: Sequence[Any], name: str, options: ReadOptions) -> None:
        """Raises `ReplanError` for a header that leaves in doubt which column holds a field."""
        self._name = name
        self._mapping = options.mapping or Mapping()
        self._derives_ids = options.mapping is not None and "event_id" not in options.mapping.fields
        self._header = [None if isinstance(cell, Unreadable) else trimmed(cell) for cell in header]
        self._headings = list(map(squashed, self._header))
        self._mapped = {column: self._position_of(column) for column in self._mapping.columns}
        self._positions: dict[str, int] = {}
        self._find_own_names()
        for field, position in self._synonyms().items():
            self._positions[field] = position
            options.notify(f"{name}: reading the column {shown(self._header[position])} as {field}.")

        ignored = [position for position in self._unused() if self._header[position] is not None]
        if ignored:
            options.notify(f"{name}: ignoring the columns {', '.join(shown(self._header[at]) for at in ignored)}.")
        self._maybe_ends = [at for at in ignored if _hints_at_an_end(self._header[at])]
        self._maybe_lengths = [at for at in ignored if self._headings[at] and _is_length(self._headings[at])]
        self._maybe_statuses = [at for at in ignored if _HINTS_AT_A_STATUS.search(self._headings[at])]

    def __len__(self) -> int:
        return len(self._header)

    def __contains__(self, field: str) -> bool:
        return field in self._positions or field in self._mapping.fields

    def is_header(self, cells: Sequence[Any]) -> bool:
        """Files that were joined, and reports with pages, repeat their header."""
        used = (*self._positions.values(), *self._mapped.values())
        return all(squashed(_cell(cells, position)) == self._headings[position] for position in used)

    def check_complete(self) -> None:
        """Raises `ReplanError` if no row could be an event, which is better said once than for each row."""
        if "chain" in self or "network" in self:
            return
        may_cancel = "status" in self and "outage_id" in self
        ids = ("outage_id", "event_id") if self._derives_ids else ("event_id",)
        needs = {
            ids[0]: ids,
            "material or supplier": () if may_cancel else (*_SUBJECTS, "source_id", "line_id"),
            "started_at": () if may_cancel else ("started_at", "duration_years"),
        }
        if missing := [need for need, fields in needs.items() if fields and not any(map(self.__contains__, fields))]:
            raise ReplanError(
                f"{self._name} has no column for {', nor for '.join(missing)}. {self._listed()} "
                "Name them as events do, or say what they hold with --mapping."
            )

    def fields(self, cells: Sequence[Any]) -> dict[str, Any] | Rejected:
        found = {field: _cell(cells, position) for field, position in self._positions.items()}
        for field, source in self._mapping.fields.items():
            found[field] = source.read(lambda column: _cell(cells, self._mapped[column]))
        fields = {field: cell for field, cell in found.items() if cell is not None}
        return self._overlooked(fields, cells) or fields

    def _overlooked(self, fields: dict[str, Any], cells: Sequence[Any]) -> Rejected | None:
        """A missing end or status has a default, so a row that has one in an ignored column would be misread."""
        suspects: list[tuple[str, int]] = []
        if "status" not in self:
            states = ((at, squashed(_cell(cells, at))) for at in self._maybe_statuses)
            suspects += [("status", at) for at, state in states if state in _CHANGES_THE_PLAN]
        if (self._maybe_ends or self._maybe_lengths) and self._lacks_its_end(fields):
            suspects += [("ends_at", at) for at in self._maybe_ends if _is_date(_cell(cells, at))]
            suspects += [("duration_days", at) for at in self._maybe_lengths if _is_amount(_cell(cells, at))]
        for field, at in suspects:
            reason = f"{field} is missing, but the ignored column {shown(self._header[at])} seems to hold it."
            return Rejected("invalid_field", f"{reason} {_WAY_OUT}", field)
        return None

    def _lacks_its_end(self, fields: dict[str, Any]) -> bool:
        return (
            "started_at" in fields
            and all(field not in fields or is_placeholder(fields[field]) for field in _ENDS)
            and squashed(fields.get("status")) not in _CHANGES_THE_PLAN
            and not self._mapping.fields.keys() & _ENDS
        )

    def _find_own_names(self) -> None:
        for position in self._unused():
            field = _FIELDS.get(self._headings[position])
            if field in self._positions and field not in _FOR_NETWORKS:
                raise ReplanError(f"{self._name} has the column {field} twice.")
            if field is not None and field not in self:
                self._positions[field] = position

    def _synonyms(self) -> dict[str, int]:
        found: dict[str, int] = {}
        doubtful: set[str] = set()
        for position in self._unused():
            field = _synonym_of(self._headings[position])
            if field is None or any(map(self.__contains__, _NEEDLESS_BESIDE.get(field, (field,)))):
                continue
            if field in found and field == "reported_at":
                # An event needs no such time, and one wrongly chosen would drop revisions.
                doubtful.add(field)
            elif field in found:
                one, other = (shown(self._header[at]) for at in (found[field], position))
                raise ReplanError(
                    f"{self._name} has the columns {one} and {other}, and either could be {field}. "
                    "Say which it is, or which goes first, with --mapping."
                )
            found[field] = position
        return {field: position for field, position in found.items() if field not in doubtful}

    def _unused(self) -> list[int]:
        used = {*self._positions.values(), *self._mapped.values()}
        return [position for position in range(len(self)) if position not in used]

    def _position_of(self, column: str) -> int:
        for names, wanted in ((self._header, column), (self._headings, squashed(column))):
            if wanted and names.count(wanted) == 1:
                return names.index(wanted)
        problem = "twice" if self._headings.count(squashed(column)) > 1 else "nowhere"
        raise ReplanError(
            f"The mapping names the column {shown(column)}, which {self._name} has {problem}. {self._listed()}"
        )

    def _listed(self) -> str:
        return f"Its columns are {', '.join(shown(heading) for heading in self._header[:40] if heading is not None)}."


def _synonym_of(heading: str) -> str | None:
    return next((field for field, pattern in _SYNONYMS.items() if re.fullmatch(pattern, heading)), None)


def _hints_at_an_end(heading: object) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", str(heading)).strip().lower()
    return bool(_HINTS_AT_AN_END.search(words)) and not _HINTS_AT_ANOTHER_END.search(words)


def _is_length(heading: str) -> bool:
    return _HINTS_AT_A_LENGTH.fullmatch(heading) is not None and not re.fullmatch(_KIND, heading)


def _cell(cells: Sequence[Any], position: int) -> Any:
    return cells[position] if position < len(cells) else None


def _is_date(cell: object) -> bool:
    if isinstance(cell, date | Unreadable) or NUMERIC_DATE.fullmatch(str(cell)):
        return True
    with suppress(ValueError):
        return bool(cell is not None and DateParser().parse(cell))
    return False


def _is_amount(cell: object) -> bool:
    return cell is not None and any(map(str.isdecimal, str(cell)))
