"""Finds the tables of a workbook, or of a folder of CSV files, by their names and headers."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from stream_app.adapters.files import usual_names
from stream_app.adapters.files.delimited import too_many_cells
from stream_app.adapters.files.headings import (
    HOW_TO_IGNORE,
    Meaning,
    header_score,
    is_marked_ignored,
    meaning_of,
    meant_by,
    units_in,
)
from stream_app.adapters.files.network_values import DATES, NAMES, SWITCHES
from stream_app.adapters.files.options import ReadOptions
from stream_app.adapters.files.rows import Row, Unreadable, as_name, squashed, trimmed
from stream_app.adapters.files.sheets import Grid, Sheet, sheets_in
from stream_app.adapters.files.units import WithUnit, looks_like_a_unit, with_own_unit
from stream_app.adapters.files.workbooks import without_merged_rest
from stream_app.errors import ManyProblems, Rejected, shown

TableColumns = Mapping[str, Sequence[str]]
"""The tables that are looked for, each with its columns."""

_PROBLEMS_SHOWN = 1_000
_PER = re.compile(r"/|\bper\b")
NEW_COLUMNS = (
    *(("sources", column) for column in ("from", "until", "order_cost", "setup_hours")),
    ("demands", "waiting"),
    *(("open_orders", column) for column in ("under_way", "order_on", "was_due", "item", "supplier")),
)
"""Since 0.2. Its workbooks may have a column such as "Order no", which must still be ignored."""
NO_AMOUNTS = NAMES | DATES | SWITCHES | {"closed_on", "name"}
_TABLES_THAT_MATTER = ("sources", "inputs", "demands", "open_orders")
_COLUMNS_THAT_MATTER = {"items": ("stock",), "sources": ("lead_time_days", "unit_cost")}
"""A plan without these looks sound, and is not."""


class TableProblem(NamedTuple):
    table: str
    line: int | None
    column: str | None
    text: str
    """With a column, the rest of a sentence that begins with its name."""

    def __str__(self) -> str:
        place = self.table if not self.line else f"{self.table}, row {self.line}"
        return f"{place}: {self.column} {self.text}" if self.column else f"{place}: {self.text}"


class Tables(NamedTuple):
    rows: dict[str, list[Row]]
    """Of the tables that are there. A row holds its filled cells, by column."""
    problems: list[TableProblem]


class _Unknown(NamedTuple):
    table: str
    line: int
    heading: object


def named_tables(path: Path, layout: TableColumns, options: ReadOptions, *, is_update: bool = False) -> Tables:
    """Raises `ReplanError` if `path` cannot be read at all.

    An update may leave out anything, and may be a single table, which is then the one that its columns say.
    """
    return _Finding(path, layout, options, is_update).tables


class _Finding:
    def __init__(self, path: Path, layout: TableColumns, options: ReadOptions, is_update: bool) -> None:
        self.tables = Tables({}, [])
        self._rows, self._problems = self.tables
        self._path, self._layout, self._options = path, layout, options
        self._unknown_amounts: list[_Unknown] = []
        sheets = [sheet for sheet in sheets_in(path, options) if not is_marked_ignored(sheet.name)]
        if is_update and len(sheets) == 1 and not path.is_dir():
            self._add_by_columns(sheets[0])
            return
        found = self._tables_among(sheets)
        for table, sheet in found.items():
            self._add(table, sheet.read(self._score(table)))
        for sheet in sheets:
            if sheet not in found.values():
                self._look_at_unknown(sheet, matters=not is_update)
        self._refuse_what_could_be_missing(matters=not is_update)

    def _score(self, table: str) -> Callable[[Sequence[Any]], int]:
        return partial(header_score, table=table, columns=self._layout[table])

    def _add_by_columns(self, sheet: Sheet) -> None:
        grid = sheet.read(lambda cells: max(self._score(table)(cells) for table in self._layout))
        scores = {table: max(map(self._score(table), grid.head), default=0) for table in self._layout}
        likely = [table for table, score in scores.items() if score == max(scores.values())]
        if table := self._table_named(sheet, by_usual_names=False) or (likely[0] if len(likely) == 1 else None):
            self._add(table, grid)
            self._refuse_what_could_be_missing(matters=False)
        else:
            problem = f"Its columns do not say which table it is. Name it one of {', '.join(likely)}."
            self._problems.append(TableProblem(shown(sheet.name), None, None, problem))

    def _table_named(self, sheet: Sheet, *, by_usual_names: bool) -> str | None:
        for name in map(squashed, sheet.aliases):
            for table in self._layout:
                if {name, f"{name}s"} & set(usual_names.TABLES[table] if by_usual_names else [squashed(table)]):
                    return table
        return None

    def _tables_among(self, sheets: list[Sheet]) -> dict[str, Sheet]:
        found: dict[str, Sheet] = {}
        for by_usual_names in (False, True):
            settled = dict(found)
            for sheet in sheets:
                table = self._table_named(sheet, by_usual_names=by_usual_names)
                if table is None or table in settled or sheet in settled.values():
                    continue
                # A list of suppliers' addresses, or of machines' makers, has such a name too.
                score = self._score(table)
                if by_usual_names and max(map(score, sheet.read(score).head), default=0) < 2:
                    continue
                if table in found:
                    problem = f"Both {shown(found[table].name)} and {shown(sheet.name)} are this table. Keep one."
                    self._problems.append(TableProblem(table, None, None, problem))
                elif by_usual_names:
                    self._options.notify(f"{self._path}: reading {shown(sheet.name)} as {table}.")
                found.setdefault(table, sheet)
        return found

    def _look_at_unknown(self, sheet: Sheet, *, matters: bool) -> None:
        missing = [table for table in self._layout if table not in self._rows and table != "source_lines"]
        lacking = [table for table in _TABLES_THAT_MATTER if matters and not self._rows.get(table)]
        if self._table_named(sheet, by_usual_names=False):
            return
        if meant := meant_by(sheet.aliases[-1], missing):
            problem = f"There is no such table. Name it {meant}."
        elif lacking and self._is_about_the_network(sheet):
            problem = (
                f"It is none of the tables, but could hold the {' or '.join(lacking)} that are missing. "
                f"Name it so, describe it in a mapping, {HOW_TO_IGNORE}."
            )
        else:
            self._options.notify(f"{self._path}: ignoring {shown(sheet.name)}, which is none of the tables.")
            return
        self._problems.append(TableProblem(shown(sheet.name), None, None, problem))

    def _is_about_the_network(self, sheet: Sheet) -> bool:
        """Whether a row has one of its ids and an amount. That holds in any language."""
        rows = (row.cells for table in ("items", "sources") for row in self._rows.get(table, ()))
        ids = {as_name(cells["id"]).casefold() for cells in rows if "id" in cells}
        for _, cells in sheet.read(len).lines:
            if not isinstance(cells, Rejected):
                others = [cell for cell in cells if as_name(trimmed(cell)).casefold() not in ids]
                if len(others) < len(cells) and any(map(_is_amount, others)):
                    return True
        return False

    def _add(self, table: str, grid: Grid) -> None:
        rows = self._rows[table] = []
        scores = list(map(self._score(table), grid.head))
        if not any(scores):
            # Also if it is quite empty, as a failed export leaves it.
            problem = f"It has no header row with columns such as {', '.join(self._layout[table][:3])}."
            self._problems.append(TableProblem(table, None, None, f"{problem} A mapping can name others."))
            return
        at = scores.index(max(scores))
        header, body = [trimmed(cell) for cell in grid.head[at]], []
        for line, raw in grid.lines[at + 1 :]:
            cells = [] if isinstance(raw, Rejected) else without_merged_rest(list(map(trimmed, raw)), len(header))
            if problem := (raw.reason if isinstance(raw, Rejected) else too_many_cells(cells, len(header)) or ""):
                self._problems.append(TableProblem(table, line, None, problem))
            elif any(cell not in (None, "-", "```") for cell in cells):
                body.append((line, cells + [None] * (len(header) - len(cells))))
        columns = self._columns(table, grid.lines[at][0], header, [cells for _, cells in body])
        units = {position: meaning.unit for position, meaning in columns.items() if meaning.unit}
        amounts = {position for position, meaning in columns.items() if meaning.column not in NO_AMOUNTS}
        if body and table != "settings" and amounts & units_in(body[0][1]):
            _, cells = body.pop(0)
            units |= {at: cells[at].strip("()[] ") for at in amounts if cells[at] not in (None, "-")}
        for line, cells in body:
            fields = {
                meaning.column: in_unit(cells[position], units.get(position) if position in amounts else None)
                for position, meaning in columns.items()
                if cells[position] is not None
            }
            if fields and any(squashed(cells[position]) != squashed(header[position]) for position in columns):
                rows.append(grid.row(line, fields))

    def _columns(self, table: str, line: int, header: Sequence[object], body: list[list[Any]]) -> dict[int, Meaning]:
        """By position. An ERP's further columns are ignored. One that looks like a misspelling of ours must not be."""
        meanings = {
            at: one for at, heading in enumerate(header) if (one := meaning_of(heading, table, self._layout[table]))
        }
        is_empty = [all(cells[at] is None for cells in body) for at in range(len(header))]
        chosen: dict[str, int] = {}
        for at in sorted(meanings, key=lambda at: (is_empty[at], meanings[at].rank)):
            rival = meanings[first := chosen.setdefault(meanings[at].column, at)]
            if first != at and rival.rank == meanings[at].rank and (not rival.rank or not is_empty[at]):
                self._problems.append(TableProblem(table, line, rival.column, "is there twice."))
            elif first == at and rival.rank and f"{squashed(header[at])}s" != table:
                self._options.notify(
                    f"{self._path}: reading the column {shown(header[at])} of {table} as {rival.column}."
                )

        absent = set(self._layout[table]) - chosen.keys() - {column for other, column in NEW_COLUMNS if other == table}
        for at, heading in enumerate(header):
            if heading is None or at in chosen.values() or is_marked_ignored(str(heading)):
                continue
            if at not in meanings and (meant := meant_by(heading, absent)):
                problem = f"is not a known column. Name it {meant}, {HOW_TO_IGNORE}."
                self._problems.append(TableProblem(table, line, shown(heading), problem))
            elif at not in meanings and any(_is_amount(cells[at]) for cells in body):
                self._unknown_amounts.append(_Unknown(table, line, heading))
            elif not (at in meanings and is_empty[at]):
                self._options.notify(f"{self._path}: ignoring the column {shown(heading)} of {table}.")
        return {at: meanings[at] for at in sorted(chosen.values())}

    def _refuse_what_could_be_missing(self, *, matters: bool) -> None:
        missing = [
            (table, column)
            for table, columns in _COLUMNS_THAT_MATTER.items()
            for column in columns
            if matters and self._rows.get(table) and not any(column in row.cells for row in self._rows[table])
        ]
        for table, line, heading in self._unknown_amounts:
            # A list of parts often has their lead times and prices, which belong to their sources.
            could_be = [
                f"{column} of {its_table}"
                for its_table, column in missing
                if its_table == table or meaning_of(heading, its_table, [column])
            ]
            if could_be:
                problem = (
                    f"is not a known column, but could be the {' or the '.join(could_be)}, which no row has. "
                    f"Give it there by that name, describe it in a mapping, {HOW_TO_IGNORE}."
                )
                self._problems.append(TableProblem(table, line, shown(heading), problem))
            else:
                self._options.notify(f"{self._path}: ignoring the column {shown(heading)} of {table}.")


