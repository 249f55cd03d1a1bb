"""Numbers with a decimal point or a decimal comma."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property

from stream_app.adapters.files.options import DecimalMark

_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WELL_FORMED = {
    "point": re.compile(r"[+-]?(\d*|\d{1,3}(,\d{3})+)(\.\d*)?([eE][+-]?\d+)?"),
    "comma": re.compile(r"[+-]?(\d*|\d{1,3}(\.\d{3})+)(,\d*)?([eE][+-]?\d+)?"),
}
_GROUPING_SPACE = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")


class NumberReader:
    def __init__(self, stated: DecimalMark | None, all_numbers: Callable[[], Iterable[object]]) -> None:
        """`all_numbers` goes through the file once more. It is called only if a number is ambiguous."""
        self._stated = stated
        self._all_numbers = all_numbers

    def read(self, text: str, commas_usual: bool, likely: Callable[[], DecimalMark] | None = None) -> float:
        """Raises `ValueError` with a sentence for the user.

        `commas_usual` is for files with semicolons, which come from places where 1.234 may mean 1234.
        `likely` is asked where the number would be refused as ambiguous.
        """
        text = _GROUPING_SPACE.sub("", text.replace("\u2212", "-"))
        mark = self._stated or _mark_shown_by(text)
        if mark is None and _COULD_BE_THOUSANDS.fullmatch(text):
            mark = self._mark_of_file
            if mark is None and likely is not None:
                mark = likely()
            if mark is None and ("," in text or commas_usual):
                raise ValueError(
                    "Its mark could be for decimals or for thousands, and the file's other numbers do not settle it. "
                    "Pass --decimal point or --decimal comma."
                )
        mark = mark or "point"
        if not _WELL_FORMED[mark].fullmatch(text) or not any(map(str.isdecimal, text.lower().partition("e")[0])):
            raise ValueError(f"It must be a number with a decimal {mark}." if self._stated else "It must be a number.")
        return float(text.replace(".", "").replace(",", ".") if mark == "comma" else text.replace(",", ""))

    @cached_property
    def _mark_of_file(self) -> DecimalMark | None:
        marks = {_mark_shown_by(value.strip()) for value in self._all_numbers() if isinstance(value, str)} - {None}
        return marks.pop() if len(marks) == 1 else None


def _mark_shown_by(text: str) -> DecimalMark | None:
    point, comma = (_WELL_FORMED[mark].fullmatch(text) is not None for mark in ("point", "comma"))
    return None if point == comma else "point" if point else "comma"
