"""Exports often run backwards in time, but a plan keeps its past, so reports must come as they were made."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

from stream_app.errors import Rejected
from stream_app.messages.events import Event
from stream_app.messages.outage import OutageEvent


class Entry(NamedTuple):
    line: int
    content: Event | Rejected
    may_move: bool = False
    """It is from a table or a feed, whose order says nothing."""


def in_order_of_report(entries: Iterable[Entry]) -> Iterator[Entry]:
    """A row that states no time stays behind the one above it. Nothing passes an event that is no outage."""
    waiting: list[tuple[datetime, int, Entry]] = []
    for number, entry in enumerate(entries):
        if isinstance(entry.content, OutageEvent) and entry.may_move:
            if (reported_at := entry.content.reported_at or (waiting[-1][0] if waiting else None)) is not None:
                waiting.append((reported_at, number, entry))
                continue
        elif not isinstance(entry.content, Rejected):
            yield from (earlier for *_, earlier in sorted(waiting))
            waiting.clear()
        yield entry
    yield from (earlier for *_, earlier in sorted(waiting))
