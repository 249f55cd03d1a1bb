"""The kinds of value that messages share."""

import unicodedata
from datetime import UTC, date, datetime, timedelta, timezone
from hashlib import blake2b
from typing import Annotated, Literal, TypeVar
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field
from pydantic_core import to_json

from stream_app.limits import MAX_AMOUNT, MAX_ID_LENGTH
from stream_app.messages.dates import NOT_A_DATE, DateParser

T = TypeVar("T")
ID_FIELDS = ("event_id", "outage_id", "chain_id", "material", "supplier", "source_id", "line_id")
DATE_FIELDS = ("started_at", "ends_at", "reported_at")
_DATES = DateParser()
_EARLIEST_UNIX_TIME = 10**9
NO_ZONE = timezone(timedelta(0), "no zone")
"""Of a time that stated none. It counts as UTC, except for a network that has a zone of its own."""


def states_no_zone(moment: datetime) -> bool:
    return moment.tzname() == "no zone"


def as_stated(moment: datetime) -> datetime:
    """For writing it, so that it still states no zone if it did not."""
    return moment.replace(tzinfo=None) if states_no_zone(moment) else moment


def in_zone(moment: datetime, zone: str | None) -> datetime:
    """As a network in that zone understands it."""
    if zone is None or not states_no_zone(moment):
        return moment
    try:
        return moment.replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)
    except OverflowError:
        return moment


def _known_zone(name: str) -> str:
    try:
        # Names in lower case, such as localtime, mean something else on each machine.
        return ZoneInfo(name if name[:1].isupper() else "/").key
    except (KeyError, ValueError, OSError):
        raise ValueError("It must be the name of a time zone, such as Europe/Berlin.") from None


def _as_utc(value: object) -> datetime:
    # Pydantic's own parser would read 20260302 or "2026" as seconds since 1970.
    try:
        moment = _plain_iso(value) or _spelled(value)
        if moment.tzinfo is UTC or states_no_zone(moment):
            return moment
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=NO_ZONE)
    except OverflowError:
        raise ValueError(NOT_A_DATE) from None


def _plain_iso(value: object) -> datetime | None:
    """The quick way, for the spelling of nearly every event. Python would take an offset after a date for a time."""
    try:
        if type(value) is str and value[4] == "-" and value[10:11] in "T ":
            return datetime.fromisoformat(value)
    except (ValueError, IndexError):
        pass
    return None


def _spelled(value: object) -> datetime:
    if isinstance(value, str | date) or (isinstance(value, int | float) and value >= _EARLIEST_UNIX_TIME):
        return _DATES.parse(value)
    raise ValueError(NOT_A_DATE)


def _as_day(value: object) -> date:
    return (_plain_iso(value) or _spelled(value)).date()


def composed(value: T) -> T | str:
    """A name in the Unicode form in which names are compared."""
    return unicodedata.normalize("NFC", value) if isinstance(value, str) else value


def _whole_float_as_int(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


Id = Annotated[str, Field(strict=True, min_length=1, max_length=MAX_ID_LENGTH, pattern=r"^[^\x00-\x1f\x7f-\x9f]*$")]
Name = Annotated[Id, BeforeValidator(composed)]
"""Of a material or supplier. People type these, and some systems store an accent apart from its letter."""
Moment = Annotated[datetime, BeforeValidator(_as_utc)]
Day = Annotated[date, BeforeValidator(_as_day)]
Zone = Annotated[str, Field(strict=True), AfterValidator(_known_zone)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
NonNegative = Annotated[Number, Field(ge=0, le=MAX_AMOUNT)]
Positive = Annotated[Number, Field(gt=0, le=MAX_AMOUNT)]
WHOLE_FLOATS_TOO = BeforeValidator(_whole_float_as_int)

Policy = Literal["paper", "optimal"]
Status = Literal["open", "resolved", "cancelled"]


def iso(moment: datetime) -> str:
    """A UTC time as messages spell it."""
    return moment.isoformat().replace("+00:00", "Z")


def derived_id(outage_id: str, content: object) -> str:
    """An event id for a report that has none: the same for the same content, so that sending it again is a repeat.

    Stored state remembers these ids, so the way that they are made must stay as it is.
    """
    digest = blake2b(to_json([outage_id, content]), digest_size=6).hexdigest()
    return f"{outage_id[: MAX_ID_LENGTH - len(digest) - 1]}@{digest}"
