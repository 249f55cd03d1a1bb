"""The kinds of value that messages share."""

import unicodedata
from datetime import UTC, date, datetime
from typing import Annotated, Literal, TypeVar

from pydantic import BeforeValidator, Field

from stream_app.limits import MAX_AMOUNT, MAX_ID_LENGTH

T = TypeVar("T")


def _as_utc(value: object) -> datetime:
    # Pydantic's own parser would read 20260302 or "2026" as seconds since 1970.
    try:
        moment = datetime.fromisoformat(value.isoformat() if isinstance(value, date) else value)  # type: ignore[arg-type]
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (TypeError, ValueError, OverflowError):
        raise ValueError("It must be an ISO 8601 date or time, such as 2026-03-02 or 2026-03-02T08:00:00Z.") from None


def composed(value: T) -> T | str:
    """A name in the Unicode form in which names are compared."""
    return unicodedata.normalize("NFC", value) if isinstance(value, str) else value


def _whole_float_as_int(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


Id = Annotated[str, Field(strict=True, min_length=1, max_length=MAX_ID_LENGTH, pattern=r"^[^\x00-\x1f\x7f-\x9f]*$")]
Name = Annotated[Id, BeforeValidator(composed)]
"""Of a material or supplier. People type these, and some systems store an accent apart from its letter."""
Moment = Annotated[datetime, BeforeValidator(_as_utc)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
NonNegative = Annotated[Number, Field(ge=0, le=MAX_AMOUNT)]
Positive = Annotated[Number, Field(gt=0, le=MAX_AMOUNT)]
WHOLE_FLOATS_TOO = BeforeValidator(_whole_float_as_int)

Policy = Literal["paper", "optimal"]
Status = Literal["open", "resolved", "cancelled"]


def iso(moment: datetime) -> str:
    """A UTC time as messages spell it."""
    return moment.isoformat().replace("+00:00", "Z")
