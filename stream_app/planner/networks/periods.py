"""The periods of a network, and the days on which a source or a line works."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from stream_app.messages.network import WEEKDAYS
from stream_app.model.network.arrays import Floats, Mask
from stream_app.planner.instants import DAY, to_datetime

_WEEKDAY_OF_1970 = WEEKDAYS.index("thursday")


class Periods(NamedTuple):
    """Times are instants."""

    as_of: int
    days_each: int
    number: int

    @property
    def length(self) -> int:
        return self.days_each * DAY

    @property
    def end(self) -> int:
        return self.start(self.number)

    def start(self, period: int) -> int:
        return self.as_of + int(period) * self.length

    def date(self, period: int) -> datetime:
        return to_datetime(self.start(period))

    def holding(self, instant: int) -> int:
        """The period in which `instant` falls: 0 if it is overdue, and `number` if it is after the last."""
        return min(max(self.count_to(instant), 0), self.number)

    def count_to(self, instant: int) -> int:
        """The same, as if the periods had no beginning and no end."""
        return self.day_holding(instant) // self.days_each

    def day_holding(self, instant: int) -> int:
        return (instant - self.as_of) // DAY

    def later(self, instant: int, days: float) -> int:
        return instant + round(days * DAY)

    def first_from(self, instant: int) -> int:
        """The first period that starts at or after `instant`."""
        return self.holding(instant + self.length - 1)

    def overlap_by_day(self, start: int, end: int) -> Floats:
        """The share of each day of the horizon that lies between two instants."""
        days = np.arange(self.number * self.days_each)
        until_end: Floats = np.clip((end - self.as_of) / DAY - days, 0, 1)
        until_start: Floats = np.clip((start - self.as_of) / DAY - days, 0, 1)
        return until_end - until_start

    def by_period(self, by_day: Floats | Mask) -> Floats:
        sums: Floats = by_day.reshape(self.number, self.days_each).sum(axis=1, dtype=np.float64)
        return sums

    def working_days(self, closed_on: Sequence[str]) -> Mask:
        """For each day of the horizon, whether anything can start. A day goes by the UTC date on which it begins."""
        dates = self.as_of // DAY + np.arange(self.number * self.days_each)
        if not closed_on:
            return np.ones(len(dates), bool)
        weekdays = [WEEKDAYS.index(day) for day in closed_on if day in WEEKDAYS]
        holidays = np.array([day for day in closed_on if day not in WEEKDAYS], dtype="datetime64[D]").astype(int)
        return ~np.isin((dates + _WEEKDAY_OF_1970) % 7, weekdays) & ~np.isin(dates, holidays)
