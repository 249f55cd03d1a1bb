"""Takes an event's own fields out of whatever they were sent in."""

from typing import Any

from stream_app.errors import Rejected, shown
from stream_app.messages import cloudevents
from stream_app.messages.cloudevents import Headers
from stream_app.messages.documents import parse_json


def open_message(value: bytes | None, headers: Headers = ()) -> dict[str, Any]:
    """Raises `Rejected`."""
    return unwrap(parse_json(value), headers)


def unwrap(document: object, headers: Headers = ()) -> dict[str, Any]:
    """The event's own fields, taken out of a CloudEvent if they came in one."""
    fields = _as_object(document)
    attributes = cloudevents.binary_attributes(headers) if headers else None
    if cloudevents.is_envelope(fields):
        attributes, data = fields, cloudevents.payload(fields)
        fields = _as_object(parse_json(data) if isinstance(data, bytes) else data)
    if attributes is not None and fields.get("event_id") is None:
        return {**fields, "event_id": cloudevents.event_id(attributes)}
    return fields


def _as_object(document: object) -> dict[str, Any]:
    if not isinstance(document, dict):
        raise Rejected("not_json", f"The event is {shown(document)}. It must be a JSON object.")
    return document
