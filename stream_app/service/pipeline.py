"""The delivery order: load, decide, store, publish, acknowledge.

The log is the truth, and Redis is a checkpoint of it. Only the checkpoint says what has been applied; the consumer's
position merely follows it. So a dropped fetch, a reset offset, a rebalance and a Redis that went back in time all come
to the same thing: the two disagree, and the consumer is moved.
"""

import asyncio
import logging
import time
from collections.abc import Sequence

from stream_app.adapters.kafka.publisher import Publisher
from stream_app.adapters.redis_store import RedisStore
from stream_app.delivery.chain_fields import chain_fields
from stream_app.delivery.checkpoint import HEAD_FIELDS, Checkpoint
from stream_app.delivery.layout import Layout
from stream_app.delivery.outbox import Addresser
from stream_app.delivery.partition import Effect
from stream_app.delivery.records import Incoming, Record, read_record
from stream_app.errors import CannotContinue, Unavailable
from stream_app.service.observer import Observer
from stream_app.service.source import Fetch, Source
from stream_app.settings import Settings

log = logging.getLogger(__name__)

_BATCH_RECORDS = 500
_BATCH_BYTES = 4_000_000
_BATCH_SECONDS = 0.25
_PARTITIONS_AT_ONCE = 5
"""Enough for one partition to be planned while others wait for Redis and Kafka."""
_RECORDS_BETWEEN_YIELDS = 24
"""The requests of the waiting partitions move on only while the event loop runs."""
_CACHE_BYTES = 96_000_000
_LONGEST_PAUSE_SECONDS = 2.0


class Superseded(Exception):
    """Redis no longer holds the checkpoint that is in memory."""


