"""The cells of .ods and .xls workbooks, with their errors and units.

Readers that serve all formats alike give neither: they hand on #N/A as an empty cell, and 20% as 0.2.
"""

import io
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any
from xml.etree import ElementTree
from zipfile import ZipFile

from stream_app.adapters.files.rows import MERGED_ACROSS, NEVER_COMPUTED, Cells, failed_formula
from stream_app.adapters.files.units import WithUnit, as_formatted, with_own_unit

_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_DURATION = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_MOST_COLUMNS, _MOST_ROWS = 16_384, 1_048_576


class _Loaded:
    """A workbook that is held whole."""

    def __init__(self) -> None:
        self._sheets: dict[str, dict[int, list[Any]]] = {}

    @property
    def titles(self) -> list[str]:
        return list(self._sheets)

    def stored_cells(self, title: str) -> Iterator[Cells]:
        return self.cells(title)

    def cells(self, title: str, *, as_shown: bool = False) -> Iterator[Cells]:
        for line, cells in self._sheets[title].items():
            yield line, cells if as_shown else list(map(_as_stored, cells))

    def _merge(self, title: str, lines: range, columns: range) -> None:
        rows = self._sheets[title]
        first = rows.get(lines.start, [])[columns.start : columns.start + 1]
        for cells in (rows[line] for line in lines if line in rows and first and first[0] is not None):
            cells.extend([None] * (columns.stop - len(cells)))
            cells[columns.start : columns.stop] = first + [MERGED_ACROSS] * (len(columns) - 1)


def _as_stored(cell: object) -> object:
    if isinstance(cell, WithUnit) and isinstance(cell.cell, int | float):
        return cell.cell / 100 if "%" in cell.unit else cell.cell
    return cell


class XlsWorkbook(_Loaded):
    def __init__(self, content: bytes) -> None:
        import xlrd

        super().__init__()
        book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())

        def value(cell: Any) -> object:
            match cell.ctype:
                case xlrd.XL_CELL_NUMBER:
                    number_format = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
                    return as_formatted(int(cell.value) if cell.value.is_integer() else cell.value, number_format or "")
                case xlrd.XL_CELL_DATE if cell.value < 61:  # No date is so early, so it is a length of time.
                    return timedelta(seconds=round(cell.value * 86_400))
                case xlrd.XL_CELL_DATE:
                    return xlrd.xldate_as_datetime(cell.value, book.datemode)
                case xlrd.XL_CELL_ERROR:
                    return failed_formula(xlrd.error_text_from_code[cell.value])
                case xlrd.XL_CELL_BOOLEAN:
                    return bool(cell.value)
            return cell.value or None

        for sheet in book.sheets():
            rows = ((line, list(map(value, row))) for line, row in enumerate(sheet.get_rows(), 1))
            self._sheets[sheet.name] = {line: row for line, row in rows if any(cell is not None for cell in row)}
            for first_row, stop_row, first, stop in sheet.merged_cells:
                self._merge(sheet.name, range(first_row + 1, stop_row + 1), range(first, stop))


class OdsWorkbook(_Loaded):
    def __init__(self, archive: ZipFile) -> None:
        super().__init__()
        for sheet in ElementTree.fromstring(archive.read("content.xml")).iter(f"{_TABLE}table"):
            title, line, merges = sheet.attrib[f"{_TABLE}name"], 1, []
            rows = self._sheets[title] = {}
            for row in sheet.iter(f"{_TABLE}table-row"):
                cells: list[Any] = []
                column = 0
                for cell in row:
                    value, count = _ods_value(cell), _count(cell, "columns-repeated")
                    if value is not None:
                        cells += [None] * (min(column, _MOST_COLUMNS) - len(cells)) + [value] * min(
                            count, _MOST_COLUMNS
                        )
                    height, width = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
                    if height * width > 1:
                        merges.append((range(line, line + height), range(column, column + width)))
                    column += count
                first, line = line, line + _count(row, "rows-repeated")
                rows |= {at: list(cells) for at in range(first, min(line, _MOST_ROWS))} if cells else {}
            for lines, columns in merges:
                self._merge(title, lines, columns)


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _ods_value(cell: ElementTree.Element) -> object:
    shown, kind = "\n".join(map(_ods_text, cell.findall(f"{_TEXT}p"))), cell.get(f"{_OFFICE}value-type")
    is_formula = cell.get(f"{_TABLE}formula") is not None
    if cell.get(_CALC_TYPE) == "error" or (is_formula and shown.startswith(("#", "Err:"))):
        return failed_formula(shown)
    match kind:
        case "float" | "currency" | "percentage":
            number: float = float(cell.attrib[f"{_OFFICE}value"])
            number = int(number) if number.is_integer() else number
            if kind == "percentage":
                return WithUnit(round(number * 100, 10), "%", is_format=True)
            if isinstance(beside := with_own_unit(shown), WithUnit) and beside.unit.strip("()- "):
                return WithUnit(number, beside.unit.strip("()- "), is_format=True)
            return shown if re.fullmatch(r"0\d+", shown) else number
        case "date":
            return datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"])
        case "time" if parts := _DURATION.fullmatch(cell.attrib[f"{_OFFICE}time-value"]):
            days, hours, minutes, seconds = (float(part or 0) for part in parts.groups())
            return timedelta(days, seconds, minutes=minutes, hours=hours)
        case "boolean":
            return cell.get(f"{_OFFICE}boolean-value") == "true"
    return cell.get(f"{_OFFICE}string-value") or shown or (NEVER_COMPUTED if is_formula and kind is None else None)


def _ods_text(element: ElementTree.Element) -> str:
    if element.tag == f"{_TEXT}s":
        return " " * min(int(element.get(f"{_TEXT}c", 1)), 1_000)
    return (element.text or "") + "".join(_ods_text(inner) + (inner.tail or "") for inner in element)
