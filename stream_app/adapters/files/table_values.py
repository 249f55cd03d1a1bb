"""From the cells of a network's tables to the values of its fields."""

from collections.abc import Callable, Iterable
from datetime import date
from functools import partial
from typing import Any

from stream_app.adapters.files.dates import DateReader
from stream_app.adapters.files.named_tables import TableProblem
from stream_app.adapters.files.network_values import (
    DATES,
    NAMES,
    SWITCHES,
    closed_days,
    read_closed_day,
    read_date,
    read_switch,
)
from stream_app.adapters.files.numbers import NumberReader
from stream_app.adapters.files.options import ReadOptions
from stream_app.adapters.files.rows import Row, Unreadable, as_name, is_placeholder
from stream_app.adapters.files.text import UNDECODABLE
from stream_app.errors import Rejected, shown
from stream_app.messages.documents import parse_json
from stream_app.messages.fields import composed


class TableValues:
    """`all_rows` gives the rows of all tables, by field. Together they can settle an ambiguous date or number."""

    def __init__(
        self, all_rows: Callable[[], Iterable[Row]], options: ReadOptions, problems: list[TableProblem]
    ) -> None:
        def cells() -> Iterable[tuple[Row, str, object]]:
            return (
                (row, name, cell) for row in all_rows() for name, cell in cells_of(row).items() if name not in NAMES
            )

        def numbers(commas_usual: bool) -> Iterable[object]:
            others = (*DATES, *SWITCHES, "closed_on", "estimate_errors")
            return (cell for row, name, cell in cells() if row.commas_usual == commas_usual and name not in others)

        self._options, self._problems = options, problems
        self._dates = DateReader(options, lambda: (day for _, _, cell in cells() for day in closed_days(cell)))
        # Files with semicolons may come from another program than those without, and so have another decimal mark.
        self._numbers = {usual: NumberReader(options.decimal, partial(numbers, usual)) for usual in (False, True)}

    def of(self, table: str, row: Row) -> dict[str, Any]:
        values = {}
        for column, cell in cells_of(row).items():
            if isinstance(cell, Unreadable):
                self._problems.append(TableProblem(table, row.line, column, cell.problem))
            elif is_placeholder(cell) and (column not in NAMES or (column in ("supplier", "line") and cell == "-")):
                self._options.notify(f"Reading {shown(cell)} as an empty cell.")
            else:
                try:
                    values[column] = self._value(column, cell, row.commas_usual)
                except ValueError as problem:
                    self._problems.append(TableProblem(table, row.line, column, f"is {shown(cell)}. {problem}"))
        return values

    def _value(self, column: str, cell: object, commas_usual: bool) -> object:
        """Raises `ValueError` with a sentence for the user."""
        if column in NAMES:
            if isinstance(cell, date):
                raise ValueError("The spreadsheet has turned a name into a date. Format the column as text.")
            if UNDECODABLE in (name := as_name(cell)):
                raise ValueError("It has bytes that are not text. Pass the file's --encoding.")
            return name if column == "chain_id" else composed(name)
        if column in DATES:
            return read_date(column, cell, self._dates)
        if column == "estimate_errors":
            try:
                return parse_json(str(cell).encode())
            except Rejected:
                raise ValueError("It must be what `replan learn LOG --format json` prints.") from None
        if column in SWITCHES:
            return read_switch(cell)
        if column == "closed_on":
            return [read_closed_day(day, self._dates) for day in closed_days(cell)]
        if isinstance(cell, str):
            return self._numbers[commas_usual].read(cell, commas_usual)
        if isinstance(cell, bool) or not isinstance(cell, int | float):
            raise ValueError("It must be a number.")
        return cell


def cells_of(row: Row) -> dict[str, Any]:
    assert not isinstance(row.fields, Rejected)
    return row.fields
