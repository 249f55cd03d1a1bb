"""`replan chain apply --every`: reads a definition again and again, and publishes what has changed."""

import re
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime

from stream_app.cli.output import say
from stream_app.cli.states import stored_definition
from stream_app.errors import ReplanError, shown
from stream_app.messages.events import Definition
from stream_app.messages.network import Network

_SECONDS_IN = {"s": 1, "m": 60, "h": 3_600, "d": 86_400}
_ENOUGH_TO_JUDGE = 10
_MAY_RUN_OUT = ("open orders", "items in stock")


def interval(text: str) -> float:
    """In seconds."""
    found = re.fullmatch(r"(\d{1,6}(?:\.\d+)?) ?([smhd])", text.lower())
    if found is None or not float(found[1]):
        raise ReplanError(f"--every is {shown(text)}. It must be a time such as 30s, 15m, 2h or 1d.")
    return float(found[1]) * _SECONDS_IN[found[2]]


def keep_current(read: Callable[[], Definition], publish: Callable[[Definition], None], seconds: float) -> None:
    """Until it is interrupted. Whatever fails, the last good definition stays, and the next read is tried."""
    published: Definition | None = None
    complaint = None
    while True:
        next_read = time.monotonic() + seconds
        try:
            if (definition := read()) != published:
                _check_plausible(definition, _in_service(definition.chain_id) or published)
                publish(definition)
                published = definition
            elif complaint is not None:
                say("The read works again, and nothing has changed.")
            complaint = None
        except ReplanError as error:
            if str(error) != complaint:
                say(f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} Nothing is published, and the last good one stays.")
                say(*str(error).splitlines())
            complaint = str(error)
        time.sleep(max(next_read - time.monotonic(), 0))


def _in_service(chain_id: str) -> Definition | None:
    """A sender's account need not reach Redis."""
    with suppress(ReplanError):
        return stored_definition(chain_id)
    return None


def _check_plausible(new: Definition, old: Definition | None) -> None:
    """A job that is refilling the ERP's tables, or an export that broke off, looks like a factory that has closed."""
    if not (isinstance(new, Network) and isinstance(old, Network)):
        return
    before = _counts(old)
    for what, count in _counts(new).items():
        has_halved = before[what] >= _ENOUGH_TO_JUDGE and count < before[what] / 2
        if has_halved or (before[what] and not count and what not in _MAY_RUN_OUT):
            raise ReplanError(
                f"The read has {count:,} {what}, where there were {before[what]:,}. "
                "If that is right, run `replan chain apply` once without --every."
            )


def _counts(network: Network) -> dict[str, int]:
    return {
        "items": len(network.items),
        "items in stock": sum(item.stock > 0 for item in network.items),
        "sources": len(network.sources),
        "inputs": sum(len(source.inputs) for source in network.sources),
        "demands": len(network.demands),
        "open orders": len(network.open_orders),
    }
