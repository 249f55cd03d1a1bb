"""Options that several commands share."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from stream_app.cli.output import Format, say
from stream_app.errors import ReplanError, shown

if TYPE_CHECKING:
    from datetime import datetime

    from stream_app.adapters.files.options import ReadOptions


_FILES = "Reading files"
LOG_HELP = "JSON Lines, JSON, CSV, TSV or a workbook. `-` reads standard input."
FormatOption = Annotated[Format | None, typer.Option("--format", help="Default: a table on a terminal, else jsonl.")]
DetailOption = Annotated[
    bool, typer.Option("--detail", help="In a table, show each plan's explanation, with its cycles or actions.")
]
PolicyOption = Annotated[
    Literal["paper", "optimal"] | None, typer.Option(help="Use this policy instead of the chain's own.")
]
ChainOption = Annotated[
    Path | None, typer.Option("--chain", metavar="FILE", help="The chain of the events that name no other.")
]
Timezone = Annotated[
    str | None,
    typer.Option(help="Zone of times that state none, such as Europe/Berlin. Default: UTC.", rich_help_panel=_FILES),
]
Encoding = Annotated[
    str | None, typer.Option(help="For a file that is not Unicode, such as cp1250.", rich_help_panel=_FILES)
]
DateOrder = Annotated[
    Literal["dmy", "mdy"] | None, typer.Option(help="How to read 03/04/2026.", rich_help_panel=_FILES)
]
Decimal = Annotated[
    Literal["point", "comma"] | None, typer.Option(help="The decimal mark, for 1,250.", rich_help_panel=_FILES)
]
Sheet = Annotated[str | None, typer.Option(help="The sheet of a workbook that has several.", rich_help_panel=_FILES)]
MappingOption = Annotated[
    Path | None,
    typer.Option(
        "--mapping", metavar="FILE", help="What a monitor's own columns and words stand for.", rich_help_panel=_FILES
    ),
]
SkipUnknown = Annotated[
    bool, typer.Option("--skip-unknown", help="Only count the rows about materials and suppliers that the chain lacks.")
]
Wait = Annotated[
    bool | None,
    typer.Option(
        "--wait/--no-wait",
        help="Show what the workers made of each event. Default: on a terminal, if a worker is running.",
        show_default=False,
    ),
]


def read_options(
    timezone: str | None = None,
    encoding: str | None = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    sheet: str | None = None,
    mapping: Path | None = None,
) -> "ReadOptions":
    from datetime import UTC
    from functools import cache
    from zoneinfo import ZoneInfo

    from stream_app.adapters.files.options import ReadOptions

    try:
        zone = ZoneInfo(timezone) if timezone else UTC
    except (KeyError, ValueError, OSError):
        raise ReplanError(f"--timezone is {shown(timezone)}. It must be a name such as Europe/Berlin.") from None
    try:
        b"a".decode(encoding or "ascii", errors="replace")
    except (LookupError, UnicodeError):
        raise ReplanError(f"--encoding is {shown(encoding)}, which is no known encoding.") from None
    options = ReadOptions(encoding, zone, date_order, decimal, sheet, notify=cache(say))
    if mapping is None:
        return options

    from stream_app.adapters.files.mapping import read_mapping

    # The user wrote the mapping, and not the monitor, so --encoding is not about it.
    return replace(options, mapping=read_mapping(mapping, replace(options, encoding=None)))


def read_time(option: str, text: str, options: "ReadOptions") -> "datetime":
    from stream_app.adapters.files.dates import DateReader

    try:
        return DateReader(options).read(text)
    except ValueError as problem:
        raise ReplanError(f"{option} is {shown(text)}. {problem}") from None
