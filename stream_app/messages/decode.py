"""From a message's bytes to a checked event. Every failure is a `Rejected`."""

from typing import Any

from pydantic import ValidationError

from stream_app.errors import Rejected, shown
from stream_app.messages.cloudevents import Headers
from stream_app.messages.envelopes import open_message
from stream_app.messages.events import ChainEvent, Event, NetworkEvent
from stream_app.messages.network import IN_AN_EVENT, rejection_with_id
from stream_app.messages.outage import OutageEvent
from stream_app.messages.problems import as_rejection
from stream_app.messages.update import UpdateEvent


def decode_event(value: bytes | None, headers: Headers = ()) -> Event:
    return parse_event(open_message(value, headers))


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
        if kind == "network":
            return NetworkEvent.model_validate(fields, extra="ignore", context=IN_AN_EVENT)
        if kind == "update":
            return UpdateEvent.model_validate(fields)
    except ValidationError as error:
        raise (rejection_with_id(error, fields) if kind == "update" else as_rejection(error)) from None
    raise Rejected(
        "invalid_field", f"type is {shown(kind)}. It must be 'outage', 'chain', 'network' or 'update'.", "type"
    )
