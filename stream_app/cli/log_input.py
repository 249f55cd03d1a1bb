"""A log file as commands read it: with its chain first, a progress bar, and a report of each bad row."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import typer
from rich.console import Console
from rich.progress import Progress

from stream_app.adapters.files.chain_file import read_chain
from stream_app.adapters.files.event_log import Entry, EventLog, open_log
from stream_app.adapters.files.options import ReadOptions
from stream_app.cli.output import say
from stream_app.errors import Rejected
from stream_app.messages.catena_x import Notifications
from stream_app.messages.events import Definition, Event, announcing
from stream_app.messages.network import Network
from stream_app.messages.outage import OutageEvent

_LONG_BYTES = 1_000_000


class LogInput:
    def __init__(
        self,
        location: str,
        chain_file: Path | None,
        options: ReadOptions,
        *,
        chain_id: str | None = None,
        chain_event_id: str | None = None,
    ) -> None:
        self.standing_rows: list[OutageEvent] = []
        """Once all is read: for each outage whose event ids were derived, the row that wins."""
        self.notifications = Notifications()
        """The Catena-X notifications that are known before the log is read."""
        self._location = location
        self._options = replace(options, chain_id=chain_id)
        self._chain_event = None
        self.where = str(chain_file)
        self._rejected = 0
        if chain_file is not None:
            chain = read_chain(chain_file, options)
            self._options = replace(options, chain_id=chain_id or chain.chain_id, known_names=_names_in(chain))
            self._chain_event = announcing(chain, chain_event_id or f"chain:{chain.chain_id}")

    def __iter__(self) -> Iterator[Event | Rejected]:
        with open_log(self._location, self._options, self.notifications) as log:
            if self._chain_event is not None:
                yield self._chain_event
            for line, content in _with_progress(log):
                self.where = f"{log.name}:{line}"
                yield content
            self.standing_rows = log.derived_ids.standing

    def report(self, rejection: Rejected, prefix: str = "") -> None:
        """For the row that was read last."""
        self._rejected += 1
        hint = " Name it with --chain FILE." if rejection.field == "chain_id" and not self._options.chain_id else ""
        say(f"{self.where}: {prefix}{rejection}{hint}")

    def exit_if_any_rejected(self) -> None:
        if self._rejected:
            raise typer.Exit(1)


def _names_in(chain: Definition) -> list[str]:
    tables = (chain.items, chain.sources, chain.lines) if isinstance(chain, Network) else (chain.materials,)
    return [chain.chain_id, *chain.suppliers, *(part.id for table in tables for part in table)]


def _with_progress(log: EventLog) -> Iterator[Entry]:
    if not sys.stderr.isatty() or (log.size or 0) < _LONG_BYTES:
        yield from log
        return
    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()) as progress:
        task = progress.add_task("Reading", total=log.size)
        for count, entry in enumerate(log):
            if count % 256 == 0:
                progress.update(task, completed=log.bytes_read)
            yield entry
