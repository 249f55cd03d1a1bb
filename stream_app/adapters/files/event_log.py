"""Opens a log of any supported format, which it tells by content, and streams its events."""

import io
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from typing import BinaryIO, NamedTuple

from stream_app.adapters.files.fields import FieldReader
from stream_app.adapters.files.json_rows import is_json_document, json_document_rows, json_line_rows
from stream_app.adapters.files.options import ReadOptions
from stream_app.adapters.files.rows import Row
from stream_app.adapters.files.table_rows import delimited_rows, workbook_rows
from stream_app.adapters.files.text import as_text, detect_encoding
from stream_app.errors import Rejected, ReplanError
from stream_app.limits import MAX_MESSAGE_BYTES
from stream_app.messages.events import Event

_ZIP = b"PK\x03\x04"
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook. Save it as xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it, or pipe it in with zcat",
}


class Entry(NamedTuple):
    line: int
    content: Event | Rejected


class EventLog:
    """Iterate over it once. A bad row is an entry too; a file that cannot be read at all raises `ReplanError`."""

    def __init__(self, name: str, source: Path | Iterator[str], options: ReadOptions) -> None:
        self.name = name
        self._source = source
        self._options = options
        self._stream: BinaryIO | None = None
        self.size = source.stat().st_size if isinstance(source, Path) else None

    @property
    def bytes_read(self) -> int:
        return self._stream.tell() if self._stream and not self._stream.closed else 0

    def __iter__(self) -> Iterator[Entry]:
        if isinstance(self._source, Path):
            with self._source.open("rb") as self._stream:
                yield from self._entries(self._rows(self._stream))
        else:
            yield from self._entries(json_line_rows(self._source))

    def _entries(self, rows: Iterator[Row]) -> Iterator[Entry]:
        reader = FieldReader(self._options, self._all_rows)
        row = None
        for row in rows:
            try:
                yield Entry(row.line, reader.event(row))
            except Rejected as rejection:
                yield Entry(row.line, rejection)
        if row is None:
            self._options.notify(f"{self.name} holds no events.")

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
        if magic == _ZIP:
            yield from workbook_rows(stream, self.name, self._options)
            return

        with as_text(stream, detect_encoding(stream, self.name, self._options)) as text:
            head = text.read(2 * MAX_MESSAGE_BYTES)
            text.seek(0)
            if is_json_document(head):
                yield from json_document_rows(text)
            elif self.name.endswith((".jsonl", ".ndjson")) or _has_json_lines(head):
                yield from json_line_rows(text)
            else:
                yield from delimited_rows(text, self.name, self._options)


@contextmanager
def open_log(location: str | Path, options: ReadOptions) -> Iterator[EventLog]:
    """`-` stands for standard input."""
    with ExitStack() as stack:
        path = Path(location)
        try:
            pipe = sys.stdin.buffer if location == "-" else stack.enter_context(path.open("rb"))
        except OSError as error:
            raise ReplanError(f"Cannot read {location}: {error.strerror}.") from None
        name = "<stdin>" if location == "-" else str(location)
        if location != "-" and pipe.seekable():
            yield EventLog(name, path, options)
            return

        # JSON Lines from a pipe are taken as they come. Other formats may need a second pass, and so a copy.
        first = pipe.readline()
        if first.startswith(b'{"') and first.rstrip().endswith(b"}") and not first.startswith(b'{"events"'):
            lines = (line.decode(options.encoding or "utf-8", errors="replace") for line in chain([first], pipe))
            yield EventLog(name, lines, options)
            return
        copy = stack.enter_context(tempfile.NamedTemporaryFile())
        copy.write(first)
        shutil.copyfileobj(pipe, copy)
        copy.flush()
        yield EventLog(name, Path(copy.name), options)


def _has_json_lines(head: str) -> bool:
    return any(line.lstrip().startswith('{"') for line in io.StringIO(head[:4096])) or head.lstrip().startswith("{")
