"""Reads the network that a mapping describes."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from stream_app.adapters.erp.databases import LoadedFiles, erp_database
from stream_app.adapters.erp.exports import Exports
from stream_app.adapters.erp.mapping import Helper, NetworkMapping, Origin
from stream_app.adapters.erp.selection import Selection
from stream_app.adapters.files.named_tables import Tables
from stream_app.adapters.files.network_tables import network_of
from stream_app.adapters.files.network_values import with_numbers
from stream_app.adapters.files.options import ReadOptions
from stream_app.adapters.files.rows import Row, Unreadable, as_name, is_placeholder
from stream_app.adapters.files.sheets import Sheet
from stream_app.adapters.files.table_values import TableValues
from stream_app.errors import Rejected, ReplanError, shown
from stream_app.messages.network import WEEKDAYS, Network

_NAMES_SHOWN = 5


def read_mapped_network(mapping: NetworkMapping, path: Path, options: ReadOptions) -> Network:
    """`path` is the mapping's own. Raises `ManyProblems` for wrong rows, and `ReplanError` if a read fails."""
    with ExitStack() as stack:
        reader = _Reader(mapping, path, options, stack)
        for what, query in mapping.refused.items():
            if names := reader.names("refused", query):
                raise Rejected("invalid_field", f"{path}: there are {what}: {names}.")
        rows = {table: reader.table(table) for table in mapping.tables}
        for what, concerned in mapping.left_out.items():
            if not concerned:
                options.notify(f"Left out: {what}.")
            elif names := reader.names("left_out", concerned):
                options.notify(f"Left out: {what}: {names}.")
    others = [row for row in rows.get("settings", []) if row.cells.get("name") not in mapping.settings]
    own = [Row(0, {"name": name, "value": value}, is_text=True) for name, value in reader.settings.items()]
    return network_of(Tables(rows | {"settings": own + others}, []), path, options)


class _Reader:
    def __init__(self, mapping: NetworkMapping, path: Path, options: ReadOptions, stack: ExitStack) -> None:
        self._mapping, self._path, self._options = mapping, path, options
        self._exports = Exports(path.parent / mapping.files, options)
        self.settings = {name: self._setting(name, value) for name, value in mapping.settings.items()}
        if mapping.database is not None:
            self._query = stack.enter_context(erp_database(mapping.database, mapping.password_from, path.parent))
            return
        loaded = stack.enter_context(closing(LoadedFiles()))
        self._query = loaded.query
        loaded.add("settings", ["name", "value"], self.settings.items())
        for name, helper in mapping.helpers.items():
            with self._blaming(f"helpers.{name}"):
                loaded.add(name, *self._helper(helper))

    def table(self, table: str) -> list[Row]:
        with self._blaming(f"tables.{table}"):
            return [row for origin in self._mapping.tables[table] for row in self._rows(origin, table)[1]]

    def names(self, section: str, query: str) -> str:
        """The first few that it finds, for a message."""
        with self._blaming(section):
            rows = self._query(query).lines[1:]
        names = list(dict.fromkeys(cells[0] for _, cells in rows if isinstance(cells, list)))
        more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
        return ", ".join(map(shown, names[:_NAMES_SHOWN])) + more

    def _rows(self, origin: Origin, table: str | None) -> tuple[str, list[Row]]:
        """With the name of their sheet."""
        query = origin.query
        sheet = Sheet("the query", (), lambda _: self._query(query)) if query else self._exports.sheet_of(origin)
        return ("", []) if sheet is None else (sheet.name, list(Selection(sheet, origin, table, self._options).rows()))

    def _helper(self, helper: Helper) -> tuple[list[str], list[Any]]:
        if helper.query is not None:
            header, *rows = (cells for _, cells in self._query(helper.query).lines if isinstance(cells, list))
            return header, rows
        name, found = self._rows(helper, None)
        amounts = dict.fromkeys(helper.numbers, "quantity") | dict.fromkeys(helper.days, "lead_time_days")
        numbers = [row._replace(fields={f"_{one}": row.cells.get(one) for one in amounts}) for row in found]
        values = TableValues(lambda: numbers, self._options, [])

        def value(row: Row, column: str) -> object:
            """SQLite would take "1,5" for 1, so numbers are read here."""
            if isinstance(cell := row.cells.get(column), Unreadable):
                raise ReplanError(f"{shown(name)}, row {row.line}: {column} {cell.problem}")
            if cell is None or column not in amounts:
                return cell.isoformat() if isinstance(cell, date) else None if cell is None else as_name(cell)
            try:
                is_empty = is_placeholder(cell) and cell != "#N/A"
                return None if is_empty else float(values.measured(row, amounts[column], cell)[0])
            except ValueError as problem:
                raise ReplanError(f"{shown(name)}, row {row.line}: {column} is {shown(cell)}. {problem}") from None

        return list(helper.columns), [[value(row, column) for column in helper.columns] for row in found]

    def _setting(self, name: str, value: object) -> object:
        if name == "as_of" and (word := str(value).lower()) in ("today", *WEEKDAYS):
            zone = str(self._mapping.settings.get("timezone"))
            today = datetime.now(ZoneInfo(zone) if zone in available_timezones() else self._options.timezone).date()
            return str(today - timedelta(days=0 if word == "today" else (today.weekday() - WEEKDAYS.index(word)) % 7))
        if isinstance(value, dict | list):
            return json.dumps(with_numbers(value), default=str)
        return value.isoformat() if isinstance(value, date) else value

    @contextmanager
    def _blaming(self, section: str) -> Iterator[None]:
        try:
            yield
        except ReplanError as error:
            raise Rejected("invalid_field", f"{self._path}: {section}: {error}") from None
