"""The message of the rejected topic."""

import base64
from typing import Self

from pydantic import BaseModel, Field

from stream_app.errors import Rejected
from stream_app.limits import MAX_MESSAGE_BYTES


class Rejection(BaseModel):
    """A message that could not be used, where it stands in the log, and why."""

    code: str = Field(description="The kind of problem. More may be added.")
    reason: str
    field: str | None = None
    chain_id: str | None = None
    event_id: str | None = None
    topic: str
    partition: int
    offset: int
    timestamp_ms: int = Field(description="The record's Kafka timestamp.")
    value: str | None = Field(None, description="The original bytes, if they are UTF-8.")
    value_base64: str | None = Field(None, description="The original bytes, if they are not.")
    truncated: bool = Field(False, description="The bytes are cut short; the whole message is at its position.")

    @classmethod
    def of(cls, error: Rejected, original: bytes | None, **where: str | int | None) -> Self:
        original = original or b""
        return cls.model_validate(
            {
                "code": error.code,
                "reason": error.reason,
                "field": error.field,
                "truncated": len(original) > MAX_MESSAGE_BYTES,
                **as_text_or_base64(original[:MAX_MESSAGE_BYTES]),
                **where,
            }
        )

    @property
    def original(self) -> bytes:
        return base64.b64decode(self.value_base64 or "") if self.value is None else self.value.encode()


def as_text_or_base64(value: bytes) -> dict[str, str]:
    try:
        return {"value": value.decode()}
    except UnicodeDecodeError:
        return {"value_base64": base64.b64encode(value).decode()}
