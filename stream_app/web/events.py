"""`POST /v1/events`, the one route that writes."""

import re
from typing import Annotated, Any
from urllib.parse import unquote

from fastapi import APIRouter, Depends, HTTPException, Query, Request
from pydantic import BaseModel, Field

from stream_app.errors import Rejected, shown
from stream_app.limits import MAX_MESSAGE_BYTES, MAX_NETWORK_BYTES
from stream_app.messages.catena_x import notification_in, parse_notification
from stream_app.messages.cloudevents import Headers, identifying_headers
from stream_app.messages.decode import parse_event
from stream_app.messages.envelopes import open_alert
from stream_app.web.backend import Backend
from stream_app.web.bodies import media_type, read_body, require_json, takes
from stream_app.web.problems import Problem

router = APIRouter(prefix="/v1", responses={"4XX": {"model": Problem}, 503: {"model": Problem}})

_QUOTED = re.compile(r'"((?:[^"\\]|\\.)*)"')
_ESCAPED = re.compile(r"\\(.)")
_STRAY_PERCENT = re.compile(r"%(?![0-9A-Fa-f]{2})")


class Accepted(BaseModel):
    """The broker has the event. A worker may still reject it, for instance for an unknown chain."""

    event_id: str = Field(description="For a Catena-X notification, that of its first event, or else its own id.")
    event_ids: list[str] = Field([], description="Only for a Catena-X notification: the events that it became.")
    notes: list[str] = Field([], description="Only for a Catena-X notification: what was assumed in reading it.")


async def _event_body(request: Request) -> bytes:
    # In binary mode, a CloudEvent need not state a content type. Its ce- headers guard as well as one does:
    # a form cannot set them, and a script on another site may not.
    if media_type(request) or "ce-specversion" not in request.headers:
        require_json(request)
    return await read_body(request, MAX_NETWORK_BYTES)


@router.post(
    "/events",
    status_code=202,
    response_model_exclude_unset=True,
    openapi_extra=takes("OutageEvent", "ChainEvent", "NetworkEvent", "UpdateEvent"),
)
def post_event(
    body: Annotated[bytes, Depends(_event_body)],
    request: Request,
    chain_id: Annotated[str | None, Query(description="For a Catena-X notification: the chain that it is for.")] = None,
    supplier: Annotated[
        str | None, Query(description="For a Catena-X notification: the sender's name in the chains.")
    ] = None,
) -> Accepted:
    """Validate an event, a CloudEvent or a Catena-X notification, and write it to the input topic."""
    backend: Backend = request.app.state.backend
    fields = _opened(body, _as_kafka_headers(request))
    if (found := notification_in(fields)) is None:
        event = parse_event(fields)
        backend.publish(event)
        return Accepted(event_id=event.event_id)

    notes: list[str] = []
    notification = parse_notification(found | ({"senderBpn": supplier} if supplier else {}))
    ids = [event.event_id for event in backend.publish_notification(notification, chain_id, notes.append)]
    return Accepted(event_id=ids[0] if ids else notification.key, event_ids=ids, notes=notes)


def _opened(body: bytes, headers: Headers) -> dict[str, Any]:
    try:
        return open_alert(body, headers)
    except Rejected as rejection:
        if rejection.code == "over_limit" and len(body) > MAX_MESSAGE_BYTES:
            raise HTTPException(413, rejection.reason) from None
        raise


def _as_kafka_headers(request: Request) -> Headers:
    """The attributes of a binary-mode CloudEvent, decoded as section 3.1.3.2 of its HTTP binding says."""
    if "ce-specversion" not in request.headers:
        return []
    headers: list[tuple[str, bytes | None]] = []
    for name, value in request.headers.items():
        if not name.startswith("ce-"):
            continue
        text = _QUOTED.sub(lambda quoted: _ESCAPED.sub(r"\1", quoted[1]), value)
        try:
            header = (name.replace("-", "_", 1), unquote(text, errors="strict").encode())
        except UnicodeDecodeError:
            reason = f"The header {name} is {shown(value)}, whose percent-encoded bytes are not UTF-8."
            raise Rejected("invalid_field", reason, name) from None
        # Older clients encode nothing. That does no harm in a header that is not used, such as "ce-subject: 50% off".
        if identifying_headers([header]) and _STRAY_PERCENT.search(text):
            reason = f"The header {name} is {shown(value)}, which is not percent-encoded. Write a percent sign as %25."
            raise Rejected("invalid_field", reason, name)
        headers.append(header)
    return headers