def in_unit(cell: object, unit: str | None) -> object:
    """A unit that the cell states itself goes before that of its column, but for the time that a rate is in."""
    if unit is None or isinstance(cell, Unreadable):
        return cell
    if isinstance(own := with_own_unit(cell), WithUnit):
        per = unit[found.start() :] if (found := _PER.search(unit)) and not _PER.search(own.unit) else ""
        return own._replace(unit=f"{own.unit} {per}".strip())
    return WithUnit(cell, unit)


def _is_amount(cell: object) -> bool:
    if isinstance(cell := with_own_unit(trimmed(cell)), WithUnit):
        return cell.is_format or looks_like_a_unit(cell.unit) or (cell.unit.isalpha() and len(cell.unit) > 2)
    if isinstance(cell, str):
        return re.fullmatch(r"[+-]?[\d.,'\s]*\d[\d.,'\s]*", cell) is not None
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def as_one_error(path: Path, problems: list[TableProblem], layout: TableColumns) -> ManyProblems:
    order = {table: position for position, table in enumerate(layout)}
    problems = sorted(problems, key=lambda problem: (order.get(problem.table, -1), problem.line or 0))
    lines = [f"{path}: {problem}" for problem in problems[:_PROBLEMS_SHOWN]]
    if len(problems) > _PROBLEMS_SHOWN:
        lines.append(f"There are {len(problems) - _PROBLEMS_SHOWN:,} more problems.")
    return ManyProblems("invalid_field", "\n".join(lines))
