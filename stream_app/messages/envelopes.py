"""Takes an event's own fields out of whatever they were sent in. Every record of the input topic passes here."""

from typing import Any

from stream_app.errors import Rejected, shown
from stream_app.limits import MAX_MESSAGE_BYTES
from stream_app.messages import catena_x, cloudevents, connect, registry
from stream_app.messages.cloudevents import Headers
from stream_app.messages.documents import check_size, parse_json, size_limit


def open_message(value: bytes | None, headers: Headers = ()) -> dict[str, Any]:
    """The fields of the one event that a record holds. Raises `Rejected`."""
    fields = open_alert(value, headers)
    if "started_at" not in fields and "duration_years" not in fields and catena_x.notification_in(fields):
        raise Rejected(
            "invalid_field",
            "The message is a Catena-X notification, which can stand for several events. Send it with "
            "`replan publish` or to POST /v1/events.",
        )
    return fields


def open_alert(value: bytes | None, headers: Headers = ()) -> dict[str, Any]:
    """As `open_message`, for a caller that can also take a notification, or fields with other names."""
    if value is None:
        raise Rejected("not_json", connect.TOMBSTONE)
    is_small = len(value) <= MAX_MESSAGE_BYTES
    limit = MAX_MESSAGE_BYTES if is_small else size_limit(value)
    try:
        document = parse_json(value, limit)
    except Rejected as not_json:
        if not_json.code != "not_json":
            raise
        document = parse_json(registry.json_within(value, headers, not_json), limit)
    fields = unwrap(document, headers)
    if not is_small:
        check_size(len(value), fields)
    return fields


def unwrap(document: object, headers: Headers = ()) -> dict[str, Any]:
    """The event's own fields, taken out of a CloudEvent, a Kafka Connect envelope or a Debezium change event."""
    fields = _as_object(document)
    attributes = cloudevents.binary_attributes(headers) if headers else None
    if cloudevents.is_envelope(fields):
        attributes, fields = fields, _inner(cloudevents.payload(fields))
    # An event may have further fields of any name, so it is an envelope only if it has none of an event's own.
    is_plain = "chain_id" in fields or "supplier" in fields or "material" in fields
    if not is_plain and connect.is_envelope(fields):
        fields = _inner(connect.payload(fields))
    if attributes is not None and fields.get("event_id") is None:
        fields = {**fields, "event_id": cloudevents.event_id(attributes)}
    return connect.changed_row(fields) if not is_plain and connect.is_change_event(fields) else fields


def _inner(data: object) -> dict[str, Any]:
    return _as_object(parse_json(data, size_limit(data)) if isinstance(data, bytes) else data)


def _as_object(document: object) -> dict[str, Any]:
    if not isinstance(document, dict):
        raise Rejected("not_json", f"The event is {shown(document)}. It must be a JSON object.")
    return document
