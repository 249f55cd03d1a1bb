"""Kafka Connect's `schema`/`payload` envelope, and Debezium's change events."""

import base64
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any

from pydantic import TypeAdapter

from stream_app.errors import Rejected, shown
from stream_app.messages.fields import DATE_FIELDS, ID_FIELDS, Moment, derived_id, iso

TOMBSTONE = (
    "The message is empty: a tombstone, which means nothing here. If Debezium sent it after a delete, set "
    "tombstones.on.delete=false."
)
DELETED = "__deleted"
"""Marks a deleted row, as Debezium does when it flattens one."""
_NOT_WHAT_IS_OUT = ("id", "outage_id", "event_id", "status", *DATE_FIELDS)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NANOSECONDS_PER_DAY = 86_400 * 10**9
_NANOSECONDS_PER_TICK = {
    "org.apache.kafka.connect.data.Date": _NANOSECONDS_PER_DAY,
    "org.apache.kafka.connect.data.Timestamp": 10**6,
    "io.debezium.time.Date": _NANOSECONDS_PER_DAY,
    "io.debezium.time.Timestamp": 10**6,
    "io.debezium.time.MicroTimestamp": 10**3,
    "io.debezium.time.NanoTimestamp": 1,
}
_DAYS_UNTIL_2243 = 100_000
_ROW_OF_OPERATION = {"c": "after", "r": "after", "u": "after", "d": "before"}
_MOMENT = TypeAdapter(Moment)


def is_envelope(fields: dict[str, Any]) -> bool:
    return "schema" in fields and "payload" in fields


def payload(envelope: dict[str, Any]) -> object:
    """With dates and decimals spelled as an event spells them, or bytes that are still to be parsed."""
    content = envelope["payload"]
    if content is None:
        raise Rejected("not_json", TOMBSTONE)
    if isinstance(content, str):
        return content.encode(errors="replace")
    content = _as_typed(content, envelope["schema"])
    return _with_ids_as_text(content) if isinstance(content, dict) else content


def is_change_event(fields: dict[str, Any]) -> bool:
    has_row = "before" in fields or "after" in fields
    return ("op" in fields and (has_row or "source" in fields)) or ("before" in fields and "after" in fields)


def changed_row(change: dict[str, Any]) -> dict[str, Any]:
    """A row is an outage, so each change of it is a revision, and its deletion a cancellation."""
    operation = change.get("op") or ("d" if change.get("after") is None else "u")
    side = _ROW_OF_OPERATION.get(operation) if isinstance(operation, str) else None
    if side is None:
        reason = f"op is {shown(operation)}. Only Debezium's changes of one row are read: 'c', 'r', 'u' and 'd'."
        raise Rejected("invalid_field", reason, "op")
    if not isinstance(change.get(side), dict):
        raise Rejected("invalid_field", f"{side} is {shown(change.get(side))}. It must hold the row.", side)

    row = _with_ids_as_text(change[side])
    for name in DATE_FIELDS:
        # With no schema to say so, a DATE column is still its days since 1970.
        if type(days := row.get(name)) is int and 0 < days < _DAYS_UNTIL_2243:
            row[name] = iso(_EPOCH + timedelta(days=days))
    source = change.get("source")
    changed_at = (source.get("ts_ms") if isinstance(source, dict) else None) or change.get("ts_ms")
    if operation == "d":
        _cancel(row, changed_at)
    if row.get("reported_at") is None and row.get("duration_years") is None and type(changed_at) is int:
        with suppress(ValueError):
            row["reported_at"] = iso(_MOMENT.validate_python(changed_at))
    if isinstance(key := row.get("outage_id") or row.get("event_id") or row.get("id"), str):
        # The row's own id stays the same through its changes. A change that is delivered twice has the same source.
        content = [change.get("event_id"), operation, source, changed_at, change.get("before"), change.get("after")]
        row |= {"outage_id": key, "event_id": derived_id(key, content)}
    return row


def _cancel(row: dict[str, Any], deleted_at: object) -> None:
    # A mapping may know the other columns by other names. Those that the database did not log are empty or zero.
    if not any(value and isinstance(value, str) for name, value in row.items() if name not in _NOT_WHAT_IS_OUT):
        raise Rejected(
            "invalid_field",
            "The deleted row has neither chain_id nor supplier, so its outage cannot be found. The database must log "
            "whole rows: in PostgreSQL, set the table's REPLICA IDENTITY to FULL.",
            "before",
        )
    row |= {"status": "cancelled", DELETED: "true"}
    if row.get("reported_at") is not None:
        with suppress(ValueError):
            row["reported_at"] = iso(max(map(_MOMENT.validate_python, (row["reported_at"], deleted_at))))


def _with_ids_as_text(row: dict[str, Any]) -> dict[str, Any]:
    return row | {name: str(row[name]) for name in (*ID_FIELDS, "id") if type(row.get(name)) is int}


def _as_typed(value: Any, schema: object) -> Any:
    if value is None or not isinstance(schema, dict):
        return value
    logical = str(schema.get("name"))
    try:
        if logical in _NANOSECONDS_PER_TICK and type(value) is int:
            return iso(_EPOCH + timedelta(microseconds=value * _NANOSECONDS_PER_TICK[logical] // 1000))
        if logical == "org.apache.kafka.connect.data.Decimal" and isinstance(value, str):
            return _decimal(value, schema["parameters"]["scale"])
        if logical == "io.debezium.data.VariableScaleDecimal":
            return _decimal(value["value"], value["scale"])
    except (ArithmeticError, KeyError, TypeError, ValueError):
        return value  # It may be a column that no event uses. If one does, its validation names it.
    if isinstance(value, dict) and isinstance(parts := schema.get("fields"), list):
        schemas = {str(part.get("field")): part for part in parts if isinstance(part, dict)}
        return {field: _as_typed(inner, schemas.get(field)) for field, inner in value.items()}
    return value


def _decimal(unscaled: str, scale: str | int) -> int | float:
    """Java's BigDecimal: the Base64 of a big-endian integer in two's complement, and its number of decimals."""
    whole = int.from_bytes(base64.b64decode(unscaled, validate=True), signed=True)
    if whole.bit_length() > 256:
        raise OverflowError
    return whole if int(scale) == 0 else float(Decimal(whole).scaleb(-int(scale)))
