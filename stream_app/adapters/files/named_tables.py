"""Finds the tables of a workbook, or of a folder of CSV files, by their names and headers."""

import difflib
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

from stream_app.adapters.files.delimited import HEADER_WITHIN, delimited_cells, too_many_cells
from stream_app.adapters.files.documents import read_bytes
from stream_app.adapters.files.options import ReadOptions
from stream_app.adapters.files.rows import Cells, Row, squashed, trimmed
from stream_app.adapters.files.text import as_text, detect_encoding
from stream_app.adapters.files.workbooks import OLD_WORKBOOK, ZIP, open_workbook, without_merged_rest
from stream_app.errors import ManyProblems, Rejected, ReplanError, shown

TableColumns = Mapping[str, Sequence[str]]
"""The tables that are looked for, each with its columns."""

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_LIKELY_A_TYPO = 0.8
_PROBLEMS_SHOWN = 1_000
NEW_COLUMNS = (
    *(("sources", column) for column in ("from", "until")),
    ("demands", "waiting"),
    *(("open_orders", column) for column in ("under_way", "order_on", "was_due")),
)
"""Since 0.2. Its workbooks may have a column such as "Order no", which must still be ignored."""


class TableProblem(NamedTuple):
    table: str
    line: int | None
    column: str | None
    text: str
    """With a column, the rest of a sentence that begins with its name."""

    def __str__(self) -> str:
        place = self.table if self.line is None else f"{self.table}, row {self.line}"
        return f"{place}: {self.column} {self.text}" if self.column else f"{place}: {self.text}"


