"""The worker's producer, on aiokafka: in order, and confirmed.

`Topic.send` in Faust only enqueues, and a producer that is left to batch by itself goes on to the next batch when one
fails. Either could let a later plan arrive before an earlier one. Here each partition has one batch under way.
"""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError, MessageSizeTooLargeError, RecordListTooLargeError, UnknownTopicOrPartitionError
from aiokafka.producer.message_accumulator import BatchBuilder
from aiokafka.record.default_records import DefaultRecordBatch

from stream_app.adapters.kafka.client import PATIENCE_SECONDS, live_connection_options, unavailable
from stream_app.adapters.kafka.topics import open_namespace, repair_topics
from stream_app.delivery.layout import Layout
from stream_app.delivery.outbox import Outgoing
from stream_app.limits import MAX_MESSAGE_BYTES
from stream_app.settings import Settings

log = logging.getLogger(__name__)

_BATCH_BYTES = 900_000
"""Below a broker's default limit. A single larger message still makes a batch of its own."""


class Publisher:
    def __init__(
        self, settings: Settings, stand_in_for: Callable[[Outgoing], Outgoing], layout: Layout | None = None
    ) -> None:
        """`stand_in_for` gives the notice to send in place of a message that the broker will never take."""
        self._settings = settings
        self._stand_in_for = stand_in_for
        self._layout = layout
        self._producer: Any = None
        self._topics_in_doubt = False
        self._connecting = asyncio.Lock()

    async def publish(self, messages: Iterable[Outgoing]) -> None:
        """Return once the broker has every message. Raises `Unavailable`; then any of them may have arrived."""
        queues = defaultdict(list)
        for message in messages:
            queues[message.topic, message.partition].append(message)
        producer = None
        try:
            await self.connect()
            producer = self._producer
            sends = [self._send_in_order(producer, queue) for queue in queues.values()]
            for result in await asyncio.gather(*sends, return_exceptions=True):
                if result is not None:
                    raise result
        except (KafkaError, OSError) as error:
            self._topics_in_doubt |= isinstance(error, UnknownTopicOrPartitionError)
            # Some errors leave a producer unusable for good. Another partition may have replaced it already.
            if producer is self._producer:
                await self.close()
            raise unavailable(self._settings, error) from None

    async def connect(self) -> None:
        async with self._connecting:
            if self._producer is None:
                if self._topics_in_doubt:
                    await asyncio.to_thread(self._repair_topics)
                    self._topics_in_doubt = False
                options = await asyncio.to_thread(live_connection_options, self._settings)
                producer = AIOKafkaProducer(**options, acks="all", request_timeout_ms=PATIENCE_SECONDS * 1000)
                try:
                    await producer.start()
                except BaseException:
                    await producer.stop()
                    raise
                self._producer = producer

    async def close(self) -> None:
        producer, self._producer = self._producer, None
        if producer is not None:
            with suppress(KafkaError, OSError):
                await asyncio.wait_for(asyncio.shield(producer.stop()), 1)

    def _repair_topics(self) -> None:
        repair_topics(self._settings, self._layout or open_namespace(self._settings, create=False))

    async def _send_in_order(self, producer: Any, queue: list[Outgoing]) -> None:
        batch_bytes, squeezed = _BATCH_BYTES, False
        while queue:
            # Plans stay plain where they fit, for the sake of simple subscribers.
            large_input = queue[0].topic == self._settings.topics.events and len(queue[0].value) > MAX_MESSAGE_BYTES
            codec = DefaultRecordBatch.CODEC_GZIP if squeezed or large_input else DefaultRecordBatch.CODEC_NONE
            batch = BatchBuilder(batch_bytes, codec)
            for message in queue:
                if not batch.append(timestamp=None, key=message.key, value=message.value, headers=message.headers):
                    break
            count, size = batch.record_count(), batch.size()
            if codec != DefaultRecordBatch.CODEC_NONE:
                await asyncio.to_thread(batch._build)  # Left to the producer, it would block the loop for seconds.
            try:
                await self._send(producer, batch, queue[0])
            except (MessageSizeTooLargeError, RecordListTooLargeError):
                if count > 1:
                    batch_bytes = size // 2
                    continue
                if codec == DefaultRecordBatch.CODEC_NONE:
                    squeezed = True
                    continue
                await self._send_stand_in(producer, queue[0])
            queue = queue[count:]

    async def _send_stand_in(self, producer: Any, refused: Outgoing) -> None:
        notice = self._stand_in_for(refused)
        where = {"partition": refused.cause.partition, "offset": refused.cause.offset}
        log.error("The broker refused a message of %d bytes for %s.", len(refused.value), refused.topic, extra=where)
        batch = BatchBuilder(_BATCH_BYTES, DefaultRecordBatch.CODEC_NONE)
        batch.append(timestamp=None, key=notice.key, value=notice.value)
        await self._send(producer, batch, notice)

    async def _send(self, producer: Any, batch: Any, first: Outgoing) -> None:
        batch.close()
        async with asyncio.timeout(2 * PATIENCE_SECONDS):
            if first.partition not in await producer.partitions_for(first.topic):
                raise UnknownTopicOrPartitionError(f"topic {first.topic} has no partition {first.partition}")
            await (await producer.send_batch(batch, first.topic, partition=first.partition))
