"""Reads the rejected topic."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pydantic_core import to_json

from stream_app.adapters.kafka.reader import TopicReader
from stream_app.errors import Rejected
from stream_app.messages.envelopes import open_message
from stream_app.messages.rejection import Rejection
from stream_app.settings import Settings


def read_rejections(settings: Settings, last: int | None = None) -> Iterator[Rejection]:
    """The rejected topic, or its `last` records, oldest first and without repeats."""
    seen = set()
    with TopicReader(settings, settings.topics.rejected) as reader:
        for record in reader.read({number: span[-last:] if last else span for number, span in reader.spans().items()}):
            with suppress(ValueError):  # Someone else's record.
                rejection = Rejection.model_validate_json(record.value or b"")
                identity = (rejection.partition, rejection.offset, rejection.chain_id, rejection.reason)
                if identity not in seen:
                    seen.add(identity)
                    yield rejection


def correctable_line(rejection: Rejection) -> bytes:
    """The event's own fields, to edit and publish again, with the rejection beside them where it is ignored."""
    fields: dict[str, Any] = {}
    with suppress(Rejected):
        fields = open_message(rejection.original)
    if fields:
        known = rejection.model_dump(include={"event_id", "chain_id"}, exclude_none=True)
        fields = {**fields, **known}
    note = rejection.model_dump(exclude_none=True, exclude={"value"} if fields else None)
    return to_json({**fields, "rejection": note}, inf_nan_mode="strings")
