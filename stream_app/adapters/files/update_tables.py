"""Reads an update's entries from a table such as a stock count, or from several. An empty cell changes nothing."""

from itertools import chain
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from stream_app.adapters.files.named_tables import TableProblem, as_one_error, named_tables
from stream_app.adapters.files.network_tables import LAYOUT
from stream_app.adapters.files.options import ReadOptions
from stream_app.adapters.files.table_values import TableValues
from stream_app.adapters.files.totals import without_totals
from stream_app.errors import shown
from stream_app.messages.network_checks import PARTS
from stream_app.messages.problems import describe
from stream_app.messages.update import CHANGES

_LAYOUT = {part: LAYOUT[part] for part in PARTS}
_LAYOUT["open_orders"] = [*LAYOUT["open_orders"], "received"]


def read_update_tables(path: Path, options: ReadOptions) -> dict[str, list[dict[str, Any]]]:
    """By list. Raises `ManyProblems` with each mistake by table, row and column, or `ReplanError`."""
    tables = named_tables(path, _LAYOUT, options, is_update=True)
    problems, lists = tables.problems, {}
    values = TableValues(lambda: chain.from_iterable(tables.rows.values()), options, problems)
    for part, all_rows in tables.rows.items():
        rows = without_totals(part, all_rows, values, options, problems)
        lists[part], lines = [values.of(part, row) for row in rows], dict[object, int]()
        for row, entry in zip(rows, lists[part], strict=True):
            if (first := lines.setdefault(name := entry.get("id"), row.line)) != row.line and name is not None:
                problems.append(TableProblem(part, row.line, "id", f"is {shown(name)}, as in row {first}. Keep one."))
            unread = row.cells.keys() - entry.keys()
            problems += [
                TableProblem(part, row.line, *found) for found in _mistakes(part, entry) if found[0] not in unread
            ]
        if rows and all(entry.keys() <= {"id"} for entry in lists[part]) and part != "open_orders" and not problems:
            columns = ", ".join(_LAYOUT[part][1:4])
            problems.append(TableProblem(part, None, None, f"It has only ids, and no column such as {columns}."))
    if not (problems or any(lists.values())):
        problems.append(TableProblem("tables", None, None, f"There are no rows for any of {', '.join(PARTS)}."))
    if problems:
        raise as_one_error(path, problems, _LAYOUT)
    return lists


def _mistakes(part: str, entry: dict[str, Any]) -> list[tuple[str, str]]:
    """Each with its column."""
    try:
        CHANGES[part].model_validate(entry)
    except ValidationError as error:
        return [(path, text.removeprefix(f"{path} ")) for path, text in map(describe, error.errors(include_url=False))]
    return []
