"""The records of one fetch that are still to be applied."""

from collections.abc import Sequence

from stream_app.delivery.layout import Layout
from stream_app.delivery.records import Incoming, Record, read_record

_BATCH_RECORDS = 2_500
"""A chain's state and latest plan are stored once a batch, so under a backlog a larger batch costs less an event."""
_BATCH_BYTES = 1_000_000
_LARGE_BYTES = 200_000


class Backlog:
    """Decodes each record once, however many batches it waits for or takes."""

    def __init__(self, records: Sequence[Record], start: int, end: int, layout: Layout) -> None:
        self._records = [record for record in records if record.offset >= start]
        self._end = end
        self._layout = layout
        self._decoded: list[Incoming] = []

    @property
    def next_offset(self) -> int:
        return self._records[0].offset if self._records else self._end

    @property
    def is_slow_to_decode(self) -> bool:
        """A large network takes some tenths of a second."""
        return not self._decoded and bool(self._records) and len(self._records[0].value or b"") > _LARGE_BYTES

    def batch(self) -> list[tuple[Record, Incoming]]:
        size = 0
        if not self._decoded:
            for record in self._records[:_BATCH_RECORDS]:
                length = len(record.value or b"")
                if size and (length > _LARGE_BYTES or size > _BATCH_BYTES):
                    break
                self._decoded.append(read_record(record, self._layout))
                size += length
        return list(zip(self._records, self._decoded, strict=False))

    def drop(self, count: int) -> None:
        del self._records[:count], self._decoded[:count]
