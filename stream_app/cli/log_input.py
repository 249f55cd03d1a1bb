"""A log file as commands read it: with its chain first, a progress bar, and a report of each bad row."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import typer
from rich.console import Console
from rich.progress import Progress

from stream_app.adapters.files.chain_file import read_chain
from stream_app.adapters.files.event_log import EventLog, open_log
from stream_app.adapters.files.options import ReadOptions
from stream_app.adapters.files.report_order import Entry
from stream_app.adapters.files.rows import as_name
from stream_app.cli.output import counted, say
from stream_app.cli.states import stored_definition
from stream_app.errors import Rejected, ReplanError
from stream_app.messages.catena_x import Notifications
from stream_app.messages.events import Definition, Event, announcing
from stream_app.messages.fields import composed
from stream_app.messages.network import Network
from stream_app.messages.outage import OutageEvent

_LONG_BYTES = 1_000_000
_MANY = 5


class LogInput:
    def __init__(
        self,
        location: str,
        chain_file: Path | None,
        options: ReadOptions,
        *,
        chain_id: str | None = None,
        chain_event_id: str | None = None,
        skip_unknown: bool = False,
    ) -> None:
        self.standing_rows: list[OutageEvent] = []
        """Once all is read: for each outage whose event ids were derived, the row that wins."""
        self.notifications = Notifications()
        """The Catena-X notifications that are known before the log is read."""
        self._location = location
        self._options = replace(options, chain_id=chain_id, order_matters=True)
        self._skipped, chain = 0, None
        self._chain_event = None
        self.where = str(chain_file)
        self._rejected = 0
        if chain_file is not None:
            chain = read_chain(chain_file, options)
            self._options = replace(options, chain_id=chain_id or chain.chain_id, known_names=_names_in(chain))
            self._options = replace(self._options, order_matters=isinstance(chain, Network) or chain.keep_past)
            self._chain_event = announcing(chain, chain_event_id or f"chain:{chain.chain_id}")
        if skip_unknown:
            self._options = replace(self._options, skips=self._skipping(chain or _published(chain_id)))

    def _skipping(self, chain: Definition) -> Callable[[dict[str, Any]], bool]:
        items = (
            [source.item for source in chain.sources]
            if isinstance(chain, Network)
            else [one.id for one in chain.materials]
        )
        ours = {"material": set(items), "supplier": set(chain.suppliers)}

        def skips(fields: dict[str, Any]) -> bool:
            names = {field: composed(as_name(fields[field])) for field in ours if fields.get(field) is not None}
            is_for_it = as_name(fields.get("chain_id") or chain.chain_id) == chain.chain_id
            is_unknown = is_for_it and any(name not in ours[field] for field, name in names.items())
            self._skipped += is_unknown
            return is_unknown

        return skips

    def __iter__(self) -> Iterator[Event | Rejected]:
        with open_log(self._location, self._options, self.notifications) as log:
            if self._chain_event is not None:
                yield self._chain_event
            for line, content, _ in _with_progress(log):
                self.where = f"{log.name}:{line}"
                yield content
            self.standing_rows = log.derived_ids.standing
        if self._skipped:
            say(f"Skipped {counted(self._skipped, 'row')} about what the chain does not buy.")

    def report(self, rejection: Rejected, prefix: str = "") -> None:
        """For the row that was read last."""
        self._rejected += 1
        hint = " Name it with --chain FILE." if rejection.field == "chain_id" and not self._options.chain_id else ""
        if rejection.code in ("unknown_material", "unknown_supplier") and self._rejected == _MANY:
            hint = " With --skip-unknown, replay and publish only count such rows."
        say(f"{self.where}: {prefix}{rejection}{hint}")

    def exit_if_any_rejected(self) -> None:
        if self._rejected:
            raise typer.Exit(1)


def _published(chain_id: str | None) -> Definition:
    if chain_id is None:
        raise ReplanError("--skip-unknown needs to know what is bought. Give --chain FILE, or to publish, --chain-id.")
    return stored_definition(chain_id)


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
