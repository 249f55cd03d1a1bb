"""Writes users' text so that a spreadsheet shows it as text, and runs none of it as a formula."""

import csv
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TextIO

_FORMULA_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")


def write_csv(stream: TextIO, keys: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    # Quoting all text keeps a spreadsheet that splits at semicolons from finding a formula inside a cell.
    writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    csv.writer(stream, lineterminator="\n").writerow(keys)
    writer.writerows([_inert(row.get(key)) for key in keys] for row in rows)


def _inert(value: object) -> object:
    if isinstance(value, dict | list):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, str) and (value.lstrip().startswith(_FORMULA_STARTS) or value.startswith(("\t", "\r"))):
        return f"'{value}"
    return value