class NamedTables:
    """Raises `ReplanError` if `path` cannot be read at all. Everything else that is wrong goes into `problems`."""

    def __init__(self, path: Path, layout: TableColumns, options: ReadOptions, *, may_be_one: bool = False) -> None:
        """With `may_be_one`, a CSV file or a workbook's only sheet is the table that its columns say."""
        self.rows: dict[str, list[Row]] = {}
        """Of the tables that are there. A row holds its filled cells, by column."""
        self.problems: list[TableProblem] = []
        self._path, self._layout, self._options = path, layout, options
        if path.is_dir():
            self._read_folder()
        elif may_be_one and not read_bytes(path).startswith((ZIP, OLD_WORKBOOK)):
            self._add_by_columns(
                path.stem, *self._text_cells(path, [name for names in layout.values() for name in names])
            )
        else:
            with open_workbook(BytesIO(read_bytes(path)), str(path)) as workbook:
                if may_be_one and len(titles := list(workbook.titles)) == 1:
                    self._add_by_columns(titles[0], list(workbook.cells(titles[0], padded=True)), False)
                    return
                for table, title in self._tables_among({title: title for title in workbook.titles}):
                    self._add(table, list(workbook.cells(title, padded=True)), commas_usual=False)

    def _read_folder(self) -> None:
        try:
            files = sorted(file for file in self._path.iterdir() if file.suffix.lower() in _TEXT_SUFFIXES)
        except OSError as error:
            raise ReplanError(f"Cannot read {self._path}: {error.strerror}.") from None
        # Spreadsheets leave lock files behind, and name an exported sheet "Book - items.csv" or "Book-items.csv".
        names = {file.name: file.stem.rpartition("-")[2] for file in files if not file.name.startswith((".", "~"))}
        names |= {name: Path(name).stem for name in names if self._table_named(Path(name).stem)}
        for table, name in self._tables_among(names):
            lines, commas_usual = self._text_cells(self._path / name, self._layout[table])
            self._add(table, lines, commas_usual=commas_usual)

    def _text_cells(self, path: Path, columns: Sequence[str]) -> tuple[list[Cells], bool]:
        """With whether its numbers are likely to have decimal commas."""
        stream = BytesIO(read_bytes(path))
        text = as_text(stream, detect_encoding(stream, str(path), self._options))
        cells, delimiter = delimited_cells(text, partial(_known_headings, columns=columns))
        return list(cells), delimiter == ";"

    def _add_by_columns(self, name: str, lines: list[Cells], commas_usual: bool) -> None:
        head = [cells for _, cells in lines[:HEADER_WITHIN] if not isinstance(cells, Rejected)]
        scores = {
            table: max((_known_headings(cells, columns) for cells in head), default=0)
            for table, columns in self._layout.items()
        }
        likely = [table for table, score in scores.items() if score == max(scores.values())]
        if table := self._table_named(name) or (likely[0] if len(likely) == 1 else None):
            self._add(table, lines, commas_usual=commas_usual)
        else:
            problem = f"Its columns do not say which table it is. Name it one of {', '.join(likely)}."
            self.problems.append(TableProblem(shown(name), None, None, problem))

    def _table_named(self, name: str) -> str | None:
        return next(
            (table for table in self._layout if squashed(table) in (squashed(name), f"{squashed(name)}s")), None
        )

    def _tables_among(self, names: Mapping[str, str]) -> Iterator[tuple[str, str]]:
        """`names` has each sheet or file, with the part of its name that may be a table's."""
        found: dict[str, str] = {}
        for source, name in names.items():
            if (table := self._table_named(name)) in found:
                problem = f"Both {shown(found[table or ''])} and {shown(source)} are this table. Keep one."
                self.problems.append(TableProblem(table or "", None, None, problem))
            elif table is not None:
                found[table] = source
        for source, name in names.items():
            if self._table_named(name):
                continue
            if meant := _meant(name, self._layout.keys() - found.keys() - {"source_lines"}):
                self.problems.append(
                    TableProblem(shown(source), None, None, f"There is no such table. Name it {meant}.")
                )
            else:
                self._options.notify(f"{self._path}: ignoring {shown(source)}, which is none of the tables.")
        yield from found.items()

    def _add(self, table: str, lines: list[Cells], *, commas_usual: bool) -> None:
        rows = self.rows[table] = []
        head = [() if isinstance(cells, Rejected) else cells for _, cells in lines[:HEADER_WITHIN]]
        scores = [_known_headings(cells, self._layout[table]) for cells in head]
        if not any(scores):
            # Also if it is quite empty, as a failed export leaves it.
            columns = ", ".join(self._layout[table][:3])
            self.problems.append(
                TableProblem(table, None, None, f"It has no header row with columns such as {columns}.")
            )
            return
        at = scores.index(max(scores))
        header = [trimmed(cell) for cell in head[at]]
        positions = self._positions(table, lines[at][0], header)
        for line, raw in lines[at + 1 :]:
            cells = [] if isinstance(raw, Rejected) else without_merged_rest(list(map(trimmed, raw)), len(header))
            if problem := (raw.reason if isinstance(raw, Rejected) else too_many_cells(cells, len(header))):
                self.problems.append(TableProblem(table, line, None, problem))
                continue
            fields = {
                column: cells[at] for column, at in positions.items() if at < len(cells) and cells[at] is not None
            }
            if fields and any(squashed(fields.get(column)) != squashed(column) for column in positions):
                rows.append(Row(line, fields, is_text=True, commas_usual=commas_usual))

    def _positions(self, table: str, line: int, header: Sequence[object]) -> dict[str, int]:
        """An ERP's further columns are ignored. One that looks like a misspelled column of ours must not be."""
        columns = {squashed(column): column for column in self._layout[table]}
        positions: dict[str, int] = {}
        for position, heading in enumerate(header):
            if (column := columns.get(squashed(heading))) in positions:
                self.problems.append(TableProblem(table, line, column, "is there twice."))
            elif column is not None:
                positions[column] = position
        others = [heading for heading in header if heading is not None and squashed(heading) not in columns]
        new = {column for other, column in NEW_COLUMNS if other == table}
        for heading in others:
            if meant := _meant(heading, set(columns.values()) - positions.keys() - new):
                problem = f"is not a known column. Name it {meant}, or something unlike that to have it ignored."
                self.problems.append(TableProblem(table, line, shown(heading), problem))
            else:
                self._options.notify(f"{self._path}: ignoring the column {shown(heading)} of {table}.")
        return positions


def as_one_error(path: Path, problems: list[TableProblem], layout: TableColumns) -> ManyProblems:
    order = {table: position for position, table in enumerate(layout)}
    problems = sorted(problems, key=lambda problem: (order.get(problem.table, -1), problem.line or 0))
    lines = [f"{path}: {problem}" for problem in problems[:_PROBLEMS_SHOWN]]
    if len(problems) > _PROBLEMS_SHOWN:
        lines.append(f"There are {len(problems) - _PROBLEMS_SHOWN:,} more problems.")
    return ManyProblems("invalid_field", "\n".join(lines))


def _known_headings(cells: Iterable[Any], columns: Sequence[str]) -> int:
    return len(set(map(squashed, cells)) & set(map(squashed, columns)))


def _meant(name: object, candidates: Collection[str]) -> str | None:
    """The name that this is a typo or a shortening of, such as lead_time_days for "Lead time"."""
    by_form, form = {squashed(candidate): candidate for candidate in sorted(candidates)}, squashed(name)
    longer = [other for other in by_form if len(form) > 5 and other.startswith(form)]
    close = longer or difflib.get_close_matches(form, by_form, 1, _LIKELY_A_TYPO)
    return by_form[close[0]] if close else None
