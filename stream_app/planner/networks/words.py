"""Numbers, dates and names as they stand in sentences."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from stream_app.messages.network import Source
from stream_app.planner.networks.memory import Outage
from stream_app.planner.networks.periods import Periods

# Not strftime, whose names follow the locale.
_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)


def amount(number: float) -> str:
    """Whole units from 100 up, and three digits below that."""
    return f"{number:,.0f}" if abs(number) >= 100 else f"{float(f'{number:.3g}'):.12f}".rstrip("0").rstrip(".")


def percent(share: float) -> str:
    return f"{amount(round(100 * share, 1))}%"


@lru_cache(maxsize=4_096)
def day(periods: Periods, instant: int) -> str:
    """With the year, unless it is that of `as_of`."""
    date = periods.moment(instant)
    year = "" if date.year == periods.date(0).year else f" {date.year}"
    return f"{date.day} {_MONTHS[date.month - 1]}{year}"


@lru_cache(maxsize=4_096)
def during(periods: Periods, first: int, stop: int, not_before: int | None = None) -> str:
    """The periods from `first` up to `stop`, by their first and last day."""
    start = periods.start(first)
    first_day, last_day = (
        day(periods, max(start, not_before or start)),
        day(periods, max(periods.later(periods.start(stop), -1), not_before or start)),
    )
    return f"on {first_day}" if first_day == last_day else f"from {first_day} to {last_day}"


def sentence(words: str) -> str:
    """Not for words that begin with a name, whose spelling must stay."""
    return f"{words[0].upper()}{words[1:]}."


def listed(phrases: Sequence[str], at_most: int = 3, others: str = "more") -> str:
    if len(phrases) > at_most + 1:
        phrases = [*phrases[:at_most], f"{len(phrases) - at_most:,} {others}"]
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))


class Work(NamedTuple):
    """What people call that which a source does."""

    do: str
    does: str
    noun: str


BUYING, MAKING, MOVING = (
    Work("order", "orders", "orders"),
    Work("make", "makes", "production"),
    Work("supply", "supplies", "the supply"),
)


def work(source: Source) -> Work:
    if source.supplier is not None or not (source.inputs or source.routing):
        return BUYING
    # One for one from a single input is mostly a move between sites, but may be a step of production.
    return MOVING if not source.routing and list(source.inputs.values()) == [1] else MAKING


def origin(source: Source) -> str:
    """Follows the item's name."""
    if source.supplier is not None:
        return f" from {source.supplier}"
    if source.routing:
        return f" on {listed(list(source.routing))}"
    return "" if source.id == source.item else f" through {source.id}"


def subject(outage: Outage) -> str:
    """What is out."""
    sources = outage.source_id or " from ".join(filter(None, [outage.material, outage.supplier]))
    if outage.material and not (outage.source_id or outage.supplier):
        sources = f"the supply of {sources}"
    return " with ".join(filter(None, [sources, outage.line_id and f"line {outage.line_id}"])) or outage.outage_id


def lost_and_late(lost: float, late: float) -> str:
    return listed([f"{amount(units)} {fate}" for units, fate in ((lost, "lost"), (late, "late")) if units > 1e-7])
