"""What the readers of all formats hand on."""

from typing import Any, NamedTuple

from stream_app.errors import Rejected


class Row(NamedTuple):
    line: int
    fields: dict[str, Any] | Rejected
    is_text: bool = False
    """The values are a table's cells, which have no types of their own."""
    commas_usual: bool = False
