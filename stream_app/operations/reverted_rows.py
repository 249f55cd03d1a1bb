"""Rows of a monitor's export that were edited, published, and then edited back.

Such a row gets the id that it had before, so the workers take it for a repeat, and the edit in between would stand.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from stream_app.adapters.files.derived_ids import following, statement
from stream_app.adapters.kafka.reader import TopicReader
from stream_app.delivery.layout import Layout
from stream_app.errors import Rejected
from stream_app.messages.decode import decode_event
from stream_app.messages.outage import OutageEvent
from stream_app.settings import Settings


def restatements(settings: Settings, layout: Layout, standing: Iterable[OutageEvent]) -> Iterator[OutageEvent]:
    """Once the file is on the topic: events with new ids, for the `standing` rows that the topic leaves overruled."""
    rows = {(row.chain_id, row.outage_id): row for row in standing}
    # An event with no chain is on every home partition, so any one of them will do for it.
    partitions = {layout.home(chain_id) if chain_id else 0 for chain_id, _ in rows}
    winners: dict[tuple[str | None, str | None], OutageEvent] = {}
    seen = set()
    for event in _events_with_derived_ids(settings, partitions):
        key = event.chain_id, event.outage_id
        if key in rows and (key, event.event_id) not in seen:
            seen.add((key, event.event_id))
            if key not in winners or not _is_older(event, winners[key]):
                winners[key] = event
    for key, winner in winners.items():
        if statement(winner) != statement(rows[key]) and not _is_older(rows[key], winner):
            yield following(winner, rows[key])


def _events_with_derived_ids(settings: Settings, partitions: set[int]) -> Iterator[OutageEvent]:
    with TopicReader(settings, settings.topics.events) as reader:
        for record in reader.read({number: span for number, span in reader.spans().items() if number in partitions}):
            with suppress(Rejected):
                if record.value and b"@" in record.value:
                    event = decode_event(record.value)
                    if isinstance(event, OutageEvent) and "@" in event.event_id:
                        yield event


def _is_older(event: OutageEvent, other: OutageEvent) -> bool:
    return bool(event.reported_at and other.reported_at and event.reported_at < other.reported_at)
