"""The input topic as it stands at one moment, and what the planner makes of it."""

import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from msgspec.structs import replace

from stream_app.adapters.kafka.reader import TopicReader
from stream_app.adapters.kafka.topics import is_compacted, open_namespace, published_marks
from stream_app.delivery.fingerprint import Fingerprint
from stream_app.delivery.partition import Decided, Effect, Forwarded, Partition, Unreached
from stream_app.delivery.records import Incoming, Record, Route, read_record
from stream_app.errors import CannotContinue
from stream_app.messages.events import with_policy
from stream_app.messages.fields import Policy
from stream_app.planner.ledger import Outcome, nobody_buys_from
from stream_app.settings import Settings

_logger = logging.getLogger(__name__)


class Log:
    def __init__(self, settings: Settings, reader: TopicReader) -> None:
        self.settings = settings
        self.layout = open_namespace(settings, create=False)
        self._reader = reader
        self.published_until = published_marks(settings, self.layout)
        self.held_back = reader.held_back()
        for number, offsets in self.held_back.items():
            _logger.warning(
                "A producer's open transaction at %s[%d] offset %d holds back %d records, which are left out. Run this "
                "again once it has ended.",
                *(settings.topics.events, number, offsets.start, len(offsets)),
            )
        self.spans = reader.spans()
        deleted = any(span.start > 0 for span in self.spans.values())
        if deleted or is_compacted(settings):
            cause = "The start of" if deleted else "Compaction may have removed events, so part of"
            raise CannotContinue(f"{cause} {settings.topics.events} is gone. Plans cannot be derived from the rest.")

    def extend_to_now(self) -> None:
        self.spans = self._reader.spans()

    def read(self, number: int, start: int = 0) -> Iterator[tuple[Record, Incoming]]:
        for record in self._reader.read({number: range(start, self.spans[number].stop)}):
            yield record, read_record(record, self.layout)

    def check_holds(self, number: int, last_record: Fingerprint | None) -> None:
        if last_record is not None:
            span, at = self._reader.spans()[number], last_record.offset
            found = next(self._reader.read({number: range(at, at + 1)}), None) if at in span else None
            last_record.check(f"{self.settings.topics.events}[{number}]", span, found)

    def decisions(self, policy: Policy | None = None) -> Iterator[Decided]:
        """What each event did to each chain. A chain's events are in order; chains follow one another by partition."""
        unreached: Counter[str] = Counter()
        for effect in self._effects(policy):
            if isinstance(effect, Decided):
                yield effect
            elif isinstance(effect, Unreached):
                incoming = effect.incoming
                unreached[incoming.broadcast_id] += 1
                if unreached[incoming.broadcast_id] == self.layout.home_partitions:
                    rejection = nobody_buys_from(incoming.fields.get("supplier"))
                    yield Decided(incoming, Outcome.unaddressed(rejection))

    def _effects(self, policy: Policy | None) -> Iterator[Effect]:
        partitions = {number: Partition(number, self.layout) for number in self.spans}
        unconfirmed = []
        for number, partition in partitions.items():
            for record, incoming in self.read(number):
                for effect in partition.apply(replace(incoming, content=with_policy(incoming.content, policy))):
                    if isinstance(effect, Forwarded) and record.offset >= self.published_until.get(number, 0):
                        unconfirmed.append(effect)
                    yield effect
        # Records that no worker has forwarded yet are applied as they will be. The others are known as repeats.
        for incoming, destination in unconfirmed:
            route = Route(self.layout.log_id, destination, incoming.position)
            yield from partitions[destination].apply(replace(incoming, route=route))


@contextmanager
def open_kafka_log(settings: Settings) -> Iterator[Log]:
    with TopicReader(settings, settings.topics.events) as reader:
        yield Log(settings, reader)
