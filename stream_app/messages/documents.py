"""JSON within the limits."""

from codecs import BOM_UTF8
from collections.abc import Mapping

from pydantic_core import from_json

from stream_app.errors import Rejected, shown
from stream_app.limits import MAX_MESSAGE_BYTES, MAX_NESTING, MAX_NETWORK_BYTES

_LARGE_TYPES = ("network", "update")


def size_limit(value: bytes) -> int:
    """The most that a message may hold, as far as one can tell without parsing it. `check_size` has the last word."""
    may_be_large = len(value) > MAX_MESSAGE_BYTES and any(kind.encode() in value for kind in _LARGE_TYPES)
    return MAX_NETWORK_BYTES if may_be_large else MAX_MESSAGE_BYTES


def check_size(size: int, fields: Mapping[str, object]) -> None:
    """Of a message of `size` bytes that held these fields. Raises `Rejected`."""
    _refuse_above(MAX_NETWORK_BYTES if fields.get("type") in _LARGE_TYPES else MAX_MESSAGE_BYTES, size)


def parse_json(value: bytes | None, limit: int = MAX_MESSAGE_BYTES) -> object:
    """Parse within the limits. NaN and Infinity pass here, so that validation can name their field."""
    if not value:
        raise Rejected("not_json", "The message is empty. It must be a JSON object.")
    _refuse_above(limit, len(value))
    too_deep = False
    try:
        document = from_json(value.removeprefix(BOM_UTF8))
        too_deep = value.count(b"{") + value.count(b"[") > MAX_NESTING and _depth(document) > MAX_NESTING
    except ValueError as error:
        if "recursion limit" not in str(error):
            raise Rejected("not_json", f"The message is not JSON ({error}): {shown(value[:80])}.") from None
        too_deep = True
    if too_deep:
        raise Rejected("over_limit", f"The message is nested more than {MAX_NESTING} levels deep, which is the limit.")
    return document


def _refuse_above(limit: int, size: int) -> None:
    if size > limit:
        raise Rejected("over_limit", f"The message has {size:,} bytes. The limit is {limit:,}.")


def _depth(document: object) -> int:
    if isinstance(document, dict):
        document = list(document.values())
    return 1 + max(map(_depth, document), default=0) if isinstance(document, list) else 0
