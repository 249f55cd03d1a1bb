"""The sheets of a workbook, or the CSV files of a folder, as grids of cells."""

from collections.abc import Callable
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

from stream_app.adapters.files.delimited import HEADER_WITHIN, Score, delimited_cells
from stream_app.adapters.files.documents import read_bytes
from stream_app.adapters.files.options import ReadOptions
from stream_app.adapters.files.rows import Cells, Row
from stream_app.adapters.files.text import as_text, detect_encoding
from stream_app.adapters.files.workbooks import WORKBOOKS, Workbook, open_workbook, reading_workbook
from stream_app.errors import Rejected, ReplanError

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")


class Grid(NamedTuple):
    lines: list[Cells]
    commas_usual: bool = False
    has_types: bool = False

    @property
    def head(self) -> list[list[Any]]:
        """The rows that may be its header."""
        return [[] if isinstance(cells, Rejected) else list(cells) for _, cells in self.lines[:HEADER_WITHIN]]

    def row(self, line: int, cells: dict[str, Any]) -> Row:
        return Row(line, cells, is_text=True, commas_usual=self.commas_usual, has_types=self.has_types)


class Sheet(NamedTuple):
    name: str
    aliases: tuple[str, ...]
    """The parts of its name that may be a table's."""
    read: Callable[[Score], Grid]
    """Raises `ReplanError`."""


def sheets_in(path: Path, options: ReadOptions) -> list[Sheet]:
    """Raises `ReplanError`."""
    if path.is_dir():
        return [_text_sheet(file, options) for file in files_in(path) if file.suffix.lower() in TEXT_SUFFIXES]
    if not (content := read_bytes(path)).startswith(WORKBOOKS):
        return [_text_sheet(path, options)]
    with open_workbook(BytesIO(content), str(path)) as workbook:
        return [Sheet(title, (title,), partial(_typed_grid, workbook, title, path)) for title in workbook.titles]


def files_in(folder: Path) -> list[Path]:
    """Without the lock files that spreadsheets leave behind."""
    try:
        return sorted(file for file in folder.iterdir() if not file.name.startswith((".", "~")))
    except OSError as error:
        raise ReplanError(f"Cannot read {folder}: {error.strerror}.") from None


def _typed_grid(workbook: Workbook, title: str, path: Path, _: Score) -> Grid:
    with reading_workbook(str(path)):
        return Grid(list(workbook.cells(title, as_shown=True)), has_types=True)


def _text_sheet(file: Path, options: ReadOptions) -> Sheet:
    def read(score: Score) -> Grid:
        stream = BytesIO(read_bytes(file))
        cells, delimiter = delimited_cells(as_text(stream, detect_encoding(stream, str(file), options)), score)
        return Grid(list(cells), commas_usual=delimiter == ";")

    # Spreadsheets name an exported sheet "Book - items.csv" or "Book-items.csv".
    return Sheet(file.name, (file.stem, file.stem.rpartition("-")[2]), read)
