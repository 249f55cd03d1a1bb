"""What the readers of all formats hand on."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from stream_app.adapters.files.units import WithUnit
from stream_app.errors import Rejected

Cells = tuple[int, Sequence[Any] | Rejected]
"""A row of a table with its number, or why it cannot be split into cells."""

_PLACEHOLDERS = {"null", "none", "n/a", "na", "#n/a", "nan", "nat", "-", "\\n"}


class Row(NamedTuple):
    line: int
    fields: dict[str, Any] | Rejected
    is_text: bool = False
    """The values are a table's cells, which have no types of their own."""
    commas_usual: bool = False
    has_types: bool = False
    """It is from a workbook, where a number that was left as text is in another country's spelling as often as not."""

    @property
    def cells(self) -> dict[str, Any]:
        assert not isinstance(self.fields, Rejected)
        return self.fields


class Unreadable(NamedTuple):
    """A workbook's cell that looks empty to a program, but not to a person. It matters only if its column does."""

    problem: str
    """The rest of a sentence that begins with the column's name."""

    def __str__(self) -> str:
        return f"(a cell that {self.problem.partition('.')[0]})"


NEVER_COMPUTED = Unreadable("is a formula that was never computed. Open the workbook in a spreadsheet, and save it.")
MERGED_ACROSS = Unreadable("is merged with the cell to its left. Give each column its own cell.")


def failed_formula(error: str) -> Unreadable:
    return Unreadable(f"shows {error}, so its formula has failed. Mend that, or empty the cell to get the default.")


def trimmed(cell: object) -> object:
    return (cell.strip().strip("\ufeff\u200b\x1a") or None) if isinstance(cell, str) else cell


def is_placeholder(cell: object) -> bool:
    """Whether it is what some program writes for an empty cell."""
    return isinstance(cell, str) and cell.lower() in _PLACEHOLDERS


def as_name(cell: object) -> str:
    """A spreadsheet stores the part number 8 as 8.0."""
    if isinstance(cell, WithUnit):
        return as_name(cell.cell)
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def squashed(heading: object) -> str:
    """The form in which headings are compared: "Started at", "startedAt" and "started_at" are the same."""
    return "".join(filter(str.isalnum, heading)).casefold() if isinstance(heading, str) else ""
