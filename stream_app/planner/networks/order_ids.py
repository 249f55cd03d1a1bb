"""The ids of proposed orders. Users store them, so the way that they are made must stay as it is."""

from collections.abc import Container
from datetime import date
from itertools import count

from stream_app.limits import MAX_ID_LENGTH
from stream_app.planner.seen import digest

_LONGEST_STEM = MAX_ID_LENGTH - 40


def proposed_id(source_id: str, period_start: date, taken: Container[str]) -> str:
    """The same in every plan, whatever the quantity. If that order is placed and more is needed, a number follows."""
    return unused_id(f"{_shortened(source_id)}@{period_start}", taken)


def unused_id(name: str, taken: Container[str]) -> str:
    if name not in taken:
        return name
    return next(other for number in count(2) if (other := f"{_shortened(name)}#{number}") not in taken)


def whole_of(name: str) -> str:
    """The id that `unused_id` has made this one from, if it has."""
    stem, _, number = name.rpartition("#")
    return stem if stem and number.isdigit() else name


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_STEM else f"{name[:_LONGEST_STEM]}~{digest(name.encode()).hex()}"
