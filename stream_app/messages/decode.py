"""From a message's bytes to a checked event. Every failure is a `Rejected`."""

from codecs import BOM_UTF8
from typing import Any

from pydantic import ValidationError
from pydantic_core import from_json

from stream_app.errors import Rejected, shown
from stream_app.limits import MAX_MESSAGE_BYTES, MAX_NESTING
from stream_app.messages import cloudevents
from stream_app.messages.cloudevents import Headers
from stream_app.messages.events import ChainEvent, Event, OutageEvent
from stream_app.messages.problems import as_rejection


def decode_event(value: bytes | None, headers: Headers = ()) -> Event:
    return parse_event(unwrap(parse_json(value), headers))


def parse_json(value: bytes | None) -> object:
    """Parse within the limits. NaN and Infinity pass here, so that validation can name their field."""
    if not value:
        raise Rejected("not_json", "The message is empty. It must be a JSON object.")
    if len(value) > MAX_MESSAGE_BYTES:
        raise Rejected("over_limit", f"The message has {len(value):,} bytes. The limit is {MAX_MESSAGE_BYTES:,}.")
    too_deep = False
    try:
        document = from_json(value.removeprefix(BOM_UTF8))
        too_deep = value.count(b"{") + value.count(b"[") > MAX_NESTING and _depth(document) > MAX_NESTING
    except ValueError as error:
        if "recursion limit" not in str(error):
            raise Rejected("not_json", f"The message is not JSON ({error}): {shown(value[:80])}.") from None
        too_deep = True
    if too_deep:
        raise Rejected("over_limit", f"The message is nested more than {MAX_NESTING} levels deep, which is the limit.")
    return document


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


def parse_event(fields: dict[str, Any]) -> Event:
    """Check an event's fields. A null counts as absent, and unknown fields are ignored."""
    if None in fields.values():
        fields = {name: value for name, value in fields.items() if value is not None}
    kind = fields.get("type", "outage")
    try:
        if kind == "outage":
            return OutageEvent.model_validate(fields)
        if kind == "chain":
            return ChainEvent.model_validate(fields, extra="ignore")
    except ValidationError as error:
        raise as_rejection(error) from None
    raise Rejected("invalid_field", f"type is {shown(kind)}. It must be 'outage' or 'chain'.", "type")


def _as_object(document: object) -> dict[str, Any]:
    if not isinstance(document, dict):
        raise Rejected("not_json", f"The event is {shown(document)}. It must be a JSON object.")
    return document


def _depth(document: object) -> int:
    if isinstance(document, dict):
        document = list(document.values())
    return 1 + max(map(_depth, document), default=0) if isinstance(document, list) else 0
