"""Rows from JSON Lines, and from JSON: an array, an object that holds one, or objects one after another."""

import io
import json
import re
from collections.abc import Iterable, Iterator
from typing import TextIO

from stream_app.adapters.files.rows import Row
from stream_app.errors import Rejected, ReplanError, shown
from stream_app.limits import MAX_MESSAGE_BYTES, MAX_NETWORK_BYTES
from stream_app.messages.envelopes import open_alert

_CHUNK = 4 * MAX_MESSAGE_BYTES
_OPENING = re.compile(r'\s*(\{\s*"events"\s*:\s*)?\[')
_BETWEEN = re.compile(r"[\s,\]\[}\x1a\ufeff]*")
_PUNCTUATION = re.compile(r"[\s,:\x1a\ufeff]*")
_BLANK = " \t\r\n\x1a\ufeff"
_find_end = json.JSONDecoder(parse_int=str).raw_decode


def is_json_document(head: str) -> bool:
    """Tell JSON from JSON Lines, whose first line may be a bad one, by the start of the file."""
    text = head.lstrip(_BLANK)
    first_line, _, rest = text.partition("\n")
    if _OPENING.match(head):
        return not (_is_whole(first_line) and rest.lstrip().startswith("{"))
    if _is_whole(first_line):
        return False
    try:
        _find_end(text)
    except json.JSONDecodeError as error:
        # A value over many lines that is sound as far as the head goes, such as a large network.
        return error.lineno > 3 and error.lineno >= text.count("\n")
    except RecursionError:
        return False
    return True


def json_line_rows(lines: Iterable[str]) -> Iterator[Row]:
    for number, line in enumerate(lines, 1):
        if text := line.strip(_BLANK):
            yield _row(number, text)


def json_document_rows(stream: TextIO, line: int = 1) -> Iterator[Row]:
    text = stream.read(_CHUNK)
    opening = _OPENING.match(text)
    position, counted, wanted = opening.end() if opening else 0, 0, _CHUNK // 2
    while True:
        if len(text) - position < wanted and (more := stream.read(2 * wanted)):
            line += text.count("\n", counted, position)
            text, position, counted = text[position:] + more, 0, 0
        start = _skip(_BETWEEN, text, position)
        line += text.count("\n", counted, start)
        position = counted = start
        if start == len(text):
            return
        try:
            _, position = _find_end(text, start)
        except (json.JSONDecodeError, RecursionError) as error:
            if wanted < MAX_NETWORK_BYTES:
                wanted = MAX_NETWORK_BYTES  # It may only be cut off, as a network is longer than a chunk.
                continue
            problem = "it is nested too deeply"
            if isinstance(error, json.JSONDecodeError):
                problem, line = error.msg, line + text.count("\n", start, error.pos)
            reason = f"The file is not JSON here ({problem}). The rest of it was not read."
            if len(text) - start > MAX_NETWORK_BYTES and stream.read(1):
                reason += f" It may also be one value of more than {MAX_NETWORK_BYTES:,} bytes, which is the limit."
            yield Row(line, Rejected("not_json", reason))
            return
        wanted = _CHUNK // 2
        yield _row(line, text[start:position])


def json_rows_at(path: str, stream: TextIO, name: str) -> Iterator[Row]:
    """The records at a dotted path in a document, or in each of several that follow one another as pages do."""
    text = stream.read()
    lists: list[tuple[int, int]] = []
    position = _skip(_PUNCTUATION, text, 0)
    try:
        while position < len(text):
            start = position
            for step in path.split("."):
                start = _member(text, start, step, f"{name} has no {shown(path)}, where the mapping's records are.")
            if text[start : start + 1] not in ("[", "{"):
                raise ReplanError(f"{name} has no list at {shown(path)}, where the mapping's records are.")
            lists.append((start, _find_end(text, start)[1]))
            position = _skip(_PUNCTUATION, text, _find_end(text, position)[1])
    except (json.JSONDecodeError, RecursionError) as error:
        raise ReplanError(f"{name} is not JSON, though the mapping says where its records are: {error}.") from None
    line, counted = 1, 0
    for start, end in lists:
        line, counted = line + text.count("\n", counted, start), start
        yield from json_document_rows(io.StringIO(text[start:end]), line)


def _member(text: str, position: int, wanted: str, if_missing: str) -> int:
    """Where the value of one member begins, in the object that begins at `position`."""
    names = []
    if text.startswith("{", position):
        position = _skip(_PUNCTUATION, text, position + 1)
        while not text.startswith("}", position):
            member, position = _find_end(text, position)
            position = _skip(_PUNCTUATION, text, position)
            if member == wanted:
                return position
            names.append(member)
            position = _skip(_PUNCTUATION, text, _find_end(text, position)[1])
    raise ReplanError(f"{if_missing} It has {shown(names)} there." if names else if_missing)


def _skip(pattern: re.Pattern[str], text: str, position: int) -> int:
    found = pattern.match(text, position)
    return found.end() if found else position


def _is_whole(text: str) -> bool:
    try:
        _find_end(text)
    except (json.JSONDecodeError, RecursionError):
        return False
    return True


def _row(line: int, text: str) -> Row:
    try:
        return Row(line, open_alert(text.encode()))
    except Rejected as rejection:
        return Row(line, rejection)
