"""Times inside the planner are whole microseconds since 1970, so that comparing them is exact."""

from datetime import UTC, datetime, timedelta

from stream_app.model.arithmetic import DAYS_PER_YEAR

DAY = 86_400_000_000
YEAR = DAYS_PER_YEAR * DAY
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


def to_instant(moment: datetime) -> int:
    return (moment - _EPOCH) // _MICROSECOND


def to_datetime(instant: int) -> datetime:
    return _EPOCH + _MICROSECOND * instant


END_OF_CALENDAR = to_instant(datetime.max.replace(tzinfo=UTC))
