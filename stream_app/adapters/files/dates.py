"""Dates in a file. What cannot be told for certain is an error that names the way to settle it."""

import re
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, tzinfo
from functools import cached_property

from stream_app.adapters.files.options import ReadOptions
from stream_app.messages.dates import NOT_A_DATE, NUMERIC_DATE, DateOrder, DateParser, order_shown_by
from stream_app.messages.fields import NO_ZONE


class DateReader(DateParser):
    def __init__(self, options: ReadOptions, all_dates: Callable[[], Iterable[object]] = tuple) -> None:
        """`all_dates` goes through the file once more. It is called only if a date is ambiguous."""
        self._options = options
        self._all_dates = all_dates

    def read(self, value: object) -> datetime:
        """Raises `ValueError` with a sentence for the user."""
        moment = self.parse(value)
        try:
            zone = self._options.timezone
            return moment if moment.tzinfo else _localize(moment, NO_ZONE if zone is UTC else zone)
        except OverflowError:
            raise ValueError(NOT_A_DATE) from None

    def notify(self, assumption: str) -> None:
        self._options.notify(assumption)

    def order_of(self, numeric: re.Match[str]) -> DateOrder:
        if order := self._options.date_order or order_shown_by(numeric):
            return order
        if int(numeric[1]) == int(numeric[3]):
            return "dmy"
        if order := self._order_of_file:
            return order
        if numeric[2] == ".":
            self.notify("Reading dates with dots as day.month.year; --date-order overrides that.")
            return "dmy"
        raise ValueError(
            "It could be day/month or month/day, and the file's other dates do not settle it. "
            "Pass --date-order dmy or --date-order mdy."
        )

    @cached_property
    def _order_of_file(self) -> DateOrder | None:
        matches = (NUMERIC_DATE.fullmatch(str(value).strip()) for value in self._all_dates())
        orders = {order_shown_by(match) for match in matches if match} - {None}
        return orders.pop() if len(orders) == 1 else None


def _localize(moment: datetime, zone: tzinfo) -> datetime:
    local = moment.replace(tzinfo=zone)
    if local.utcoffset() != local.replace(fold=1).utcoffset():
        raise ValueError(f"In {zone}, the clocks change then, so it happens twice or never. Give it an offset.")
    return local
