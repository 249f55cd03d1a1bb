"""Writes records through kafka-python, and events to the partitions where they belong."""

import uuid
from collections import deque
from types import TracebackType
from typing import Any, Self

from kafka import KafkaProducer

from stream_app.adapters.kafka.client import PATIENCE_SECONDS, client_options, reaching
from stream_app.delivery.layout import Layout
from stream_app.delivery.records import Route
from stream_app.limits import MAX_MESSAGE_BYTES
from stream_app.messages.cloudevents import Headers
from stream_app.messages.events import Event, encode_event
from stream_app.settings import Settings

_UNCONFIRMED_AT_MOST = 5_000


class TopicWriter:
    """Leaving the `with` block waits until the broker has every record, and raises `Unavailable` if it has not."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._unconfirmed: deque[Any] = deque()
        with reaching(settings):
            self._producer = KafkaProducer(
                **client_options(settings),
                acks="all",
                # The embedded broker has no idempotent producers. One request at a time keeps the order instead,
                # and a record that a retry doubles is a repeated event id, which changes nothing.
                enable_idempotence=False,
                max_in_flight_requests_per_connection=1,
                allow_auto_create_topics=False,
                batch_size=256 * 1024,
                max_request_size=2 * MAX_MESSAGE_BYTES,
                max_block_ms=PATIENCE_SECONDS * 1000,
                delivery_timeout_ms=PATIENCE_SECONDS * 1000 + 1000,
                metrics_enabled=False,
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        try:
            if error is None:
                self.confirm()
        finally:
            self.close()

    def close(self) -> None:
        self._producer.close(timeout=1)

    def send(self, topic: str, partition: int, key: bytes, value: bytes, headers: Headers = ()) -> None:
        with reaching(self._settings):
            self._unconfirmed.append(self._producer.send(topic, value, key, list(headers), partition))
        self.confirm(leaving=_UNCONFIRMED_AT_MOST)

    def send_event(self, event: Event, layout: Layout) -> None:
        """Send an event so that no worker has to forward it, which keeps it in order with those around it."""
        topic, value = self._settings.topics.events, encode_event(event)
        if event.chain_id is not None:
            self.send(topic, layout.home(event.chain_id), event.chain_id.encode(), value)
            return
        broadcast_id, key = uuid.uuid4().hex, (event.supplier or "").encode()
        for home in range(layout.home_partitions):
            self.send(topic, home, key, value, [Route(layout.log_id, home, broadcast_id=broadcast_id).header()])

    def confirm(self, leaving: int = 0) -> None:
        """Wait until the broker has all but the last `leaving` records."""
        with reaching(self._settings):
            while len(self._unconfirmed) > leaving:
                self._unconfirmed.popleft().get(timeout=PATIENCE_SECONDS + 2)
