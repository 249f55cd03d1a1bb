"""Rows from JSON Lines, and from JSON: an array, an object with an `events` array, or objects one after another."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import TextIO

from stream_app.adapters.files.rows import Row
from stream_app.errors import Rejected
from stream_app.limits import MAX_MESSAGE_BYTES
from stream_app.messages.envelopes import open_message

_CHUNK = 4 * MAX_MESSAGE_BYTES
_OPENING = re.compile(r'\s*(\{\s*"events"\s*:\s*)?\[')
_BETWEEN = re.compile(r"[\s,\]\[}\x1a\ufeff]*")
_BLANK = " \t\r\n\x1a\ufeff"
_find_end = json.JSONDecoder(parse_int=str).raw_decode


def is_json_document(head: str) -> bool:
    """Tell JSON from JSON Lines, whose first line may be a bad one, by the start of the file."""
    first_line, _, rest = head.lstrip(_BLANK).partition("\n")
    if _OPENING.match(head):
        return not (_is_whole(first_line) and rest.lstrip().startswith("{"))
    return not _is_whole(first_line) and _is_whole(head.lstrip(_BLANK))


def json_line_rows(lines: Iterable[str]) -> Iterator[Row]:
    for number, line in enumerate(lines, 1):
        if text := line.strip(_BLANK):
            yield _row(number, text)


def json_document_rows(stream: TextIO) -> Iterator[Row]:
    text = stream.read(_CHUNK)
    opening = _OPENING.match(text)
    position, counted, line = opening.end() if opening else 0, 0, 1
    while True:
        if len(text) - position < _CHUNK // 2 and (more := stream.read(_CHUNK)):
            line += text.count("\n", counted, position)
            text, position, counted = text[position:] + more, 0, 0
        between = _BETWEEN.match(text, position)
        start = between.end() if between else position
        line += text.count("\n", counted, start)
        if start == len(text):
            return
        try:
            _, position = _find_end(text, start)
        except (json.JSONDecodeError, RecursionError) as error:
            problem = "it is nested too deeply"
            if isinstance(error, json.JSONDecodeError):
                problem, line = error.msg, line + text.count("\n", start, error.pos)
            yield Row(
                line, Rejected("not_json", f"The file is not JSON here ({problem}). The rest of it was not read.")
            )
            return
        counted = start
        yield _row(line, text[start:position])


def _is_whole(text: str) -> bool:
    try:
        _find_end(text)
    except (json.JSONDecodeError, RecursionError):
        return False
    return True


def _row(line: int, text: str) -> Row:
    try:
        return Row(line, open_message(text.encode()))
    except Rejected as rejection:
        return Row(line, rejection)
