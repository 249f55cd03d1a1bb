"""The cells of CSV and TSV."""

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, TextIO

from stream_app.adapters.files.rows import Cells
from stream_app.errors import Rejected
from stream_app.limits import MAX_NETWORK_BYTES

# A cell that no field uses, such as a long description, must not cost its row. Fields have their own limits.
csv.field_size_limit(max(csv.field_size_limit(), MAX_NETWORK_BYTES))

HEADER_WITHIN = 50
_DELIMITERS = ",;\t|"

Score = Callable[[Sequence[Any]], int]
"""How much a row looks like the header. 0 means that it is none."""


def delimited_cells(stream: TextIO, score: Score) -> tuple[Iterator[Cells], str]:
    """The rows, and the delimiter, which is the one that gives the best header."""
    head = list(islice(stream, HEADER_WITHIN))
    delimiter = max(_DELIMITERS, key=lambda choice: best_score(_split(head, choice), score))
    return _split(chain(head, stream), delimiter), delimiter


def best_score(table: Iterable[Cells], score: Score) -> int:
    rows = islice(table, HEADER_WITHIN)
    return max((score(cells) for _, cells in rows if not isinstance(cells, Rejected)), default=0)


def too_many_cells(cells: Sequence[Any], width: int) -> str | None:
    if any(cell is not None for cell in cells[width:]):
        return f"The row has {len(cells)} cells, but the header has {width}. Quote cells that hold a comma."
    return None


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
