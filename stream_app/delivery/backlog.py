"""The records of one fetch that are still to be applied."""

from collections.abc import Sequence

from stream_app.delivery.layout import Layout
from stream_app.delivery.records import Incoming, Record, read_record

_BATCH_RECORDS = 500
_BATCH_BYTES = 1_000_000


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

    def batch(self) -> list[tuple[Record, Incoming]]:
        size = 0
        if not self._decoded:
            for record in self._records[:_BATCH_RECORDS]:
                self._decoded.append(read_record(record, self._layout))
                if (size := size + len(record.value or b"")) > _BATCH_BYTES:
                    break
        return list(zip(self._records, self._decoded, strict=False))

    def drop(self, count: int) -> None:
        del self._records[:count], self._decoded[:count]
