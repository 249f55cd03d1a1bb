"""Rows from CSV, TSV and xlsx."""

import csv
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, BinaryIO, TextIO

from stream_app.adapters.files.options import ReadOptions
from stream_app.adapters.files.rows import Row
from stream_app.errors import Rejected, ReplanError, shown
from stream_app.messages.outage import OutageEvent

_FIELDS = {name.replace("_", ""): name for name in (*OutageEvent.model_fields, "chain")}
_HEADER_WITHIN = 50
_DELIMITERS = ",;\t|"
_NO_HEADER = "has no header row with columns such as event_id, material and started_at"

Cells = tuple[int, Sequence[Any] | Rejected]


def delimited_rows(stream: TextIO, name: str, options: ReadOptions) -> Iterator[Row]:
    head = list(islice(stream, _HEADER_WITHIN))
    delimiter = max(_DELIMITERS, key=lambda choice: _best_header_score(_split(head, choice)))
    for row in _rows(_split(chain(head, stream), delimiter), name, options):
        yield row._replace(commas_usual=delimiter == ";")


def workbook_rows(stream: BinaryIO, name: str, options: ReadOptions) -> Iterator[Row]:
    import openpyxl  # Slow to import, and most logs are not workbooks.

    try:
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which do not matter here.
            workbook = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        yield from _rows(_sheet_cells(_choose_sheet(workbook, name, options.sheet)), name, options)
    except ReplanError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise.
        raise ReplanError(f"{name} is not a readable xlsx workbook: {shown(error)}.") from None


def _choose_sheet(workbook: Any, name: str, wanted: str | None) -> Any:
    sheets = {sheet.title: sheet for sheet in workbook.worksheets}
    if wanted is not None:
        if wanted not in sheets:
            raise ReplanError(f"{name} has no sheet {shown(wanted)}, only {', '.join(map(shown, sheets))}.")
        return sheets[wanted]
    titles = [title for title, sheet in sheets.items() if _best_header_score(_sheet_cells(sheet)) >= 2]
    if len(titles) > 1:
        raise ReplanError(f"{name} has events on the sheets {', '.join(map(shown, titles))}. Choose one with --sheet.")
    if not titles:
        raise ReplanError(f"{name} {_NO_HEADER}.")
    return sheets[titles[0]]


def _sheet_cells(sheet: Any) -> Iterator[Cells]:
    sheet.reset_dimensions()  # Some programs state a sheet's size wrongly, which would cut it short.
    return enumerate(sheet.iter_rows(values_only=True), 1)


def _split(lines: Iterable[str], delimiter: str) -> Iterator[Cells]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        line = reader.line_num + 1
        try:
            yield line, next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            extent = "The row" if reader.line_num <= line else f"The row that runs on to line {reader.line_num}"
            yield line, Rejected("invalid_field", f"{extent} cannot be split into cells ({error}). Check its quotes.")


def _rows(table: Iterator[Cells], name: str, options: ReadOptions) -> Iterator[Row]:
    columns = _read_header(table, name, options)
    for line, raw in table:
        if isinstance(raw, Rejected):
            yield Row(line, raw)
            continue
        cells = [_trimmed(cell) for cell in raw]
        if any(cell is not None for cell in cells[len(columns) :]):
            reason = (
                f"The row has {len(cells)} cells, but the header has {len(columns)}. Quote cells that hold a comma."
            )
            yield Row(line, Rejected("invalid_field", reason))
        elif any(cell is not None for cell in cells) and list(map(_field, cells[: len(columns)])) != columns:
            fields = {field: cell for field, cell in zip(columns, cells, strict=False) if field and cell is not None}
            yield Row(line, fields, is_text=True)


def _read_header(table: Iterator[Cells], name: str, options: ReadOptions) -> list[str | None]:
    has_content = False
    for _, cells in islice(table, _HEADER_WITHIN):
        if isinstance(cells, Rejected) or _header_score(cells) < 2:
            has_content = has_content or isinstance(cells, Rejected) or any(map(_trimmed, cells))
            continue
        columns = [_field(cell) for cell in cells]
        if twice := next((field for field in columns if field and columns.count(field) > 1), None):
            raise ReplanError(f"{name} has the column {twice} twice.")
        if unknown := [cell for cell, field in zip(cells, columns, strict=True) if not field and _trimmed(cell)]:
            options.notify(f"{name}: ignoring the columns {', '.join(map(shown, unknown))}.")
        return columns
    if has_content:
        raise ReplanError(f"{name} is not JSON, and {_NO_HEADER}.")
    return []


def _best_header_score(table: Iterator[Cells]) -> int:
    rows = islice(table, _HEADER_WITHIN)
    return max((_header_score(cells) for _, cells in rows if not isinstance(cells, Rejected)), default=0)


def _header_score(cells: Sequence[Any]) -> int:
    return len({_field(cell) for cell in cells} - {None})


def _field(heading: object) -> str | None:
    return _FIELDS.get(re.sub(r"[\W_]", "", heading).lower()) if isinstance(heading, str) else None


def _trimmed(cell: object) -> object:
    return (cell.strip().strip("\ufeff\u200b\x1a") or None) if isinstance(cell, str) else cell
