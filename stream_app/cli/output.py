"""Results on standard output, as a table, JSON Lines or CSV. Everything else goes to standard error."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from stream_app.adapters.files import cells
from stream_app.errors import Rejected, ReplanError


class Format(StrEnum):
    table = "table"
    jsonl = "jsonl"
    csv = "csv"


class Column(NamedTuple):
    key: str
    heading: str
    number_format: str | Callable[[float], str] | None = None
    may_fold: bool = True
    """Onto more lines, in a narrow terminal. Numbers never do."""


def resolve(chosen: Format | None) -> Format:
    return chosen or (Format.table if sys.stdout.isatty() else Format.jsonl)


def say(*lines: str) -> None:
    print(*map(printable, lines), sep="\n", file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """Users' text must not reach a terminal as escape sequences."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def write_line(line: bytes) -> None:
    sys.stdout.buffer.write(line + b"\n")


def write_text(text: str, style: str = "") -> None:
    Console().print(Text(printable(text), style))


def write_list(sentences: Iterable[str], style: str = "") -> None:
    grid = Table.grid(padding=(0, 1))
    grid.add_column()
    grid.add_column(overflow="fold")
    for sentence in sentences:
        grid.add_row("-", Text(printable(sentence), style))
    Console().print(grid)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def units(quantity: float) -> str:
    """Whole units from 100 up. A network may count in tonnes, so smaller amounts keep three digits."""
    return f"{quantity:z,.0f}" if abs(quantity) >= 100 else f"{quantity:z.3g}"


def write_rows(chosen: Format | None, columns: Sequence[Column], rows: Iterable[Mapping[str, Any]]) -> None:
    match resolve(chosen):
        case Format.table:
            write_table(columns, rows)
        case Format.csv:
            write_csv([column.key for column in columns], rows)
        case Format.jsonl:
            for row in rows:
                write_line(json.dumps(row, ensure_ascii=False).encode())


def write_table(columns: Sequence[Column], rows: Iterable[Mapping[str, Any]]) -> None:
    # A file has no width to keep to.
    Console(width=None if sys.stdout.isatty() else 200).print(_table(columns, rows))


def fits(columns: Sequence[Column], rows: Iterable[Mapping[str, Any]]) -> bool:
    """Whether the table needs no cell folded."""
    return not sys.stdout.isatty() or Console(width=10_000).measure(_table(columns, rows)).maximum <= Console().width


def _table(columns: Sequence[Column], rows: Iterable[Mapping[str, Any]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, collapse_padding=True, pad_edge=False, show_edge=False, padding=(0, 0, 0, 1))
    for column in columns:
        is_number = column.number_format is not None
        heading = Text("\n".join(map(printable, column.heading.split("\n"))))
        no_wrap = is_number or not column.may_fold
        table.add_column(heading, justify="right" if is_number else "left", no_wrap=no_wrap, overflow="fold")
    for row in rows:
        table.add_row(*(_cell(row.get(column.key), column.number_format) for column in columns))
    return table


def write_csv(keys: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    cells.write_csv(sys.stdout, keys, rows)


def _cell(value: Any, number_format: str | Callable[[float], str] | None) -> Text:
    if value is None:
        return Text()
    return Text(printable(number_format(value) if callable(number_format) else format(value, number_format or "")))


@contextmanager
def mistakes_reported() -> Iterator[None]:
    """A file with a mistake is a finding, with status 1. One that cannot be read at all keeps status 2."""
    try:
        yield
    except Rejected as rejection:
        say(*rejection.lines)
        raise typer.Exit(1) from None


def save(file: Path, content: bytes) -> None:
    try:
        file.write_bytes(content)
    except OSError as error:
        raise ReplanError(f"Cannot write {file}: {error.strerror}.") from None


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("Outages", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
