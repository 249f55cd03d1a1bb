"""Opens a log of any supported format, which it tells by content, and streams its events."""

import io
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from stream_app.adapters.files.fields import FieldReader
from stream_app.adapters.files.json_rows import is_json_document, json_document_rows, json_line_rows, json_rows_at
from stream_app.adapters.files.options import ReadOptions
from stream_app.adapters.files.report_order import Entry, in_order_of_report
from stream_app.adapters.files.rows import Row
from stream_app.adapters.files.table_rows import delimited_rows, workbook_rows
from stream_app.adapters.files.text import as_text, detect_encoding
from stream_app.adapters.files.workbooks import WORKBOOKS
from stream_app.errors import Rejected, ReplanError
from stream_app.limits import MAX_MESSAGE_BYTES
from stream_app.messages.catena_x import Notifications, notification_in
from stream_app.messages.events import Event

_UNSUPPORTED = {
    b"\x1f\x8b": "compressed with gzip. Unpack it, or pipe it in with zcat",
    b"Obj\x01": "an Avro file. Convert it to JSON Lines or CSV",
    b"PAR1": "a Parquet file. Convert it to JSON Lines or CSV",
}
_MISSHAPEN_TO_BLAME_THE_FILE = 4
_MISSHAPEN_TO_GIVE_UP = 1_000


class EventLog:
    """Iterate over it once. A bad row is an entry too; a file that cannot be read at all raises `ReplanError`."""

    def __init__(
        self, name: str, source: Path | Iterator[str], options: ReadOptions, notifications: Notifications | None = None
    ) -> None:
        """`notifications` knows of those that were sent before this log."""
        self.name = name
        self._source = source
        self._options = options
        self._stream: BinaryIO | None = None
        self._is_json_lines = False
        self._reader = FieldReader(options, self._all_rows, notifications or Notifications())
        self.derived_ids = self._reader.derived_ids
        self.size = source.stat().st_size if isinstance(source, Path) else None

    @property
    def bytes_read(self) -> int:
        return self._stream.tell() if self._stream and not self._stream.closed else 0

    def __iter__(self) -> Iterator[Entry]:
        if isinstance(self._source, Path):
            with self._source.open("rb") as self._stream:
                entries = self._unless_misshapen(self._entries(self._rows(self._stream)))
                yield from in_order_of_report(entries) if self._options.order_matters else entries
        else:
            yield from self._unless_misshapen(self._entries(json_line_rows(self._source)))

    def _entries(self, rows: Iterator[Row]) -> Iterator[Entry]:
        row = None
        for row in rows:
            contents: Sequence[Event | Rejected]
            try:
                contents = self._reader.events(row)
            except Rejected as rejection:
                contents = [rejection]
            is_own_log = self._is_json_lines and self._options.mapping is None
            may_move = not is_own_log or (isinstance(row.fields, dict) and notification_in(row.fields) is not None)
            for content in contents:
                yield Entry(row.line, content, may_move)
        if row is None:
            self._options.notify(f"{self.name} holds no events.")

    def _unless_misshapen(self, entries: Iterator[Entry]) -> Iterator[Entry]:
        """Where no record has even the shape of an event, the fault is the file's, and is told once."""
        misshapen: list[Entry] = []
        for entry in entries:
            if not _is_misshapen(entry.content):
                yield from (*misshapen, entry)
                yield from entries
                return
            misshapen.append(entry)
            if len(misshapen) == _MISSHAPEN_TO_GIVE_UP:
                raise self._wrong_shape(misshapen, f"its first {len(misshapen):,} records, and the rest was not read")
        if len(misshapen) >= _MISSHAPEN_TO_BLAME_THE_FILE:
            raise self._wrong_shape(misshapen, f"any of its {len(misshapen):,} records")
        yield from misshapen

    def _wrong_shape(self, misshapen: list[Entry], extent: str) -> ReplanError:
        line, rejection, _ = misshapen[0]
        assert isinstance(rejection, Rejected)
        if rejection.field == "chain_id":
            advice = " Name it with --chain FILE."
        elif "mapping" in rejection.reason:
            advice = ""
        else:
            advice = " If it has a shape of its own, describe that with --mapping."
        return ReplanError(f"{self.name} has no event in {extent}. Line {line}: {rejection}{advice}")

    def _all_rows(self) -> Iterator[Row]:
        if isinstance(self._source, Path):
            with self._source.open("rb") as stream:
                yield from self._rows(stream)

    def _rows(self, stream: BinaryIO) -> Iterator[Row]:
        magic = stream.read(4)
        stream.seek(0)
        for start, description in _UNSUPPORTED.items():
            if magic.startswith(start):
                raise ReplanError(f"{self.name} is {description}.")
        if magic in WORKBOOKS:
            yield from workbook_rows(stream, self.name, self._options)
            return

        with as_text(stream, detect_encoding(stream, self.name, self._options)) as text:
            if self._options.mapping and self._options.mapping.records:
                yield from json_rows_at(self._options.mapping.records, text, self.name)
                return
            head = text.read(2 * MAX_MESSAGE_BYTES)
            text.seek(0)
            if is_json_document(head):
                yield from json_document_rows(text)
            elif self.name.endswith((".jsonl", ".ndjson")) or _has_json_lines(head):
                self._is_json_lines = True
                yield from json_line_rows(text)
            else:
                yield from delimited_rows(text, self.name, self._options)


@contextmanager
def open_log(
    location: str | Path, options: ReadOptions, notifications: Notifications | None = None
) -> Iterator[EventLog]:
    """`-` stands for standard input."""
    with ExitStack() as stack:
        path = Path(location)
        try:
            pipe = sys.stdin.buffer if location == "-" else stack.enter_context(path.open("rb"))
        except OSError as error:
            raise ReplanError(f"Cannot read {location}: {error.strerror}.") from None
        name = "<stdin>" if location == "-" else str(location)
        if location != "-" and pipe.seekable():
            yield EventLog(name, path, options, notifications)
            return

        # JSON Lines from a pipe are taken as they come. Other formats may need a second pass, and so a copy.
        first = pipe.readline()
        holds_records = first.startswith(b'{"events"') or (options.mapping and options.mapping.records)
        if first.startswith(b'{"') and first.rstrip().endswith(b"}") and not holds_records:
            lines = (line.decode(options.encoding or "utf-8", errors="replace") for line in chain([first], pipe))
            yield EventLog(name, lines, options, notifications)
            return
        copy = stack.enter_context(tempfile.NamedTemporaryFile())
        copy.write(first)
        shutil.copyfileobj(pipe, copy)
        copy.flush()
        yield EventLog(name, Path(copy.name), options, notifications)


def _is_misshapen(content: Event | Rejected) -> bool:
    if not isinstance(content, Rejected):
        return False
    return content.code == "not_json" or content.reason.startswith(f"{content.field} is missing")


def _has_json_lines(head: str) -> bool:
    return any(line.lstrip().startswith('{"') for line in io.StringIO(head[:4096])) or head.lstrip().startswith("{")
