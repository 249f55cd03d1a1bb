"""Dates in their usual spellings. Files and the service share this, so that an event means the same to both."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from typing import Literal

from dateutil import parser

from stream_app.errors import shown

DateOrder = Literal["dmy", "mdy"]

NOT_A_DATE = "It must be a date or time, such as 2026-03-02 or 2026-03-02T08:00:00Z."
NUMERIC_DATE = re.compile(r"(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?!\d)(.*)", re.DOTALL)

_LONGEST = 200
_YEAR_FIRST = re.compile(r"\d{4}([./-])\d{1,2}\1\d{1,2}(?!\d)")
_NUMBER = re.compile(r"(\d+)([.,]\d+)?")
_TICKS_PER_SECOND = {10: 1, 13: 10**3, 16: 10**6, 19: 10**9}
"""By the digits of a Unix time, which are these from 2001 to 2286."""
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SPREADSHEET_DAY_ZERO = datetime(1899, 12, 30)

_NOT_A_ZONE = r"(?!(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|[ap]m\b)"
_ZONE_NAME = rf"{_NOT_A_ZONE}[a-z]{{2,5}}(?![a-z])"
# An offset follows a zone's name or a time of day. dateutil would reverse the sign of the first kind, as POSIX does.
_OFFSET = re.compile(
    rf"""(?: (?P<time> \d:\d\d(?:[.,]\d+)? (?:\ ?[ap]\.?m\b\.?)? | \d\ ?[ap]m\b ) \ ? (?=[+-]\d)
           | (?: (?<![a-z/]){_ZONE_NAME}\ )? \(? (?<![a-z/]){_ZONE_NAME} \ ?\(? )
        (?P<sign>[+-]) \ ? (?P<hours>\d{{1,2}}) (?: :?(?P<minutes>[0-5]\d) )? (?![-\d:/]|[.,]\d) \)?
        (?: \ ?\([^()]*\) | \ ?\[[^][]*] | \ {_ZONE_NAME} )?""",
    re.VERBOSE | re.IGNORECASE,
)
_DATE_WITH_OFFSET = re.compile(r"(\d{4}-\d\d-\d\d) ?([+-]\d\d:\d\d|Z)")
_END_OF_DAY = re.compile(r"(?<=[T ])24:00(?=(:00(\.0+)?)?(?![:.\d]))")
_CLOCK_WITH_A_LETTER = re.compile(r"(?<= )(\d{1,2})h(\d\d)\b")


class DateParser:
    """Reads one value by itself. The reader of files adds what the rest of a file and its options say."""

    def parse(self, value: object) -> datetime:
        """The result has a zone only if the value states one. Raises `ValueError` with a sentence for the user."""
        if isinstance(value, date):
            return value if isinstance(value, datetime) else datetime.combine(value, time())
        try:
            text = " ".join(str(value).replace("\u2212", "-").split())
        except ValueError:  # An integer of thousands of digits.
            raise ValueError(NOT_A_DATE) from None
        if len(text) > _LONGEST:
            raise ValueError(NOT_A_DATE)
        try:
            return self._parse_text(text)
        except (ArithmeticError, OSError, parser.ParserError):
            raise ValueError(NOT_A_DATE) from None

    def notify(self, assumption: str) -> None:
        """A message has nobody to tell."""

    def order_of(self, numeric: re.Match[str]) -> DateOrder:
        """Whether the day or the month comes first in a match of `NUMERIC_DATE`."""
        if order := order_shown_by(numeric):
            return order
        if int(numeric[1]) != int(numeric[3]) and numeric[2] != ".":
            raise ValueError("It could be day/month or month/day. Write it as year-month-day.")
        return "dmy"

    def _parse_text(self, text: str) -> datetime:
        # Before ISO 8601, which would take the first digits of a Unix time for a year.
        if number := _NUMBER.fullmatch(text):
            return self._from_number(number)
        if dated := _DATE_WITH_OFFSET.fullmatch(text):
            text = f"{dated[1]}T00:00{dated[2]}"
        if _END_OF_DAY.search(text):
            return self._parse_text(_END_OF_DAY.sub("00:00", text, count=1)) + timedelta(days=1)
        with suppress(ValueError):
            return datetime.fromisoformat(text)
        text, zone = _without_offset(_CLOCK_WITH_A_LETTER.sub(r"\1:\2", text))
        if numeric := NUMERIC_DATE.fullmatch(text):
            text = self._year_first(numeric)
        elif not (_YEAR_FIRST.match(text) or re.search(r"[A-Za-z]{3}", text)):
            raise ValueError(NOT_A_DATE)
        moment = self._parse_words(text)
        if zone is not None and moment.tzinfo is not None:
            raise ValueError("It states two zones.")
        return moment.replace(tzinfo=zone or moment.tzinfo)

    def _from_number(self, number: re.Match[str]) -> datetime:
        digits, amount = len(number[1]), Decimal(number[0].replace(",", "."))
        if digits == 5:
            self.notify("Reading dates of five digits as a spreadsheet's days since 1900.")
            return _SPREADSHEET_DAY_ZERO + timedelta(seconds=round(amount * 86_400))
        if digits in _TICKS_PER_SECOND:
            return _EPOCH + timedelta(microseconds=round(amount * 10**6 / _TICKS_PER_SECOND[digits]))
        # Such as 20260302 and 20260302083000. Twelve digits could be milliseconds too, but only of the last century.
        if not number[2] and (digits == 8 or (digits in (12, 14) and number[1].startswith("20"))):
            with suppress(ValueError):
                return datetime.fromisoformat(f"{number[1][:8]}T{number[1][8:] or '00'}")
        raise ValueError(NOT_A_DATE)

    def _year_first(self, numeric: re.Match[str]) -> str:
        first, _, second, year, rest = numeric.groups()
        day, month = (second, first) if self.order_of(numeric) == "mdy" else (first, second)
        if int(month) > 12:
            raise ValueError(f"It has no month {month}.")
        if len(year) == 2:
            self.notify("Reading years of two digits as the last part of a date, and as 20xx.")
        return f"{year if len(year) == 4 else '20' + year}-{month:0>2}-{day:0>2}{rest}"

    def _parse_words(self, text: str) -> datetime:
        if re.search(r"(?:UTC|GMT) ?[+-]", text, re.IGNORECASE):
            raise ValueError("Its offset is unclear. Write it as hours and minutes ahead of UTC, such as +02:00.")
        # dateutil fills a missing part in from its default.
        one, other = (
            parser.parse(text, _WORDS, default=default, tzinfos=_zone)
            for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
        )
        if one != other:
            raise ValueError("It must have a year, a month and a day.")
        if f"{one.year:04}" not in text:
            self.notify("Reading years of two digits as the last part of a date, and as 1976 to 2075.")
        return one


def order_shown_by(numeric: re.Match[str]) -> DateOrder | None:
    first, second = int(numeric[1]), int(numeric[3])
    return "dmy" if first > 12 >= second else "mdy" if second > 12 >= first else None


def _without_offset(text: str) -> tuple[str, tzinfo | None]:
    """An explicit offset says all there is to say, so the names around it are dropped with it."""
    found = _OFFSET.search(text)
    if found is None:
        return text, None
    offset = timedelta(hours=int(found["hours"]), minutes=int(found["minutes"] or 0))
    rest = f"{text[: found.start()]}{found['time'] or ''} {text[found.end() :]}".strip()
    return rest, _fixed(offset if found["sign"] == "+" else -offset)


def _fixed(offset: timedelta) -> tzinfo:
    if abs(offset) >= timedelta(days=1):
        raise ValueError("Its offset is a day or more.")
    return timezone(offset)


def _zone(name: str | None, offset: int | None) -> tzinfo | None:
    if name is not None and offset != 0:
        raise ValueError(f"The zone {shown(name)} means different things in different places. Give an offset instead.")
    return None if offset is None else _fixed(timedelta(seconds=offset))


class _Words(parser.parserinfo):
    def convertyear(self, year: int, century_specified: bool = False) -> int:
        """dateutil's own goes by the clock, and a log must mean the same whenever it is read."""
        return year if century_specified or year >= 100 else year + (2000 if year < 76 else 1900)


_WORDS = _Words()
