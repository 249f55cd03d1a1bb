"""From a row's values, as they were spelled, to an event."""

from collections.abc import Callable, Iterator
from datetime import UTC
from typing import Any

from stream_app.adapters.files.dates import DateReader
from stream_app.adapters.files.numbers import NumberReader
from stream_app.adapters.files.options import ReadOptions
from stream_app.adapters.files.rows import Row
from stream_app.adapters.files.text import UNDECODABLE
from stream_app.errors import Rejected, shown
from stream_app.messages.decode import parse_event
from stream_app.messages.documents import parse_json
from stream_app.messages.events import Event

_DATES = ("started_at", "ends_at", "reported_at")
_NUMBERS = ("duration_years", "duration_days", "cycles_since_previous")
_IDS = ("event_id", "outage_id", "chain_id", "material", "supplier")
_NOTHING = {"null", "none", "n/a", "na", "#n/a", "nan", "nat", "-", "\\n"}


class FieldReader:
    def __init__(self, options: ReadOptions, all_rows: Callable[[], Iterator[Row]]) -> None:
        """`all_rows` reads the file once more, for when a value is ambiguous and the others may settle it."""

        def values_of(names: tuple[str, ...]) -> Iterator[object]:
            for row in all_rows():
                if isinstance(row.fields, dict):
                    yield from (row.fields.get(name) for name in names)

        self._options = options
        self._dates = DateReader(options, lambda: values_of(_DATES))
        self._numbers = NumberReader(options.decimal, lambda: values_of(_NUMBERS))

    def event(self, row: Row) -> Event:
        """Raises `Rejected`."""
        if isinstance(row.fields, Rejected):
            raise row.fields
        fields = self._typed(row.fields, row.commas_usual) if row.is_text else row.fields
        if len(fields) == 1 and isinstance(note := fields.get("rejection"), dict):
            raise Rejected("invalid_field", f"This line is only a note of a rejected message: {note.get('reason')!r}")
        for name in _IDS:
            if isinstance(value := fields.get(name), str) and UNDECODABLE in value:
                reason = f"{name} is {shown(value)}, with bytes that are not text. Pass the file's --encoding."
                raise Rejected("invalid_field", reason, name)
        for name in _DATES:
            if (value := fields.get(name)) is not None and (row.is_text or isinstance(value, str)):
                fields[name] = _converted(name, value, self._dates.read)
        chain = fields.get("chain")
        if self._options.timezone is not UTC and isinstance(chain, dict) and "schedule_start" in chain:
            chain["schedule_start"] = _converted("chain.schedule_start", chain["schedule_start"], self._dates.read)
        if fields.get("chain_id") is None and fields.get("material") is not None:
            fields["chain_id"] = self._options.chain_id
        return parse_event(fields)

    def _typed(self, cells: dict[str, Any], commas_usual: bool) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for name, cell in cells.items():
            if name in _IDS:
                fields[name] = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
            elif not isinstance(cell, str):
                fields[name] = cell
            elif cell.lower() in _NOTHING:
                self._options.notify(f"Reading {shown(cell)} as an empty cell.")
            elif name in _NUMBERS:
                fields[name] = _converted(name, cell, lambda text: self._numbers.read(text, commas_usual))
            elif name in ("type", "status"):
                fields[name] = cell.lower().replace("canceled", "cancelled")
            else:
                fields[name] = parse_json(cell.encode()) if name == "chain" else cell
        return fields


def _converted(name: str, value: Any, read: Callable[[Any], object]) -> object:
    try:
        return read(value)
    except ValueError as problem:
        raise Rejected("invalid_field", f"{name} is {shown(value)}. {problem}", name) from None