class Pipeline:
    def __init__(
        self, settings: Settings, layout: Layout, store: RedisStore, observer: Observer, *, compacted: bool = False
    ) -> None:
        self._topic = settings.topics.events
        self._layout = layout
        self._store = store
        self._observer = observer
        self._compacted = compacted
        self._addresser = Addresser(settings.namespace, layout)
        self.publisher = Publisher(settings, self._addresser.refusal)
        self._checkpoints: dict[int, Checkpoint] = {}
        self._turns = asyncio.Semaphore(_PARTITIONS_AT_ONCE)
        self._deciding = asyncio.Lock()
        self._working = asyncio.Lock()
        self._stopping = False
        self._last_tidied = 0.0

    async def process(self, source: Source, fetches: Sequence[Fetch]) -> None:
        async with self._working:
            await asyncio.gather(*(self._process_until_done(source, fetch) for fetch in fetches))
            self._tidy(source)

    async def stop(self) -> None:
        """Let the batches under way finish, and start no more."""
        self._stopping = True
        async with self._working:
            await self.publisher.close()

    async def _process_until_done(self, source: Source, fetch: Fetch) -> None:
        """A server's fault is retried in place. Memory may be ahead of Redis by then, so each try starts from Redis."""
        pause = 0.05
        while self._may_work_on(source, fetch):
            try:
                async with self._turns:
                    await self._process(source, fetch)
                return
            except Superseded:
                self._checkpoints.pop(fetch.partition, None)
            except Unavailable as fault:
                self._checkpoints.pop(fetch.partition, None)
                self._observer.server_fault(fault, fetch)
                await asyncio.sleep(pause)
                pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)

    async def _process(self, source: Source, fetch: Fetch) -> None:
        number = fetch.partition
        checkpoint = self._checkpoints.get(number)
        if checkpoint is None:
            checkpoint = await self._open(number)
        elif not fetch.records or checkpoint.stored_offset != fetch.start:
            await self._load(checkpoint, [])  # Notices a change in Redis even when there is nothing to store.

        if not fetch.start <= checkpoint.stored_offset <= fetch.end:
            await self._follow_checkpoint(source, fetch, checkpoint.stored_offset)
            return
        self._acknowledge(source, checkpoint)
        records = [record for record in fetch.records if record.offset >= checkpoint.stored_offset]
        while checkpoint.stored_offset < fetch.end and self._may_work_on(source, fetch):
            records = records[await self._run_batch(source, checkpoint, records, fetch.end) :]

    async def _run_batch(self, source: Source, checkpoint: Checkpoint, records: list[Record], end: int) -> int:
        """Take some of `records` through the five steps, and say how many."""
        started, partition = time.monotonic(), checkpoint.partition
        batch = [read_record(record, self._layout) for record in records[:_BATCH_RECORDS]]

        # 1. Load the chains that are not in memory.
        if missing := partition.chains_needed(batch) - partition.ledger.states.keys():
            await self._load(checkpoint, list(missing))

        # 2. Decide.
        async with self._deciding:  # One at a time, or all would finish together and then wait together.
            count, effects = await self._decide(checkpoint, records, batch, source.published_until(partition.number))
        partition.next_offset = records[count].offset if count < len(records) else end

        # 3. Store the new state, the offset and the unsent messages at once, unless another worker got there first.
        if not await self._store.write(partition.number, checkpoint.stored_offset, checkpoint.unstored_fields()):
            raise Superseded
        checkpoint.mark_stored()
        self._observer.stored(effects)

        # 4. Publish, and wait for the broker.
        await self._publish(checkpoint)

        # 5. Acknowledge.
        self._acknowledge(source, checkpoint)
        self._observer.finished_batch(time.monotonic() - started)
        return count

    async def _decide(
        self, checkpoint: Checkpoint, records: list[Record], batch: list[Incoming], published_until: int
    ) -> tuple[int, list[Effect]]:
        """Fill the outbox. Large or slow plans end the batch early; where a batch ends never changes a result."""
        deadline, size, count = time.monotonic() + _BATCH_SECONDS, 0, 0
        news = []
        for record, incoming in zip(records, batch, strict=False):
            for effect in checkpoint.partition.apply(incoming):
                checkpoint.note(effect)
                messages = self._addresser.messages(effect)
                for message in messages:
                    size += len(message.value)
                if record.offset >= published_until:
                    checkpoint.outbox += messages
                    news.append(effect)
            count += 1
            if size > _BATCH_BYTES or time.monotonic() > deadline:
                break
            if count % _RECORDS_BETWEEN_YIELDS == 0:
                await asyncio.sleep(0)
        return count, news

    async def _open(self, number: int) -> Checkpoint:
        checkpoint = Checkpoint.from_fields(number, self._layout, await self._store.read(number, HEAD_FIELDS))
        await self._publish(checkpoint)  # Whoever stored it may have died before publishing.
        self._checkpoints[number] = checkpoint
        return checkpoint

    async def _load(self, checkpoint: Checkpoint, chain_ids: list[str]) -> None:
        fields = await self._store.read(checkpoint.partition.number, ["offset", *chain_fields(chain_ids)])
        if (fields["offset"] or b"0") != b"%d" % checkpoint.stored_offset:
            raise Superseded
        checkpoint.add_chains(chain_ids, fields)

    async def _publish(self, checkpoint: Checkpoint) -> None:
        if not checkpoint.outbox:
            return
        number = checkpoint.partition.number
        due = [
            message
            for message in checkpoint.outbox
            if message.if_unanimous is None
            or await self._store.vote(f"{self._layout.log_id}:{message.if_unanimous}", number)
            == self._layout.home_partitions
        ]
        await self.publisher.publish(due)
        self._observer.published(due)
        await self._store.clear_outbox(number, checkpoint.stored_offset)
        checkpoint.outbox = []

    def _acknowledge(self, source: Source, checkpoint: Checkpoint) -> None:
        source.acknowledge(checkpoint.partition.number, checkpoint.stored_offset)
        self._observer.progress.reached(checkpoint.partition.number, checkpoint.stored_offset)

    async def _follow_checkpoint(self, source: Source, fetch: Fetch, offset: int) -> None:
        number, where = fetch.partition, f"{self._topic}[{fetch.partition}]"
        await source.move_to(number, offset)
        # The span is read last. Another worker may be running ahead, and its progress must not look like a loss.
        known = max(offset, source.published_until(number))
        span = await source.span(number)
        if offset < span.start or (self._compacted and offset < fetch.start):
            lost = "the topic is compacted" if offset >= span.start else f"the log now starts at {span.start}"
            raise CannotContinue(
                f"Redis holds {where} up to offset {offset}, but {lost}, so the state cannot be derived. Restore a "
                "newer Redis backup, or publish the chains again under a new REPLAN_NAMESPACE."
            )
        if known > span.stop:
            raise CannotContinue(
                f"{where} was read up to offset {known}, but now ends at {span.stop}: Kafka has lost events. Restore "
                "the topic, or `replan export` what is left and publish it under a new REPLAN_NAMESPACE."
            )
        self._observer.progress.reached(number, offset)
        if offset < fetch.start:
            log.warning(
                "The checkpoint is behind. Reading the log again.", extra={"partition": number, "offset": offset}
            )

    def _may_work_on(self, source: Source, fetch: Fetch) -> bool:
        return not self._stopping and source.owns(fetch.partition)

    def _tidy(self, source: Source) -> None:
        if time.monotonic() - self._last_tidied < 1:
            return
        self._last_tidied = time.monotonic()
        self._checkpoints = {number: held for number, held in self._checkpoints.items() if source.owns(number)}
        for checkpoint in self._checkpoints.values():
            checkpoint.shed_chains_above(_CACHE_BYTES // len(self._checkpoints))
