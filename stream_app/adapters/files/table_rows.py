"""A log's rows from CSV, TSV and xlsx."""

from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from typing import BinaryIO, TextIO

from stream_app.adapters.files.columns import CERTAIN, Columns, header_score
from stream_app.adapters.files.delimited import HEADER_WITHIN, best_score, delimited_cells, too_many_cells
from stream_app.adapters.files.options import ReadOptions
from stream_app.adapters.files.rows import Cells, Row, trimmed
from stream_app.adapters.files.workbooks import Workbook, open_workbook, without_merged_rest
from stream_app.errors import Rejected, ReplanError, shown


def delimited_rows(stream: TextIO, name: str, options: ReadOptions) -> Iterator[Row]:
    table, delimiter = delimited_cells(stream, partial(header_score, mapping=options.mapping))
    for row in _rows(table, name, options):
        yield row._replace(commas_usual=delimiter == ";")


def workbook_rows(stream: BinaryIO, name: str, options: ReadOptions) -> Iterator[Row]:
    with open_workbook(stream, name) as workbook:
        yield from _rows(workbook.cells(_choose_sheet(workbook, name, options)), name, options)


def _choose_sheet(workbook: Workbook, name: str, options: ReadOptions) -> str:
    if options.sheet is not None:
        if options.sheet not in workbook.titles:
            listed = ", ".join(map(shown, workbook.titles))
            raise ReplanError(f"{name} has no sheet {shown(options.sheet)}, only {listed}.")
        return options.sheet
    score = partial(header_score, mapping=options.mapping)
    scores = {title: min(CERTAIN, best_score(workbook.stored_cells(title), score)) for title in workbook.titles}
    least = CERTAIN if CERTAIN in scores.values() else 1
    titles = [title for title in scores if scores[title] >= least]
    if len(titles) > 1:
        raise ReplanError(f"{name} has events on the sheets {', '.join(map(shown, titles))}. Choose one with --sheet.")
    if not titles:
        raise ReplanError(f"{name} {_no_header(options)}")
    return titles[0]


def _rows(table: Iterator[Cells], name: str, options: ReadOptions) -> Iterator[Row]:
    head = list(islice(table, HEADER_WITHIN))
    scores = [0 if isinstance(cells, Rejected) else header_score(cells, options.mapping) for _, cells in head]
    if not any(scores):
        if any(isinstance(cells, Rejected) or any(map(trimmed, cells)) for _, cells in head):
            raise ReplanError(f"{name} is not JSON, and {_no_header(options)}")
        return
    at = next(index for index, score in enumerate(scores) if score >= min(CERTAIN, max(scores)))
    header = head[at][1]
    assert not isinstance(header, Rejected)
    columns, is_checked = Columns(header, name, options), False

    for line, raw in chain(head[at + 1 :], table):
        if isinstance(raw, Rejected):
            yield Row(line, raw)
            continue
        cells = without_merged_rest([trimmed(cell) for cell in raw], len(columns))
        if all(cell is None for cell in cells) or columns.is_header(cells):
            continue
        if not is_checked:
            columns.check_complete()
            is_checked = True
        if problem := too_many_cells(cells, len(columns)):
            yield Row(line, Rejected("invalid_field", problem))
        else:
            yield Row(line, columns.fields(cells), is_text=True)


def _no_header(options: ReadOptions) -> str:
    if options.mapping is not None and options.mapping.columns:
        some = ", ".join(map(shown, options.mapping.columns[:3]))
        return f"has no header row with the mapping's columns, such as {some}."
    return "has no header row with columns such as event_id, material and started_at. Name others with --mapping."
