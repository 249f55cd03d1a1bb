"""Writes records through kafka-python, and events to the partitions where they belong."""

import uuid
from collections import deque
from types import TracebackType
from typing import Any, NamedTuple, Self

from kafka import KafkaProducer
from kafka.errors import MessageSizeTooLargeError, RecordListTooLargeError

from stream_app.adapters.kafka.client import FAILOVER_SECONDS, PATIENCE_SECONDS, connect, reaching
from stream_app.delivery.layout import Layout
from stream_app.delivery.records import Route
from stream_app.errors import Unavailable
from stream_app.limits import MAX_MESSAGE_BYTES, MAX_NETWORK_BYTES
from stream_app.messages.cloudevents import Headers
from stream_app.messages.events import Event, encode_event
from stream_app.settings import Settings

_UNCONFIRMED_AT_MOST = 5_000
_BATCH_BYTES = 256 * 1024


class Receipt(NamedTuple):
    partition: int
    future: Any

    @property
    def offset(self) -> int:
        """Once the writer has confirmed the record."""
        return int(self.future.value.offset)


class TopicWriter:
    """Leaving the `with` block waits until the broker has every record, and raises `Unavailable` if it has not."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._unconfirmed: deque[tuple[Any, str, int]] = deque()
        self._producers: dict[str | None, Any] = {None: self._connect(None)}
        self._compression: str | None = None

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
        for producer in self._producers.values():
            producer.close(timeout=1)

    def send(self, topic: str, partition: int, key: bytes, value: bytes, headers: Headers = ()) -> Receipt:
        """A record that is too large for a broker's default limit is compressed."""
        compression = "gzip" if len(value) > MAX_MESSAGE_BYTES else None
        if compression != self._compression:
            self.confirm()  # A producer has one codec, and two producers keep no order between them.
            if compression not in self._producers:
                self._producers[compression] = self._connect(compression)
            self._compression = compression
        with reaching(self._settings):
            future = self._producers[compression].send(topic, value, key, list(headers), partition)
        self._unconfirmed.append((future, topic, len(value)))
        self.confirm(leaving=_UNCONFIRMED_AT_MOST)
        return Receipt(partition, future)

    def send_event(self, event: Event, layout: Layout) -> list[Receipt]:
        """Send an event so that no worker has to forward it, which keeps it in order with those around it."""
        topic, value = self._settings.topics.events, encode_event(event)
        if event.chain_id is not None:
            return [self.send(topic, layout.home(event.chain_id), event.chain_id.encode(), value)]
        broadcast_id, key = uuid.uuid4().hex, (event.supplier or "").encode()
        return [
            self.send(topic, home, key, value, [Route(layout.log_id, home, broadcast_id=broadcast_id).header()])
            for home in range(layout.home_partitions)
        ]

    def confirm(self, leaving: int = 0) -> None:
        """Wait until the broker has all but the last `leaving` records."""
        with reaching(self._settings):
            while len(self._unconfirmed) > leaving:
                future, topic, size = self._unconfirmed.popleft()
                try:
                    future.get(timeout=FAILOVER_SECONDS + 2)
                except (MessageSizeTooLargeError, RecordListTooLargeError):
                    raise Unavailable(
                        f"Kafka refused a record of {size:,} bytes as too large for topic {topic}. Raise that topic's "
                        f"max.message.bytes to {max(size, _BATCH_BYTES) + 10_000} or more."
                    ) from None

    def _connect(self, compression: str | None) -> Any:
        return connect(
            self._settings,
            KafkaProducer,
            acks="all",
            # The embedded broker has no idempotent producers. One request at a time keeps the order instead,
            # and a record that a retry doubles is a repeated event id, which changes nothing.
            enable_idempotence=False,
            max_in_flight_requests_per_connection=1,
            allow_auto_create_topics=False,
            compression_type=compression,
            batch_size=_BATCH_BYTES,
            max_request_size=4 * MAX_NETWORK_BYTES,
            max_block_ms=PATIENCE_SECONDS * 1000,
            delivery_timeout_ms=FAILOVER_SECONDS * 1000,
            metrics_enabled=False,
        )
