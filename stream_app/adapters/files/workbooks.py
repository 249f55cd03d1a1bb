"""The cells of a workbook, as a person sees them."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any, BinaryIO
from xml.parsers import expat
from zipfile import ZipFile

from stream_app.adapters.files.ods_and_xls import OdsWorkbook, XlsWorkbook
from stream_app.adapters.files.rows import MERGED_ACROSS, NEVER_COMPUTED, Cells, failed_formula
from stream_app.adapters.files.units import as_formatted
from stream_app.errors import ReplanError

ZIP = b"PK\x03\x04"
OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
WORKBOOKS = ZIP, OLD_WORKBOOK

_COMPUTES_ON_OPENING = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")


class XlsxWorkbook:
    def __init__(self, stream: BinaryIO) -> None:
        import openpyxl  # Slow to import, and most files are not workbooks.

        with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which do not matter here.
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        self._sheets: dict[str, Any] = {sheet.title: sheet for sheet in book.worksheets}
        self._archive = ZipFile(stream)
        parts = [part for part in self._archive.namelist() if part.endswith("workbook.xml")]
        # Programs that cannot compute formulas store 0 as their result, and ask the spreadsheet to compute them all.
        self._zeros_are_stand_ins = any(_COMPUTES_ON_OPENING.search(self._archive.read(part)) for part in parts)

    @property
    def titles(self) -> list[str]:
        return list(self._sheets)

    def stored_cells(self, title: str) -> Iterator[Cells]:
        """For a quick look at the top of a sheet."""
        return ((line, [cell.value for cell in cells]) for line, cells in self._rows(title))

    def cells(self, title: str, *, as_shown: bool = False) -> Iterator[Cells]:
        """A merged cell counts in each of its rows. `as_shown` adds errors, and what formats say of numbers."""
        # openpyxl's streaming mode tells of neither merged cells nor formulas, and its other mode holds every cell.
        with self._archive.open(self._sheets[title]._worksheet_path) as source:
            markup = _Markup(source, self._zeros_are_stand_ins)
        open_merges: list[tuple[int, int, int, object]] = []
        for line, stored in self._rows(title):
            cells = [_as_shown(cell) if as_shown else cell.value for cell in stored]
            for column in markup.never_computed.get(line, ()):
                _put(cells, column, NEVER_COMPUTED)
            for first, last, last_line in markup.merges.get(line, ()):
                open_merges.append((first, last, last_line, cells[first] if first < len(cells) else None))
            open_merges = [merge for merge in open_merges if merge[2] >= line and merge[3] is not None]
            if any(cell is not None for cell in cells):
                for first, last, _, value in open_merges:
                    _put(cells, first, value)
                    for column in range(first + 1, last + 1):
                        _put(cells, column, MERGED_ACROSS)
            yield line, cells

    def _rows(self, title: str) -> Iterator[tuple[int, Any]]:
        sheet = self._sheets[title]
        sheet.reset_dimensions()  # Some programs state a sheet's size wrongly, which would cut it short.
        return enumerate(sheet.iter_rows(), 1)


Workbook = XlsxWorkbook | OdsWorkbook | XlsWorkbook


@contextmanager
def open_workbook(stream: BinaryIO, name: str) -> Iterator[Workbook]:
    """Read it within the block, or within `reading_workbook`, as a damaged sheet shows only then."""
    with reading_workbook(name):
        is_old = stream.read(len(OLD_WORKBOOK)) == OLD_WORKBOOK
        stream.seek(0)
        if is_old:
            yield XlsWorkbook(stream.read())
        else:
            yield OdsWorkbook(ZipFile(stream)) if "content.xml" in ZipFile(stream).namelist() else XlsxWorkbook(stream)


@contextmanager
def reading_workbook(name: str) -> Iterator[None]:
    try:
        yield
    except ReplanError:
        raise
    except Exception as error:  # The libraries let through whatever their zip and XML parsers raise.
        raise ReplanError(
            f"{name} is not a readable workbook. It is damaged, has a password, or is no spreadsheet. "
            "Open it, and save it as xlsx."
        ) from error


def without_merged_rest(cells: list[Any], width: int) -> list[Any]:
    """A note that is merged across more columns than the header has adds no cells to its row."""
    return cells[:width] + [None if cell is MERGED_ACROSS else cell for cell in cells[width:]]


class _Markup:
    """What a sheet's XML says of merged cells and formulas. Columns count from 0."""

    def __init__(self, source: IO[bytes], zeros_are_stand_ins: bool) -> None:
        self.merges: defaultdict[int, list[tuple[int, int, int]]] = defaultdict(list)
        """By first row: the first column, the last column and the last row."""
        self.never_computed: defaultdict[int, list[int]] = defaultdict(list)
        self._no_results = ("", "0") if zeros_are_stand_ins else ("",)
        self._line = self._cells_since_named = 0
        self._named: str | None = None
        self._type: str | None = None
        self._result: str | None = None
        self._parser = expat.ParserCreate(namespace_separator=" ")
        self._parser.StartElementHandler = self._start
        self._parser.ParseFile(source)

    def _start(self, element: str, attributes: dict[str, str]) -> None:
        match element.rpartition(" ")[2]:
            case "c":
                # A cell need not state its place. It then follows the one before it.
                self._cells_since_named = 0 if "r" in attributes else self._cells_since_named + 1
                self._named = attributes.get("r", self._named)
                self._type = attributes.get("t")
            case "row":
                self._line = int(float(attributes.get("r", self._line + 1)))
                self._named, self._cells_since_named = None, 0
            case "f" if "/spreadsheetml/" in element:  # Extensions have formulas too, outside any cell.
                self._result = None
                self._parser.EndElementHandler = self._end_in_formula_cell
            case "v" if self._parser.EndElementHandler is not None:
                self._result = ""
                self._parser.CharacterDataHandler = self._add_to_result
            case "mergeCell":
                first, first_line, last, last_line = _bounds(attributes["ref"])
                self.merges[first_line].append((first, last, last_line))

    def _add_to_result(self, text: str) -> None:
        self._result = f"{self._result}{text}"

    def _end_in_formula_cell(self, element: str) -> None:
        self._parser.CharacterDataHandler = None
        if not element.endswith(" c"):
            return
        self._parser.EndElementHandler = None
        is_text = self._type == "inlineStr" or (self._type == "str" and self._result is not None)
        if not is_text and (self._result or "").strip() in self._no_results:
            named_column = _bounds(self._named)[0] if self._named else -1
            self.never_computed[self._line].append(named_column + self._cells_since_named)


def _bounds(reference: str) -> tuple[int, int, int, int]:
    from openpyxl.utils import range_boundaries

    first, first_line, last, last_line = (bound or 1 for bound in range_boundaries(reference))
    return first - 1, first_line, last - 1, last_line


def _put(cells: list[Any], column: int, value: object) -> None:
    cells.extend([None] * (column + 1 - len(cells)))
    cells[column] = value


def _as_shown(cell: Any) -> object:
    if cell.data_type == "e":
        return failed_formula(cell.value)
    if type(cell.value) in (int, float) and cell.number_format not in (None, "General"):
        return as_formatted(cell.value, cell.number_format)
    return cell.value
