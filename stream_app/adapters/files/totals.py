"""Rows that add up others, and so must not be planned."""

import math
from collections import defaultdict
from itertools import accumulate
from typing import Any

from stream_app.adapters.files.named_tables import TableProblem
from stream_app.adapters.files.options import ReadOptions
from stream_app.adapters.files.rows import Row, Unreadable, squashed
from stream_app.adapters.files.table_values import TableValues
from stream_app.adapters.files.usual_names import TOTALS
from stream_app.errors import shown

_LABELS = ("id", "source", "item")
_ADDED_UP = (
    "stock",
    "safety_stock",
    "quantity",
    "per_day",
    "in_transit",
    "hours_per_day",
    "capacity_per_day",
    "unit_cost",
)


def without_totals(
    table: str, rows: list[Row], values: TableValues, options: ReadOptions, problems: list[TableProblem]
) -> list[Row]:
    """A row is a total if it is labelled so, or not at all, and the sum is right. The first row never is."""
    kept: list[Row] = []
    for row in rows:
        labels = {column: str(row.cells[column]) for column in _LABELS if column in row.cells}
        word = next((column for column, label in labels.items() if squashed(label) in TOTALS), None)
        may_be = word or not labels or any(TOTALS & {*map(squashed, label.split())} for label in labels.values())
        if kept and may_be and _adds_up(row, kept, values):
            options.notify(f"Leaving out row {row.line} of {table}, which is a total.")
        elif kept and word and word != "item" and row.cells.keys() & set(_ADDED_UP):
            problem = f"is {shown(labels[word])}, but the rows above do not add up to it. Remove the row, or rename it."
            problems.append(TableProblem(table, row.line, word, problem))
        else:
            kept.append(row)
    return kept


def _adds_up(row: Row, above: list[Row], values: TableValues) -> bool:
    for column in row.cells.keys() & set(_ADDED_UP):
        if isinstance(row.cells[column], Unreadable):
            return True
        total, amounts = values.amount_in(row, column), [values.amount_in(one, column) for one in above]
        by_item: dict[Any, float] = defaultdict(float)
        for one, amount in zip(above, amounts, strict=True):
            by_item[one.cells.get("item")] += amount
        sums = (*accumulate(reversed(amounts)), *by_item.values())
        if total and any(math.isclose(total, one, rel_tol=1e-6) for one in sums):
            return True
    return False
