"""Restores Redis from the log.

It is safe beside running workers. Each partition is swapped in whole, as a checkpoint that a worker could have written
itself, and a worker that finds another checkpoint than its own continues from that one.
"""

from typing import NamedTuple

from stream_app.adapters.redis_store import RedisStore
from stream_app.delivery.checkpoint import Checkpoint, check_format
from stream_app.delivery.outbox import Addresser
from stream_app.delivery.partition import Decided, Partition
from stream_app.operations.log import Log

_OUTBOX_BYTES = 8_000_000


class Rebuilt(NamedTuple):
    partition: int
    chains: int
    next_offset: int
    left_to_workers: int
    """Records at the end of the partition that were not applied, as too many plans would wait to be published."""


async def rebuild(log: Log) -> list[Rebuilt]:
    async with RedisStore(log.settings) as store:
        for number in log.spans:
            check_format(await store.read(number, ["format"]))
        report = []
        for number, span in log.spans.items():
            checkpoint = _derive(log, number)
            await store.replace(number, checkpoint.unstored_fields())
            offset = checkpoint.partition.next_offset
            report.append(Rebuilt(number, len(checkpoint.partition.ledger.suppliers), offset, span.stop - offset))
    return report


def _derive(log: Log, number: int) -> Checkpoint:
    """What no worker has published yet goes into the outbox, for the next one that opens the partition."""
    addresser = Addresser(log.settings.namespace, log.layout)
    partition = Partition(number, log.layout)
    checkpoint = Checkpoint(partition)
    partition.next_offset = log.spans[number].stop
    size = 0
    for offset, incoming in log.read(number):
        for effect in partition.apply(incoming):
            checkpoint.note(effect)
            if offset >= log.published_until.get(number, 0):
                messages = addresser.messages(effect)
                checkpoint.outbox += messages
                size += sum(len(message.value) for message in messages)
            if size > _OUTBOX_BYTES and isinstance(effect, Decided):
                break
        if size > _OUTBOX_BYTES:
            partition.next_offset = offset if partition.agenda else offset + 1
            break
    return checkpoint
