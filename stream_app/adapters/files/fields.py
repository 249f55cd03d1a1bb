"""From a row's values, as they were spelled, to events."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import UTC
from typing import Any

from stream_app.adapters.files.dates import DateReader
from stream_app.adapters.files.derived_ids import DerivedIds
from stream_app.adapters.files.mapping import IGNORE, Mapping
from stream_app.adapters.files.network_values import with_local_times, with_values_read
from stream_app.adapters.files.numbers import NumberReader
from stream_app.adapters.files.options import ReadOptions
from stream_app.adapters.files.rows import Row, Unreadable, as_name, is_placeholder
from stream_app.adapters.files.text import UNDECODABLE
from stream_app.errors import Rejected, shown
from stream_app.limits import MAX_NETWORK_BYTES
from stream_app.messages import catena_x
from stream_app.messages.decode import parse_event
from stream_app.messages.documents import parse_json
from stream_app.messages.events import Event
from stream_app.messages.fields import DATE_FIELDS, as_stated
from stream_app.messages.outage import OutageEvent

_NUMBERS = ("duration_years", "duration_days", "cycles_since_previous")
_IDS = ("event_id", "outage_id", "chain_id", "material", "supplier")
_NEEDLESS_IF_CANCELLED = ("started_at", "ends_at", "duration_days")
_NESTED = ("chain", "network", "update")
"""The types of event that have lists within them, and that no mapping applies to."""


class FieldReader:
    def __init__(
        self, options: ReadOptions, all_rows: Callable[[], Iterator[Row]], notifications: catena_x.Notifications
    ) -> None:
        """`all_rows` reads the file once more, for when a value is ambiguous and the others may settle it."""

        def values_of(*names: str) -> Iterator[object]:
            for row in map(self._mapped, all_rows()):
                if isinstance(row.fields, dict):
                    yield from (row.fields.get(name) for name in names)

        self._options = options
        self._notifications = notifications
        self._dates = DateReader(options, lambda: values_of(*DATE_FIELDS))
        self._numbers = NumberReader(options.decimal, lambda: values_of(*_NUMBERS))
        self.derived_ids = DerivedIds()

    def events(self, row: Row) -> list[Event]:
        """One, but for a notification or a row that the mapping ignores. Raises `Rejected`."""
        if isinstance(row.fields, dict) and not row.is_text and (found := catena_x.notification_in(row.fields)):
            events: list[Event] = [*self._notified(found)]
        else:
            events = self._plain(self._mapped(row))
        for event in events:
            if isinstance(event, OutageEvent):
                self._notifications.remember(event)
        return events

    def _mapped(self, row: Row) -> Row:
        """A table's rows come with the mapping's fields already, as its header had to be found by them."""
        mapping = self._options.mapping
        if mapping is None or row.is_text or isinstance(row.fields, Rejected):
            return row
        if row.fields.get("type") in _NESTED and "chain_id" in row.fields:
            return row
        return Row(row.line, mapping.fields_of(row.fields), is_text=True)

    def _plain(self, row: Row) -> list[Event]:
        if isinstance(row.fields, Rejected):
            raise row.fields
        fields, mapping = row.fields, self._options.mapping
        if mapping is not None and row.is_text:
            fields = {name: mapping.translated(name, cell) for name, cell in fields.items()}
            if fields.get("status") == IGNORE and "status" in mapping.values:
                return []
        if self._options.skips is not None and self._options.skips(fields):
            return []
        if row.is_text:
            fields = self._typed(fields, row.commas_usual)
        if len(fields) == 1 and isinstance(note := fields.get("rejection"), dict):
            raise Rejected("invalid_field", f"This line is only a note of a rejected message: {note.get('reason')!r}")
        for name in _IDS:
            if isinstance(value := fields.get(name), str) and UNDECODABLE in value:
                reason = f"{name} is {shown(value)}, with bytes that are not text. Pass the file's --encoding."
                raise Rejected("invalid_field", reason, name)
        if fields.get("type") in _NESTED:
            return [parse_event(self._with_local_times(fields))]

        for name in DATE_FIELDS:
            if (value := fields.get(name)) is not None and (row.is_text or isinstance(value, str)):
                fields[name] = _converted(name, value, self._dates.read, fields.get("status"))
        self._read_possible_ends(fields)
        if fields.get("chain_id") is None and (fields.get("material") is not None or fields.get("supplier") is None):
            fields["chain_id"] = self._options.chain_id
        if mapping is not None and "event_id" not in mapping.fields:
            return [self._with_derived_id(fields)]
        return [parse_event(fields)]

    def _read_possible_ends(self, fields: dict[str, Any]) -> None:
        """What cannot be read passes as it is. A network's plan names it, and no event is rejected for it."""
        ends = listed if isinstance(listed := fields.get("possible_ends"), list) else []
        for holder, name in [(fields, "ends_at_latest"), *((end, "ends_at") for end in ends if isinstance(end, dict))]:
            if (value := holder.get(name)) is not None:
                try:
                    holder[name] = as_stated(self._dates.read(value)).isoformat()
                except ValueError:
                    holder[name] = str(value)

    def _with_derived_id(self, fields: dict[str, Any]) -> Event:
        if (outage_id := fields.get("outage_id") or fields.get("event_id")) is None:
            reason = "outage_id is missing. The mapping must say where a record has the id of its outage."
            raise Rejected("invalid_field", reason, "outage_id")
        event = parse_event(fields | {"outage_id": outage_id, "event_id": "to be derived"})
        assert isinstance(event, OutageEvent)
        return self.derived_ids.identify(event, outage_id)

    def _with_local_times(self, fields: dict[str, Any]) -> dict[str, Any]:
        if self._options.timezone is UTC:
            return fields
        if isinstance(chain := fields.get("chain"), dict) and "schedule_start" in chain:
            chain["schedule_start"] = _converted("chain.schedule_start", chain["schedule_start"], self._dates.read)
        if isinstance(network := fields.get("network"), dict) and fields["type"] == "network":
            fields["network"] = with_values_read(network, self._options)
        return with_local_times(fields, self._dates) if fields["type"] == "update" else fields

    def _notified(self, fields: dict[str, Any]) -> list[OutageEvent]:
        for name in catena_x.DATE_FIELDS:
            if isinstance(fields.get(name), str):
                fields[name] = _converted(name, fields[name], self._dates.read)
        mapping = self._options.mapping or Mapping()
        stated = {name: source.value for name, source in mapping.fields.items()}
        notification = catena_x.parse_notification(fields)
        notification = notification.in_our_names(
            stated.get("supplier") or mapping.translated("supplier", notification.sender_bpn),
            mapping.values.get("material", {}),
        )
        chain_id = stated.get("chain_id") or self._options.chain_id
        events = self._notifications.events(notification, chain_id and as_name(chain_id), self._options.notify)
        return [event for event in events if self._options.skips is None or not self._options.skips(vars(event))]

    def _typed(self, cells: dict[str, Any], commas_usual: bool) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        status = str(cells.get("status")).lower().replace("canceled", "cancelled")
        for name, cell in cells.items():
            if name in ("source_id", "line_id"):
                fields[name] = as_name(cell)
            elif name == "capacity_left":
                fields[name] = self._share(cell)
            elif name in ("possible_ends", "ends_at_latest"):
                if not (isinstance(cell, str) and is_placeholder(cell)):
                    fields[name] = _json_if_it_is(cell) if name == "possible_ends" else cell
            elif name == "network":
                if str(cells.get("type")).lower() == "network":
                    fields[name] = parse_json(str(cell).encode(), MAX_NETWORK_BYTES)
            elif isinstance(cell, Unreadable):
                fields[name] = _converted(name, cell, str, status)
            elif name in _IDS:
                if isinstance(cell, dict | list):
                    raise Rejected("invalid_field", f"{name} is {shown(cell)}. It must be one name.", name)
                fields[name] = as_name(cell)
            elif not isinstance(cell, str):
                fields[name] = cell
            elif is_placeholder(cell):
                self._options.notify(f"Reading {shown(cell)} as an empty cell.")
            elif name in _NUMBERS:
                fields[name] = _converted(name, cell, lambda text: self._numbers.read(text, commas_usual), status)
            elif name in ("type", "status"):
                fields[name] = status if name == "status" else cell.lower()
            else:
                fields[name] = parse_json(cell.encode()) if name == "chain" else cell
        return fields

    def _share(self, cell: object) -> object:
        """What is no number passes as text. A network's planner rejects it, and a paper's chain must not."""
        if isinstance(cell, int | float):
            return cell
        text = str(cell)
        with suppress(ValueError):
            # No share is in the thousands, so either mark is a decimal one.
            number = NumberReader("point", tuple).read(text.rstrip("% \u00a0\u202f").replace(",", "."), False)
            return number / 100 if text.endswith("%") else number
        return None if is_placeholder(text) else text


def _json_if_it_is(cell: object) -> object:
    with suppress(Rejected):
        return parse_json(str(cell).encode())
    return str(cell)


def _converted(name: str, value: Any, read: Callable[[Any], object], status: object = None) -> object:
    try:
        if not isinstance(value, Unreadable):
            return read(value)
        reason = f"{name} {value.problem}"
    except ValueError as problem:
        reason = f"{name} is {shown(value)}. {problem}"
    if status == "cancelled" and name in _NEEDLESS_IF_CANCELLED:
        return None
    raise Rejected("invalid_field", reason, name)
