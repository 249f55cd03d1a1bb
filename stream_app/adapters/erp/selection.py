"""The rows and columns of a grid that a mapping asks for."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from stream_app.adapters.erp.mapping import Column, Origin
from stream_app.adapters.files.delimited import too_many_cells
from stream_app.adapters.files.headings import header_score, meaning_of
from stream_app.adapters.files.named_tables import NO_AMOUNTS, in_unit
from stream_app.adapters.files.network_tables import READ_LAYOUT
from stream_app.adapters.files.network_values import number_if_it_is_one
from stream_app.adapters.files.options import ReadOptions
from stream_app.adapters.files.rows import Row, as_name, squashed, trimmed
from stream_app.adapters.files.sheets import Grid, Sheet
from stream_app.adapters.files.units import heading_and_unit, looks_like_a_unit
from stream_app.adapters.files.workbooks import without_merged_rest
from stream_app.errors import Rejected, ReplanError, shown


class Selection:
    """`table` is the one of ours that it is for. The fields that `origin` does not name are then found as usual."""

    def __init__(self, sheet: Sheet, origin: Origin, table: str | None, options: ReadOptions) -> None:
        """Raises `ReplanError` if a column is missing."""
        self._name, self._origin, self._table = sheet.name, origin, table
        self._named = {squashed(heading) for column in origin.columns.values() for heading in column.columns}
        self._named |= set(map(squashed, (*origin.where, *origin.unless)))
        self._grid: Grid = sheet.read(self._score)
        scores = [1] if origin.query else list(map(self._score, self._grid.head))
        if not any(scores):
            raise ReplanError(f"{shown(self._name)} has no header row with the columns that the mapping names.")
        self._header_at = scores.index(max(scores))
        self._header = [trimmed(cell) for cell in self._grid.head[self._header_at]]
        self._positions: dict[str, list[int]] = {}
        for position, heading in enumerate(self._header):
            self._positions.setdefault(squashed(heading), []).append(position)
        self._columns = (self._usual_columns(options) if table else {}) | origin.columns
        self._check_columns()

    def rows(self) -> Iterator[Row]:
        """Raises `ReplanError` for a row that cannot be split into cells."""
        origin, above, found_above = self._origin, dict[str, Any](), dict[str, Any]()
        units = {name: self._unit_of(name, column) for name, column in self._columns.items()}
        for line, raw in self._grid.lines[self._header_at + 1 :]:
            cells = [] if isinstance(raw, Rejected) else without_merged_rest(list(map(trimmed, raw)), len(self._header))
            if problem := (raw.reason if isinstance(raw, Rejected) else too_many_cells(cells, len(self._header))):
                raise ReplanError(f"{shown(self._name)}, row {line}: {problem}")
            if all(cell is None for cell in cells) or cells == self._header:
                continue
            found = {key: cells[at] for key, (at, *_) in self._positions.items() if at < len(cells)}
            fields = {
                name: in_unit(cell, units[name])
                for name, column in self._columns.items()
                if (cell := self._read(name, column, found)) is not None
            }
            if origin.repeat and origin.repeat[0] not in fields:
                fields = {name: above[name] for name in origin.repeat if name in above} | fields
                found = {key: found_above.get(key) if cell is None else cell for key, cell in found.items()}
            else:
                above, found_above = fields, found
            if all(_matches(origin.where, found)) and not any(_matches(origin.unless, found)):
                yield self._grid.row(line, fields)

    def _read(self, name: str, column: Column, found: dict[str, Any]) -> object:
        if column.value is not None and name not in NO_AMOUNTS:
            return number_if_it_is_one(column.value)
        return column.read(lambda heading: found.get(squashed(heading)))

    def _unit_of(self, name: str, column: Column) -> str | None:
        if column.unit is None and self._table and name not in NO_AMOUNTS and column.first_of:
            _, unit = heading_and_unit(column.first_of[0])
            return unit if unit and looks_like_a_unit(unit) else None
        return column.unit

    def _score(self, cells: Sequence[Any]) -> int:
        usual = header_score(cells, self._table, READ_LAYOUT[self._table]) if self._table else 0
        return 2 * len(self._named & set(map(squashed, cells))) + usual

    def _usual_columns(self, options: ReadOptions) -> dict[str, Column]:
        assert self._table is not None
        taken = {squashed(heading) for column in self._origin.columns.values() for heading in column.first_of}
        others = [heading for heading in self._header if heading is not None and squashed(heading) not in taken]
        meanings = [(meaning_of(heading, self._table, READ_LAYOUT[self._table]), str(heading)) for heading in others]
        columns: dict[str, Column] = {}
        for meaning, heading in sorted(meanings, key=lambda pair: pair[0].rank if pair[0] else 0):
            if meaning is None or meaning.column in columns or meaning.column in self._origin.columns:
                if squashed(heading) not in self._named:
                    options.notify(f"Ignoring the column {shown(heading)} of {shown(self._name)}.")
                continue
            columns[meaning.column] = Column.model_validate({"column": heading, "unit": meaning.unit})
            if meaning.rank:
                options.notify(f"Reading the column {shown(heading)} of {shown(self._name)} as {meaning.column}.")
        return columns

    def _check_columns(self) -> None:
        needs = [[heading] for heading in (*self._origin.where, *self._origin.unless)]
        for name, column in self._columns.items():
            if name not in self._origin.may_lack:
                needs += [column.first_of] if column.first_of else [[heading] for heading in column.join]
        for headings in needs:
            counts = [len(self._positions.get(squashed(heading), ())) for heading in headings]
            if max(counts) != 1:
                listed = ", ".join(shown(heading) for heading in self._header[:40] if heading is not None)
                raise ReplanError(
                    f"The mapping names the column {' or '.join(map(shown, headings))}, which {shown(self._name)} has "
                    f"{'twice' if max(counts) else 'nowhere'}. Its columns are {listed}."
                )


def _matches(conditions: Mapping[str, list[str]], found: dict[str, Any]) -> Iterator[bool]:
    for heading, values in conditions.items():
        cell = found.get(squashed(heading))
        yield ("" if cell is None else as_name(cell).casefold()) in map(str.casefold, values)
