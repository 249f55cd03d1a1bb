"""Reads a network from the sheets of a workbook, or from a folder of CSV files."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from stream_app.adapters.files.named_tables import NEW_COLUMNS, TableProblem, Tables, as_one_error, named_tables
from stream_app.adapters.files.network_values import (
    MARKS,
    NAMES,
    default_zone,
)
from stream_app.adapters.files.options import ReadOptions
from stream_app.adapters.files.references import Ids
from stream_app.adapters.files.rows import Row, Unreadable, is_placeholder, squashed
from stream_app.adapters.files.table_values import TableValues
from stream_app.adapters.files.totals import without_totals
from stream_app.errors import Rejected, shown
from stream_app.messages.network import Network, network_problems, parse_network
from stream_app.messages.network_checks import NetworkProblem
from stream_app.messages.update import MODELS

SETTINGS = [name for name in Network.model_fields if name not in MODELS]
_COLUMNS = {
    table: [field.alias or name for name, field in model.model_fields.items() if name not in ("inputs", "lines")]
    for table, model in MODELS.items()
}
LAYOUT = {
    "settings": ["name", "value"],
    **{table: _COLUMNS[table] for table in ("items", "sources")},
    "inputs": ["source", "item", "quantity"],
    "source_lines": ["source", "line", "hours_per_unit"],
    **{table: _COLUMNS[table] for table in ("lines", "demands", "open_orders")},
}
WITHIN_SOURCES = {"inputs": "inputs", "lines": "source_lines"}
"""The fields of a source that are tables of their own."""
READ_LAYOUT = LAYOUT | {"open_orders": [*LAYOUT["open_orders"], "item", "supplier"]}
"""An order may name these two in place of its source."""


def read_network_tables(path: Path, options: ReadOptions) -> Network:
    return network_of(named_tables(path, READ_LAYOUT, options), path, options)


def network_of(tables: Tables, path: Path, options: ReadOptions) -> Network:
    """Raises `ManyProblems` with each mistake by table, row and column, or `ReplanError` if nothing can be read."""
    reading = _Reading(tables, path, options)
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
    raise as_one_error(path, problems, LAYOUT)


class _Reading:
    """The network as plain data, with the row that each part of it came from."""

    def __init__(self, tables: Tables, path: Path, options: ReadOptions) -> None:
        self.problems = tables.problems
        self._options, self._rows = options, defaultdict(list, tables.rows)
        for table in ("settings", "items"):
            if table not in tables.rows:
                self.problems.append(
                    TableProblem(table, None, None, "The table is missing. `replan chain template` shows it.")
                )
        values = TableValues(self._rows_by_field, options, self.problems)
        self._values = values.of
        for table in (*MODELS, *WITHIN_SOURCES.values()):
            self._rows[table] = without_totals(table, self._rows[table], values, options, self.problems)
        self._setting_lines: dict[str | None, int] = {}
        self._nested_lines: dict[tuple[str, int | None, str | None], int] = {}
        self._ignore_other_meanings(path)

        self.network: dict[str, Any] = default_zone(options) | dict(self._settings())
        self.network |= {table: [self._values(table, row) for row in self._rows[table]] for table in MODELS}
        self._ids = Ids(self.network, options.notify)
        for field, table in WITHIN_SOURCES.items():
            self._add_to_sources(self.network["sources"], field, table)

    def placed(self, problem: NetworkProblem) -> TableProblem:
        if problem.part is None and problem.field in MODELS:
            return TableProblem(problem.field, None, None, f"The table {problem.problem}")
        if problem.part is None or problem.row is None:
            return TableProblem("settings", self._setting_lines.get(problem.field), problem.field, problem.problem)
        if table := WITHIN_SOURCES.get(problem.field or ""):
            column = LAYOUT[table][1 if problem.key and not problem.problem.startswith("is ") else 2]
            return TableProblem(
                table, self._nested_lines.get((table, problem.row, problem.key)), column, problem.problem
            )
        row = self._rows[problem.part][problem.row]
        if (problem.part, problem.field) == ("open_orders", "source") and row.cells.keys() & {"item", "source"} == {
            "item"
        }:
            text = (
                f"is {shown(row.cells['item'])}, which has no source with that supplier, or several. Give its source."
            )
            return TableProblem(problem.part, row.line, "item", text)
        return TableProblem(problem.part, row.line, problem.field, problem.problem)

    def _ignore_other_meanings(self, path: Path) -> None:
        """A workbook that 0.2 accepted may have a column such as From, with nothing in it that this field could be."""
        for table, column in NEW_COLUMNS:
            if column in NAMES:
                continue
            rows = [row for row in self._rows[table] if column in row.cells]
            if rows and not any(map(_could_be_a_value, (row.cells[column] for row in rows))):
                self._options.notify(f"{path}: ignoring the column {column} of {table}, which holds something else.")
                for row in rows:
                    del row.cells[column]

    def _rows_by_field(self) -> Iterator[Row]:
        for table, rows in self._rows.items():
            for row in rows:
                setting = {_setting_named(row.cells.get("name")) or "id": row.cells.get("value")}
                yield row._replace(fields=setting) if table == "settings" else row

    def _settings(self) -> Iterator[tuple[str, object]]:
        for row in self._rows["settings"]:
            written, value = row.cells.get("name"), row.cells.get("value")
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

    def _add_to_sources(self, sources: list[dict[str, Any]], field: str, table: str) -> None:
        by_id = {source.get("id"): position for position, source in reversed(list(enumerate(sources)))}
        by_item = defaultdict(list)
        for position, source in enumerate(sources):
            by_item[source.get("item")].append(position)
        parent, (_, name, amount) = None, LAYOUT[table]
        for row in self._rows[table]:
            values, cells = self._values(table, row), row.cells
            # An ERP's bill of materials names the parent only on its first row.
            parent = values.get("source") if "source" in cells else parent
            if parent is not None and (parent := self._ids.known("sources", parent)) not in by_id:
                parent = self._ids.known("items", parent)
            if name in values:
                values[name] = self._ids.known(f"{name}s", values[name])
            if cells.keys() == {"source"}:
                continue
            missing = [column for column in (name, amount) if column not in cells]
            missing += [amount] if is_placeholder(cells.get(amount)) else []
            missing += ["source"] if parent is None and "source" not in cells else []
            self.problems += [TableProblem(table, row.line, column, "is missing.") for column in missing]
            if parent is None:
                continue
            if parent not in by_id and len(by_item[parent]) != 1:
                if "source" in cells:
                    problem = f"is {shown(parent)}, but no source has that id, and it is no item with just one source."
                    self.problems.append(TableProblem(table, row.line, "source", problem))
            elif name in values and amount in values:
                position = by_id[parent] if parent in by_id else by_item[parent][0]
                amounts = sources[position].setdefault(field, {})
                if values[name] in amounts:
                    self._options.notify(
                        f"The same {name} stands more than once among the {field} of a source. Adding them."
                    )
                amounts[values[name]] = amounts.get(values[name], 0) + values[amount]
                for key in (values[name], None):
                    self._nested_lines.setdefault((table, position, key), row.line)


def _setting_named(cell: object) -> str | None:
    return next((name for name in SETTINGS if squashed(name) == squashed(cell)), None)


def _could_be_a_value(cell: object) -> bool:
    """A date or a number that is mistyped still has digits, and must be refused."""
    return isinstance(cell, Unreadable) or any(map(str.isdigit, str(cell))) or str(cell).lower() in MARKS
