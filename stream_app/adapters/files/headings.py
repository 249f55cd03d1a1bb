"""Which column of a network's table holds which field, and in what unit."""

import difflib
import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

from stream_app.adapters.files import usual_names
from stream_app.adapters.files.rows import squashed
from stream_app.adapters.files.units import heading_and_unit, looks_like_a_unit

HOW_TO_IGNORE = "or add (ignore) to its name"
_IGNORED = re.compile(r"[(\[]ignored?[)\]]", re.IGNORECASE)
_LIKELY_A_TYPO = 0.8


class Meaning(NamedTuple):
    rank: int
    """0 for our own name. Where several headings could be one column, the least counts."""
    column: str
    unit: str | None


def meaning_of(heading: object, table: str, columns: Sequence[str]) -> Meaning | None:
    if not isinstance(heading, str) or is_marked_ignored(heading):
        return None
    own, (name, unit) = {squashed(column): column for column in columns}, heading_and_unit(heading)
    if squashed(heading) in own:
        return Meaning(0, own[squashed(heading)], "%" if "%" in heading else None)
    is_rate = unit is not None and re.search(r"(per\b|/)\s*(d|w|mo|y|h)", unit.lower()) is not None
    for column, names in usual_names.RATES.get(table, {}).items() if is_rate else ():
        if squashed(name) in names and column in columns:
            return Meaning(1, column, unit)
    for text, its_unit in ((heading, None), (name, unit)):
        if its_unit is None and squashed(text) in usual_names.NEED_A_UNIT:
            continue
        if squashed(text) in own:
            return Meaning(1, own[squashed(text)], its_unit)
        for column, names in usual_names.COLUMNS.get(table, {}).items():
            if squashed(text) in names and column in columns:
                return Meaning(2 + names.index(squashed(text)), column, "%" if "%" in text else its_unit)
    return None


def header_score(cells: Iterable[Any], table: str, columns: Sequence[str]) -> int:
    """Our own names count double, so that a title such as "Parts on hand" or a row of data is not taken for it."""
    meanings = sorted(filter(None, (meaning_of(cell, table, columns) for cell in cells)), key=lambda one: -one.rank)
    return sum({one.column: 1 + (one.rank == 0) for one in meanings}.values())


def units_in(cells: Sequence[Any]) -> set[int]:
    """Their positions, if this is a row of units below the header."""
    filled = {at: cell for at, cell in enumerate(cells) if cell not in (None, "-")}
    if not all(isinstance(cell, str) and not re.match(r"[\W\s]*\d", cell) for cell in filled.values()):
        return set()
    return {at for at, cell in filled.items() if looks_like_a_unit(cell)}


def is_marked_ignored(name: str) -> bool:
    return _IGNORED.search(name) is not None


def meant_by(name: object, candidates: Collection[str]) -> str | None:
    """The name that this is a typo or a shortening of, such as capacity_per_day for "Capacity"."""
    by_form, form = {squashed(candidate): candidate for candidate in sorted(candidates)}, squashed(name)
    longer = [other for other in by_form if len(form) > 5 and other.startswith(form)]
    close = longer or difflib.get_close_matches(form, by_form, 1, _LIKELY_A_TYPO)
    return by_form[close[0]] if close else None
