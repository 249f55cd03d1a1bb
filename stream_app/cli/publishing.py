"""Sends a log to the input topic, and shows what became of each row."""

import sys
from collections.abc import Iterator

import typer

from stream_app.adapters.kafka.topics import has_workers, open_namespace
from stream_app.adapters.kafka.writer import TopicWriter
from stream_app.cli.log_input import LogInput
from stream_app.cli.output import Column, Format, say, write_rows
from stream_app.delivery.layout import Layout
from stream_app.errors import Rejected, Unavailable
from stream_app.messages.events import Event
from stream_app.operations.fates import FateWatch, Sent
from stream_app.operations.reverted_rows import restatements
from stream_app.settings import Settings, load_settings

_FATE_COLUMNS = [Column("row", "Row"), Column("event_id", "Event"), Column("fate", "Fate"), Column("detail", "")]


def publish(settings: Settings, sending: Iterator[Sent], wait: bool | None, output: Format | None) -> None:
    """`sending` sends each event as it is asked for."""
    if not (wait or (wait is None and _is_worth_waiting(settings))):
        _say_published(settings, sum(1 for _ in sending), " A worker may still reject some; see --wait.")
        return
    with FateWatch(settings) as watch:
        sent = list(sending)
        _say_published(settings, len(sent), " Waiting for the workers.")
        fates = list(watch.fates(sent))
    write_rows(output, _FATE_COLUMNS, (fate._asdict() for fate in fates))
    if rejected := sum(fate.fate == "rejected" for fate in fates):
        say(f"The workers rejected {rejected:,} of them.")
        raise typer.Exit(1)


def publish_one(origin: str, event: Event, wait: bool | None, output: Format | None) -> None:
    def sending() -> Iterator[Sent]:
        with TopicWriter(settings) as writer:
            yield Sent(origin, event, writer.send_event(event, layout))

    layout = open_namespace(settings := load_settings())
    publish(settings, sending(), wait, output)


def _is_worth_waiting(settings: Settings) -> bool:
    try:
        return sys.stdout.isatty() and has_workers(settings)
    except Unavailable:  # A sender's account may not see the group.
        return False


def sent_from(settings: Settings, layout: Layout, log: LogInput) -> Iterator[Sent]:
    with TopicWriter(settings) as writer:
        for content in log:
            if isinstance(content, Rejected):
                log.report(content)
            else:
                yield Sent(log.where, content, writer.send_event(content, layout))
        if log.standing_rows:
            writer.confirm()
            for event in restatements(settings, layout, log.standing_rows):
                yield Sent(f"outage {event.outage_id}, edited back", event, writer.send_event(event, layout))


def _say_published(settings: Settings, count: int, then: str) -> None:
    say(f"Published {count:,} event{'' if count == 1 else 's'} to {settings.topics.events}.{then if count else ''}")
