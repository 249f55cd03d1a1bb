"""CloudEvents 1.0 over Kafka: structured and binary mode in, binary mode out."""

import base64
from collections.abc import Sequence
from typing import Any

from stream_app.errors import Rejected, shown

Headers = Sequence[tuple[str, bytes | None]]

PLAN_TYPE = "supply-replan.recovery-plan.v1"
NETWORK_PLAN_TYPE = "supply-replan.network-plan.v1"
_IDENTIFYING_HEADERS = ("ce_specversion", "ce_source", "ce_id")


def plan_headers(
    source: bytes, chain_id: bytes, version: int, plan_type: str = PLAN_TYPE
) -> list[tuple[str, bytes | None]]:
    return [
        ("ce_specversion", b"1.0"),
        ("ce_type", plan_type.encode()),
        ("content-type", b"application/json"),
        ("ce_source", source),
        ("ce_id", b"%b:%d" % (chain_id, version)),
        ("ce_subject", chain_id),
    ]


def identifying_headers(headers: Headers) -> Headers:
    """The headers that bear on what a record means."""
    return [(name, value) for name, value in headers if name in _IDENTIFYING_HEADERS]


def binary_attributes(headers: Headers) -> dict[str, Any] | None:
    """The attributes of a binary-mode event, or None if the record is not one."""
    try:
        attributes = {name[3:]: value.decode() for name, value in identifying_headers(headers) if value is not None}
    except UnicodeDecodeError as error:
        raise Rejected("invalid_field", f"A CloudEvents header is {shown(error.object)}, which is not UTF-8.") from None
    return attributes if "specversion" in attributes else None


def is_envelope(document: dict[str, Any]) -> bool:
    return "specversion" in document


def payload(envelope: dict[str, Any]) -> object:
    """The data of a structured-mode event: parsed already, or bytes that are still to be parsed."""
    if envelope.get("data_base64") is not None:
        try:
            return base64.b64decode(envelope["data_base64"], validate=True)
        except (ValueError, TypeError):
            reason = f"data_base64 is {shown(envelope['data_base64'])}, which is not Base64."
            raise Rejected("invalid_field", reason, "data_base64") from None
    data = envelope.get("data")
    if data is None:
        raise Rejected("invalid_field", "data is missing from the CloudEvent.", "data")
    return data.encode(errors="replace") if isinstance(data, str) else data


def event_id(attributes: dict[str, Any]) -> str:
    """`source` and `id`, joined by a space, which a URI cannot hold."""
    if attributes["specversion"] != "1.0":
        reason = f"specversion is {shown(attributes['specversion'])}. Only CloudEvents 1.0 are read."
        raise Rejected("invalid_field", reason, "specversion")
    for name in ("source", "id"):
        value = attributes.get(name)
        if not isinstance(value, str) or not value:
            raise Rejected("invalid_field", f"The CloudEvent's {name} is {shown(value)}. It must be text.", name)
    return f"{attributes['source']} {attributes['id']}"
