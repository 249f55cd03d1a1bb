"""Restores Redis from the latest snapshots and the log after them.

It is safe beside running workers. Each partition is swapped in whole, as a checkpoint that a worker could have written
itself, and a worker that finds another checkpoint than its own continues from that one.
"""

from contextlib import suppress
from typing import NamedTuple

from stream_app.adapters.redis_store import RedisStore
from stream_app.delivery.chain_fields import Fields
from stream_app.delivery.checkpoint import Checkpoint, check_format, decode_last_record, decode_planned_since
from stream_app.delivery.fingerprint import Fingerprint
from stream_app.delivery.outbox import Addresser
from stream_app.delivery.partition import Decided
from stream_app.errors import CannotContinue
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
        held = {number: await store.read(number, ["format", "log", "last_record", "release"]) for number in log.spans}
        for number, fields in held.items():
            _check_replaceable(log, number, fields)
        report = []
        for number, span in log.spans.items():
            snapshot = log.latest_state(number)
            checkpoint = log.open(number, snapshot)
            log.check_holds(number, checkpoint.last_record)
            if checkpoint.planned_since is None:
                with suppress(CannotContinue):
                    checkpoint.planned_since = decode_planned_since(held[number])
            _apply_the_rest(log, checkpoint)
            await store.replace(number, iter([snapshot or {}, checkpoint.unstored_fields()]))
            offset, chains = checkpoint.partition.next_offset, len(checkpoint.partition.ledger.suppliers)
            report.append(Rebuilt(number, chains, offset, max(0, span.stop - offset)))
    return report


def _check_replaceable(log: Log, number: int, held: Fields) -> None:
    """Damaged state and that of another log may be replaced. The proof that this log has lost events may not."""
    check_format(held)
    last_record = None
    with suppress(CannotContinue):
        last_record = decode_last_record(held)
    if held["log"] == log.layout.log_id.encode():
        log.check_holds(number, last_record)


def _apply_the_rest(log: Log, checkpoint: Checkpoint) -> None:
    """What no worker has published yet goes into the outbox, for the next one that opens the partition."""
    addresser, partition, start = Addresser(log.settings.namespace, log.layout), checkpoint.partition, checkpoint.stored
    number = partition.number
    checkpoint.take_over(log.published_until.get(number, 0))
    partition.next_offset = max(start.offset, log.spans[number].stop)
    size = 0
    for record, incoming in log.read(number, start.offset):
        offset, checkpoint.last_record = record.offset, Fingerprint.of(record)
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
