"""From a network's values, as a file spells them, to those of its event."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from typing import Any
from zoneinfo import ZoneInfo

from stream_app.adapters.files.dates import DateReader
from stream_app.adapters.files.options import ReadOptions
from stream_app.errors import Rejected, shown
from stream_app.messages.network import WEEKDAYS
from stream_app.messages.network_checks import PARTS

NAMES = frozenset({"chain_id", "id", "item", "supplier", "line", "source", "customer", "timezone"})
DATES = frozenset({"as_of", "from", "until", "due", "arrives", "order_on", "was_due"})
SWITCHES = frozenset({"under_way"})
_NEW_SINCE_0_2 = SWITCHES | {"order_on", "was_due"}
TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
MARKS = TRUTHS | {"y": True, "x": True, "1": True, "n": False, "0": False}
_NULLS = ("", "~", "null", None)
# The comma of "April 3, 2026" parts no days.
_BETWEEN_DAYS = re.compile(r"[;|\n]|,(?! *\d{4} *(?:[,;|\n]|$))")
_WORDS_ALONE = re.compile(r"[A-Za-z /&+]+")


def with_values_read(network: dict[str, Any], options: ReadOptions) -> dict[str, Any]:
    """For a network from YAML, JSON or TOML. Whatever has the wrong shape is left for the model to name."""

    def all_dates() -> Iterator[object]:
        for fields in (network, *(row for part in PARTS for row in _as_list(network.get(part)))):
            if isinstance(fields, dict):
                yield from (fields.get(name) for name in DATES)
                yield from closed_days(fields.get("closed_on"))

    dates = DateReader(options, all_dates)
    result = default_zone(options) | _read_fields(network, "", dates)
    for part in PARTS:
        if isinstance(rows := result.get(part), list):
            result[part] = [
                _read_fields(row, f"{part}[{index}].", dates) if isinstance(row, dict) else row
                for index, row in enumerate(rows)
            ]
    return result


def with_local_times(update: dict[str, Any], dates: DateReader) -> dict[str, Any]:
    """For an update in a log. Its nulls say something, so they stay."""

    def read(fields: object, prefix: str = "") -> Any:
        if not isinstance(fields, dict):
            return fields
        return fields | _read_fields({name: fields[name] for name in DATES & fields.keys()}, prefix, dates)

    lists = {part: rows for part in PARTS if isinstance(rows := update.get(part), list)}
    return dict(read(update)) | {
        part: [read(row, f"{part}[{index}].") for index, row in enumerate(rows)] for part, rows in lists.items()
    }


def default_zone(options: ReadOptions) -> dict[str, Any]:
    """A network that states no zone has the one in which its dates are read."""
    return {"timezone": options.timezone.key} if isinstance(options.timezone, ZoneInfo) else {}


def closed_days(value: object) -> list[Any]:
    """The entries of a list, or of a text such as "sat, sun, 2026-04-03"."""
    if not isinstance(value, str):
        return value if isinstance(value, list) else [] if value is None else [value]
    days: list[str] = []
    for entry in map(str.strip, _BETWEEN_DAYS.split(value)):
        words = re.findall(r"[A-Za-z]+", entry) if _WORDS_ALONE.fullmatch(entry) else [entry]
        days += [word for word in words if word and word.lower() != "and"]
    return days


def read_closed_day(day: object, dates: DateReader) -> object:
    """Raises `ValueError` with a sentence for the user."""
    if isinstance(day, str) and not any(map(str.isdigit, day)):
        name = day.lower().rstrip(".s")
        if weekday := next((full for full in WEEKDAYS if len(name) >= 3 and full.startswith(name)), None):
            return weekday
        raise ValueError("It must be a weekday, such as saturday or sat, or a date, such as 2026-04-03.")
    return dates.parse(day).date().isoformat()


def read_date(field: str, value: object, dates: DateReader) -> date:
    """Raises `ValueError` with a sentence for the user."""
    return dates.parse(value).date() if field == "order_on" else dates.read(value)


def read_switch(cell: object) -> bool:
    """Raises `ValueError` with a sentence for the user."""
    if (truth := MARKS.get(str(cell).lower().removesuffix(".0"))) is None:
        raise ValueError("It must be yes or no.")
    return truth


def _read_fields(fields: dict[str, Any], prefix: str, dates: DateReader) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for name, value in fields.items():
        if name != "id" and value in _NULLS:
            continue
        try:
            if name in _NEW_SINCE_0_2:
                with suppress(ValueError):  # The model refuses it in a file, and ignores it in an event.
                    value = read_switch(value) if name in SWITCHES else read_date(name, value, dates)
            elif name in DATES:
                value = dates.read(value)
            elif name == "estimate_errors":
                value = with_numbers(value)
            elif name == "closed_on":
                value = [read_closed_day(day, dates) for day in closed_days(value)]
        except ValueError as problem:
            raise Rejected("invalid_field", f"{prefix}{name} is {shown(value)}. {problem}", prefix + name) from None
        if name in NAMES and type(value) is int:
            value = str(value)
        elif name in ("inputs", "lines") and isinstance(value, dict):
            # Its keys are items, and YAML left the quantity as text if one is called "line", say.
            value = {item: number_if_it_is_one(quantity) for item, quantity in value.items()}
        result[name] = value
    return result


def with_numbers(value: object) -> object:
    """YAML has left the entries of lists as text."""
    if isinstance(value, dict):
        return {name: with_numbers(inner) for name, inner in value.items()}
    return list(map(with_numbers, value)) if isinstance(value, list) else number_if_it_is_one(value)


def number_if_it_is_one(value: object) -> object:
    with suppress(ValueError):
        return float(value) if isinstance(value, str) else value
    return value


def _as_list(value: object) -> list[Any]:
    return value if isinstance(value, list) else []
