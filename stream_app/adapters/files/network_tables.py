"""Reads a network from the sheets of a workbook, or from a folder of CSV files."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from stream_app.adapters.files.dates import DateReader
from stream_app.adapters.files.named_tables import NamedTables, TableProblem
from stream_app.adapters.files.network_values import (
    DATES,
    NAMES,
    SWITCHES,
    closed_days,
    default_zone,
    read_closed_day,
    read_date,
    read_switch,
)
from stream_app.adapters.files.numbers import NumberReader
from stream_app.adapters.files.options import ReadOptions
from stream_app.adapters.files.rows import Row, Unreadable, as_name, is_placeholder, squashed
from stream_app.adapters.files.text import UNDECODABLE
from stream_app.errors import ManyProblems, Rejected, shown
from stream_app.messages.fields import composed
from stream_app.messages.network import Demand, Item, Line, Network, OpenOrder, Source, network_problems, parse_network
from stream_app.messages.network_checks import NetworkProblem

MODELS: dict[str, type[BaseModel]] = {
    "items": Item,
    "sources": Source,
    "lines": Line,
    "demands": Demand,
    "open_orders": OpenOrder,
}
SETTINGS = [name for name in Network.model_fields if name not in MODELS]
_COLUMNS = {
    table: [field.alias or name for name, field in model.model_fields.items() if name != "inputs"]
    for table, model in MODELS.items()
}
LAYOUT = {
    "settings": ["name", "value"],
    **{table: _COLUMNS[table] for table in ("items", "sources")},
    "inputs": ["source", "item", "quantity"],
    **{table: _COLUMNS[table] for table in ("lines", "demands", "open_orders")},
}
_PROBLEMS_SHOWN = 1_000


def read_network_tables(path: Path, options: ReadOptions) -> Network:
    """Raises `ManyProblems` with each mistake by table, row and column, or `ReplanError` if nothing can be read."""
    reading = _Reading(path, options)
    if not reading.problems:
        try:
            return parse_network(reading.network)
        except Rejected:
            pass
    # A cell that could not be read was left out, and must not be reported as missing too.
    blamed = {problem[:3] for problem in reading.problems}
    others = (reading.placed(problem) for problem in network_problems(reading.network))
    problems = reading.problems + [
        problem for problem in others if not {problem[:3], (problem.table, None, None)} & blamed
    ]
    order = {table: position for position, table in enumerate(LAYOUT)}
    problems.sort(key=lambda problem: (order.get(problem.table, -1), problem.line or 0))
    lines = [f"{path}: {problem}" for problem in problems[:_PROBLEMS_SHOWN]]
    if len(problems) > _PROBLEMS_SHOWN:
        lines.append(f"There are {len(problems) - _PROBLEMS_SHOWN:,} more problems.")
    raise ManyProblems("invalid_field", "\n".join(lines))


class _Reading:
    """The network as plain data, with the row that each part of it came from."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        tables = NamedTables(path, LAYOUT, options)
        self.problems = tables.problems
        self._options, self._rows = options, defaultdict(list, tables.rows)
        for table in ("settings", "items"):
            if table not in tables.rows:
                self.problems.append(
                    TableProblem(table, None, None, "The table is missing. `replan chain template` shows it.")
                )
        self._dates = DateReader(options, lambda: (day for _, _, cell in self._cells() for day in closed_days(cell)))
        # Files with semicolons may come from another program than those without, and so have another decimal mark.
        self._numbers = {
            commas_usual: NumberReader(options.decimal, partial(self._number_cells, commas_usual))
            for commas_usual in (False, True)
        }
        self._setting_lines: dict[str | None, int] = {}
        self._input_lines: dict[tuple[int | None, str | None], int] = {}

        self.network: dict[str, Any] = default_zone(options) | dict(self._settings())
        self.network |= {table: [self._values(table, row) for row in self._rows[table]] for table in MODELS}
        self._add_inputs(self.network["sources"])

    def placed(self, problem: NetworkProblem) -> TableProblem:
        if problem.part is None and problem.field in MODELS:
            return TableProblem(problem.field, None, None, f"The table {problem.problem}")
        if problem.part is None or problem.row is None:
            return TableProblem("settings", self._setting_lines.get(problem.field), problem.field, problem.problem)
        if problem.field == "inputs":
            column = "item" if problem.key and not problem.problem.startswith("is ") else "quantity"
            return TableProblem("inputs", self._input_lines.get((problem.row, problem.key)), column, problem.problem)
        return TableProblem(problem.part, self._rows[problem.part][problem.row].line, problem.field, problem.problem)

    def _cells(self) -> Iterator[tuple[Row, str, object]]:
        """Every cell that is no name, with its field. Together they can settle an ambiguous date or number."""
        for table, rows in self._rows.items():
            for row, fields in zip(rows, map(_fields, rows), strict=True):
                cells = (
                    {_setting_named(fields.get("name")) or "id": fields.get("value")} if table == "settings" else fields
                )
                yield from ((row, name, cell) for name, cell in cells.items() if name not in NAMES)

    def _number_cells(self, commas_usual: bool) -> Iterator[object]:
        return (cell for row, name, cell in self._cells() if row.commas_usual == commas_usual and _is_number(name))

    def _settings(self) -> Iterator[tuple[str, object]]:
        for row in self._rows["settings"]:
            written, value = _fields(row).get("name"), _fields(row).get("value")
            if (name := _setting_named(written)) is None:
                problem = (
                    f"is {'missing' if written is None else shown(written)}. The settings are {', '.join(SETTINGS)}."
                )
                self.problems.append(TableProblem("settings", row.line, "name", problem))
            elif name in self._setting_lines:
                self.problems.append(TableProblem("settings", row.line, name, "is given twice."))
            else:
                self._setting_lines[name] = row.line
                if value is not None:
                    yield from self._values("settings", row._replace(fields={name: value})).items()

    def _add_inputs(self, sources: list[dict[str, Any]]) -> None:
        by_id = {source.get("id"): position for position, source in reversed(list(enumerate(sources)))}
        by_item = defaultdict(list)
        for position, source in enumerate(sources):
            by_item[source.get("item")].append(position)
        parent = None
        for row in self._rows["inputs"]:
            values = self._values("inputs", row)
            # An ERP's bill of materials names the parent only on its first row.
            parent = values.get("source") if "source" in _fields(row) else parent
            if _fields(row).keys() == {"source"}:
                continue
            missing = [column for column in ("item", "quantity") if column not in _fields(row)]
            missing += ["quantity"] if is_placeholder(_fields(row).get("quantity")) else []
            missing += ["source"] if parent is None and "source" not in _fields(row) else []
            self.problems += [TableProblem("inputs", row.line, column, "is missing.") for column in missing]
            if parent is None:
                continue
            if parent not in by_id and len(by_item[parent]) != 1:
                if "source" in _fields(row):
                    problem = f"is {shown(parent)}, but no source has that id, and it is no item with just one source."
                    self.problems.append(TableProblem("inputs", row.line, "source", problem))
            elif "item" in values and "quantity" in values:
                position = by_id[parent] if parent in by_id else by_item[parent][0]
                self._add_input(sources[position].setdefault("inputs", {}), values["item"], values["quantity"])
                self._input_lines.setdefault((position, values["item"]), row.line)
                self._input_lines.setdefault((position, None), row.line)

    def _add_input(self, inputs: dict[str, float], item: str, quantity: float) -> None:
        if item in inputs:
            self._options.notify("An item stands more than once among the inputs of a source. Adding the quantities.")
        inputs[item] = inputs.get(item, 0) + quantity

    def _values(self, table: str, row: Row) -> dict[str, Any]:
        values = {}
        for column, cell in _fields(row).items():
            if isinstance(cell, Unreadable):
                self.problems.append(TableProblem(table, row.line, column, cell.problem))
            elif is_placeholder(cell) and (column not in NAMES or (column in ("supplier", "line") and cell == "-")):
                self._options.notify(f"Reading {shown(cell)} as an empty cell.")
            else:
                try:
                    values[column] = self._value(column, cell, row.commas_usual)
                except ValueError as problem:
                    self.problems.append(TableProblem(table, row.line, column, f"is {shown(cell)}. {problem}"))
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
        if column in SWITCHES:
            return read_switch(cell)
        if column == "closed_on":
            return [read_closed_day(day, self._dates) for day in closed_days(cell)]
        if isinstance(cell, str):
            return self._numbers[commas_usual].read(cell, commas_usual)
        if isinstance(cell, bool) or not isinstance(cell, int | float):
            raise ValueError("It must be a number.")
        return cell


def _fields(row: Row) -> dict[str, Any]:
    assert not isinstance(row.fields, Rejected)
    return row.fields


def _setting_named(cell: object) -> str | None:
    return next((name for name in SETTINGS if squashed(name) == squashed(cell)), None)


def _is_number(field: str) -> bool:
    return field not in (*DATES, *SWITCHES, "closed_on")
