"""What a user can say about a file that the file does not say itself."""

import warnings
from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import UTC, tzinfo
from typing import TYPE_CHECKING, Any, Literal

from stream_app.messages.dates import DateOrder

if TYPE_CHECKING:
    from stream_app.adapters.files.mapping import Mapping

DecimalMark = Literal["point", "comma"]


@dataclass(frozen=True)
class ReadOptions:
    encoding: str | None = None
    timezone: tzinfo = UTC
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    sheet: str | None = None
    chain_id: str | None = None
    """For events that name a material but no chain."""
    known_names: Collection[str] = ()
    """Names that the file is expected to hold. They can settle its code page."""
    notify: Callable[[str], None] = warnings.warn
    """Told of every assumption that the reader makes."""
    mapping: "Mapping | None" = None
    order_matters: bool = False
    """Whether to put the rows of a table or a feed in the order in which they were reported."""
    skips: Callable[[dict[str, Any]], bool] | None = None
    """Whether to pass over a record that has these fields."""
