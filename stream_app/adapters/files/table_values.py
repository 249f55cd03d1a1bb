"""From the cells of a network's tables to the values of its fields."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, time, timedelta
from functools import partial
from typing import Any

from stream_app.adapters.files.dates import DateReader
from stream_app.adapters.files.named_tables import NO_AMOUNTS, TableProblem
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
from stream_app.adapters.files.options import DecimalMark, ReadOptions
from stream_app.adapters.files.rows import Row, Unreadable, as_name, failed_formula, is_placeholder
from stream_app.adapters.files.text import UNDECODABLE
from stream_app.adapters.files.units import Unit, WithUnit, unit_of, with_own_unit
from stream_app.errors import Rejected, shown
from stream_app.messages.documents import parse_json
from stream_app.messages.fields import composed

_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z]{3,}[!?]|DIV/0!)|Err:\d+")


class TableValues:
    """`all_rows` gives the rows of all tables, by field. Together they can settle an ambiguous date or number."""

    def __init__(
        self, all_rows: Callable[[], Iterable[Row]], options: ReadOptions, problems: list[TableProblem]
    ) -> None:
        def cells() -> Iterable[tuple[Row, str, object]]:
            return ((row, name, cell) for row in all_rows() for name, cell in row.cells.items() if name not in NAMES)

        def numbers(commas_usual: bool) -> Iterable[object]:
            others = (*DATES, *SWITCHES, "closed_on", "estimate_errors")
            found = (cell for row, name, cell in cells() if row.commas_usual == commas_usual and name not in others)
            return (own.cell if isinstance(own := with_own_unit(cell), WithUnit) else cell for cell in found)

        self._options, self._problems = options, problems
        self._first_units: dict[object, str] = {}
        """For each item the first unit that a cell has stated, and likewise the currency."""
        self._dates = DateReader(options, lambda: (day for _, _, cell in cells() for day in closed_days(cell)))
        # Files with semicolons may come from another program than those without, and so have another decimal mark.
        self._numbers = {usual: NumberReader(options.decimal, partial(numbers, usual)) for usual in (False, True)}

    def of(self, table: str, row: Row) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for column, cell in sorted(row.cells.items(), key=lambda entry: entry[0] not in (*NAMES, "value")):
            bare = cell.cell if isinstance(cell, WithUnit) else cell
            if isinstance(bare, str) and column not in NAMES and _SPREADSHEET_ERROR.fullmatch(bare):
                cell = failed_formula(bare)
            if isinstance(cell, Unreadable):
                self._problems.append(TableProblem(table, row.line, column, cell.problem))
            elif is_placeholder(bare) and (column not in NAMES or (column in ("supplier", "line") and cell == "-")):
                self._options.notify(f"Reading {shown(bare)} as an empty cell.")
            else:
                try:
                    is_amount = column not in NO_AMOUNTS and column != "estimate_errors"
                    values[column] = (
                        self._amount(table, row, column, values) if is_amount else self._value(column, bare)
                    )
                except ValueError as problem:
                    self._problems.append(TableProblem(table, row.line, column, f"is {_as_seen(cell)}. {problem}"))
        return values

    def amount_in(self, row: Row, column: str) -> float:
        """Zero if the cell holds none."""
        with suppress(ValueError):
            return self.measured(row, column, row.cells.get(column, 0))[0]
        return 0.0

    def measured(self, row: Row, field: str, cell: object) -> tuple[float, Unit]:
        """In the field's own unit. Raises `ValueError` with a sentence for the user."""
        own, unit, likely = with_own_unit(cell), Unit(), None
        if isinstance(own, WithUnit):
            cell, unit = own.cell, unit_of(field, own.unit, is_format=own.is_format)
            if isinstance(cell, str) and "," in cell and own is not row.cells.get(field) and not row.commas_usual:
                likely = self._comma_for_thousands
        if isinstance(cell, str):
            cell = self._numbers[row.commas_usual].read(cell, row.commas_usual or row.has_types, likely)
        if isinstance(cell, date):
            raise ValueError("The spreadsheet has turned a number into a date. Format the column as a number.")
        if isinstance(cell, bool) or not isinstance(cell, int | float):
            raise ValueError("It must be a number.")
        return cell if unit.factor == 1 else float(f"{cell * unit.factor:.15g}"), unit

    def _comma_for_thousands(self) -> DecimalMark:
        self._options.notify("Reading a quantity such as 3,500 kg as thousands; --decimal comma overrides that.")
        return "point"

    def _amount(self, table: str, row: Row, column: str, values: dict[str, Any]) -> float:
        amount, unit = self.measured(row, column, row.cells[column])
        item = values.get("id" if table == "items" else "item")
        for key, name, advice in (
            (("goods", item), item and unit.goods, "Give all amounts of an item in one unit."),
            ("currency", unit.currency, "Give all costs in one currency."),
        ):
            if name and (first := self._first_units.setdefault(key, name)) != name:
                raise ValueError(f"Another cell has it in {first}. {advice}")
        if unit.is_share:
            if "value" not in values:
                raise ValueError("A share needs the item's value. Give that, or the cost for each unit and year.")
            return float(amount * values["value"])
        if column == "stock" and amount < 0:
            self._options.notify(f"Reading the negative stock of {shown(item)} as none.")
            return 0
        return amount

    def _value(self, column: str, cell: object) -> object:
        """Raises `ValueError` with a sentence for the user."""
        if column in NAMES:
            if isinstance(cell, date | time | timedelta):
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
        return [read_closed_day(day, self._dates) for day in closed_days(cell)]


def _as_seen(cell: object) -> str:
    return str(cell).removesuffix(" 00:00:00") if isinstance(cell, date | time | timedelta) else shown(cell)
