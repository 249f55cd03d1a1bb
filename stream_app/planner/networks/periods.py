"""The periods of a network, and the days on which a source or a line works."""

from datetime import UTC, datetime, timedelta
from datetime import date as Date
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from stream_app.messages.network import WEEKDAYS, Line, Source
from stream_app.model.network.arrays import Floats, Mask
from stream_app.planner.instants import DAY, END_OF_CALENDAR, YEAR, to_datetime, to_instant

_WEEKDAY_OF_1970 = WEEKDAYS.index("thursday")
_EARLIEST, _LATEST = to_instant(datetime(12, 1, 1, tzinfo=UTC)), END_OF_CALENDAR - 11 * YEAR
"""Beyond these, a date plus a lead time could leave the calendar."""


class Calendar(NamedTuple):
    """When a source or a line works."""

    closed_on: tuple[str, ...] = ()
    valid_from: int | None = None
    valid_until: int | None = None

    def is_valid_at(self, instant: int) -> bool:
        return (self.valid_from is None or self.valid_from <= instant) and (
            self.valid_until is None or instant < self.valid_until
        )


def calendar_of(part: Source | Line) -> Calendar:
    """Its own. A source is also closed whenever one of its lines is."""
    dates = (part.from_, part.until) if isinstance(part, Source) else (None, None)
    return Calendar(tuple(part.closed_on), *(None if moment is None else to_instant(moment) for moment in dates))


class Periods(NamedTuple):
    """Times are instants. Days go by the clock of the `zone`, so one of them may have 23 hours."""

    as_of: int
    days_each: int
    number: int
    zone: str | None = None

    @property
    def end(self) -> int:
        return self.start(self.number)

    def start(self, period: int) -> int:
        return self.later(self.as_of, int(period) * self.days_each)

    def date(self, period: int) -> datetime:
        return _date(self, int(period))

    def day_begins(self, day: Date) -> int:
        """At the time of day of `as_of`."""
        return self.later(self.as_of, (day - self.date(0).date()).days)

    def date_of_day(self, instant: int) -> Date:
        """The other way round."""
        return self.date(0).date() + timedelta(days=self.day_holding(instant))

    def next_day_from(self, instant: int) -> int:
        """The first day that begins at or after `instant`."""
        return self.later(self.as_of, self.day_holding(instant - 1) + 1)

    def moment(self, instant: int) -> datetime:
        return to_datetime(instant).astimezone(
            ZoneInfo(self.zone) if self.zone and _EARLIEST < instant < _LATEST else UTC
        )

    def holding(self, instant: int) -> int:
        """The period in which `instant` falls: 0 if it is overdue, and `number` if it is after the last."""
        return min(max(self.count_to(instant), 0), self.number)

    def count_to(self, instant: int) -> int:
        """The same, as if the periods had no beginning and no end."""
        return self.day_holding(instant) // self.days_each

    def day_holding(self, instant: int) -> int:
        return (self._by_the_clock(instant) - self._by_the_clock(self.as_of)) // DAY

    def days_to(self, instant: int) -> float:
        return (self._by_the_clock(instant) - self._by_the_clock(self.as_of)) / DAY

    def later(self, instant: int, days: float) -> int:
        if self.zone is None or not days or not _EARLIEST < instant < _LATEST:
            return instant + round(days * DAY)
        return to_instant(self.moment(instant) + timedelta(microseconds=round(days * DAY)))

    def first_from(self, instant: int) -> int:
        """The first period that starts at or after `instant`."""
        return min(max(self.count_to(instant - 1) + 1, 0), self.number)

    def overlap_by_day(self, start: int, end: int) -> Floats:
        """The share of each day of the horizon that lies between two instants."""
        days = np.arange(self.number * self.days_each)
        until_end: Floats = np.clip(self.days_to(end) - days, 0, 1)
        until_start: Floats = np.clip(self.days_to(start) - days, 0, 1)
        return np.maximum(until_end - until_start, 0)

    def by_period(self, by_day: Floats | Mask) -> Floats:
        sums: Floats = by_day.reshape(self.number, self.days_each).sum(axis=1, dtype=np.float64)
        return sums

    def working_days(self, calendar: Calendar) -> Mask:
        """For each day of the horizon, whether anything can start. A day goes by the moment at which it begins."""
        days, (closed_on, valid_from, valid_until) = np.arange(self.number * self.days_each), calendar
        is_valid = days >= (0 if valid_from is None else self.days_to(valid_from))
        is_valid &= days < (len(days) if valid_until is None else self.days_to(valid_until))
        if not closed_on:
            return np.asarray(is_valid)
        dates = self._by_the_clock(self.as_of) // DAY + days
        weekdays = [WEEKDAYS.index(day) for day in closed_on if day in WEEKDAYS]
        holidays = np.array([day for day in closed_on if day not in WEEKDAYS], dtype="datetime64[D]").astype(int)
        return np.asarray(is_valid & ~np.isin((dates + _WEEKDAY_OF_1970) % 7, weekdays) & ~np.isin(dates, holidays))

    def _by_the_clock(self, instant: int) -> int:
        """The instant at which a clock in UTC shows what the local one does now."""
        return instant if self.zone is None else to_instant(self.moment(instant).replace(tzinfo=UTC))


@lru_cache(maxsize=4_096)
def _date(periods: Periods, period: int) -> datetime:
    return periods.moment(periods.start(period))
