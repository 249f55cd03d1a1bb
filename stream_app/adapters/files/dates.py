"""Dates in their usual spellings. What cannot be told for certain is an error that names the way to settle it."""

import re
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cached_property

from dateutil import parser, tz

from stream_app.adapters.files.options import DateOrder, ReadOptions
from stream_app.errors import shown

_NUMERIC = re.compile(r"(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?!\d)(.*)", re.DOTALL)
_YEAR_FIRST = re.compile(r"\d{4}([./-])\d{1,2}\1\d{1,2}(?!\d)")
_NUMBER = re.compile(r"\d{5}([.,]\d+)?|\d{10}(\.\d+)?|\d{13}")
_NAMED_OFFSET = re.compile(r"(?:UTC|GMT) ?(?=[+-]\d)")
_SPREADSHEET_DAY_ZERO = datetime(1899, 12, 30)
_NOT_A_DATE = "It must be a date or time, such as 2026-03-02 or 2026-03-02T08:00:00Z."


class DateReader:
    def __init__(self, options: ReadOptions, all_dates: Callable[[], Iterable[object]] = tuple) -> None:
        """`all_dates` goes through the file once more. It is called only if a date is ambiguous."""
        self._options = options
        self._all_dates = all_dates

    def read(self, value: object) -> datetime:
        """Raises `ValueError` with a sentence for the user."""
        try:
            moment = self._parse(value)
            return moment if moment.tzinfo else _localize(moment, self._options.timezone)
        except (OverflowError, OSError, parser.ParserError):
            raise ValueError(_NOT_A_DATE) from None

    def _parse(self, value: object) -> datetime:
        if isinstance(value, date):
            return value if isinstance(value, datetime) else datetime.combine(value, time())
        text = " ".join(str(value).split())
        if _NUMBER.fullmatch(text):
            return self._from_number(float(text.replace(",", ".")))
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            pass
        if numeric := _NUMERIC.fullmatch(text):
            text = self._year_first(numeric)
        elif not (_YEAR_FIRST.match(text) or re.search(r"[A-Za-z]{3}", text)):
            raise ValueError(_NOT_A_DATE)
        return self._parse_words(text)

    def _parse_words(self, text: str) -> datetime:
        # dateutil reads "UTC+2" with the sign reversed, and fills a missing part in from its default.
        text = _NAMED_OFFSET.sub("", text)
        one, other = (
            parser.parse(text, default=default, tzinfos=_zone)
            for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
        )
        if one != other:
            raise ValueError("It must have a year, a month and a day.")
        if f"{one.year:04}" not in text:
            self._options.notify("Reading years of two digits as the last part of a date, and as near to today.")
        return one

    def _from_number(self, number: float) -> datetime:
        if number < 100_000:
            self._options.notify("Reading dates of five digits as a spreadsheet's days since 1900.")
            return _SPREADSHEET_DAY_ZERO + timedelta(seconds=round(number * 86_400))
        return datetime.fromtimestamp(number / 1000 if number >= 1e12 else number, UTC)

    def _year_first(self, numeric: re.Match[str]) -> str:
        first, separator, second, year, rest = numeric.groups()
        order = self._options.date_order or _order_shown_by(numeric)
        if order is None and int(first) != int(second):
            order = self._order_of_file
            if order is None and separator == ".":
                self._options.notify("Reading dates with dots as day.month.year; --date-order overrides that.")
            elif order is None:
                raise ValueError(
                    "It could be day/month or month/day, and the file's other dates do not settle it. "
                    "Pass --date-order dmy or --date-order mdy."
                )
        day, month = (second, first) if order == "mdy" else (first, second)
        if int(month) > 12:
            raise ValueError(f"It has no month {month}.")
        if len(year) == 2:
            self._options.notify("Reading years of two digits as the last part of a date, and as 20xx.")
        return f"{year if len(year) == 4 else '20' + year}-{month:0>2}-{day:0>2}{rest}"

    @cached_property
    def _order_of_file(self) -> DateOrder | None:
        matches = (_NUMERIC.fullmatch(str(value).strip()) for value in self._all_dates())
        orders = {_order_shown_by(match) for match in matches if match} - {None}
        return orders.pop() if len(orders) == 1 else None


def _order_shown_by(numeric: re.Match[str]) -> DateOrder | None:
    first, second = int(numeric[1]), int(numeric[3])
    return "dmy" if first > 12 >= second else "mdy" if second > 12 >= first else None


def _zone(name: str | None, offset: int | None) -> tzinfo | None:
    if offset is not None:
        return tz.tzoffset(name, offset)
    if name is not None:
        raise ValueError(f"The zone {shown(name)} means different things in different places. Give an offset instead.")
    return None


def _localize(moment: datetime, zone: tzinfo) -> datetime:
    local = moment.replace(tzinfo=zone)
    if local.utcoffset() != local.replace(fold=1).utcoffset():
        raise ValueError(f"In {zone}, the clocks change then, so it happens twice or never. Give it an offset.")
    return local
