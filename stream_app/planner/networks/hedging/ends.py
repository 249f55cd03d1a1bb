"""When an open outage may end: as its report says, or as its network's estimates have turned out."""

from pydantic import TypeAdapter, ValidationError

from stream_app.errors import shown
from stream_app.limits import MAX_OUTAGE_DAYS, MAX_SCENARIOS
from stream_app.messages.estimates import PossibleEnd
from stream_app.messages.fields import Moment, in_zone, iso
from stream_app.messages.outage import OutageEvent
from stream_app.messages.problems import describe
from stream_app.model.estimates import CHANCES, possible_lengths
from stream_app.planner.instants import DAY, to_datetime, to_instant
from stream_app.planner.networks.memory import Outage
from stream_app.planner.networks.prepared import PreparedNetwork

Ends = tuple[tuple[int, float], ...]
"""Instants, the earliest first, each with its probability."""
_ENDS, _MOMENT = TypeAdapter(list[PossibleEnd]), TypeAdapter(Moment)
_OF_A_RANGE = ((0.0, 0.3), (0.5, 0.4), (1.0, 0.3))
"""Swanson's rule for a low, a middle and a high guess."""
_ROUNDING = 0.011
"""Three times 0.33 will do."""


class Senseless(ValueError):
    """The message is a sentence that names the field."""


def stated_ends(event: OutageEvent, outage: Outage, zone: str | None) -> Ends:
    """Raises `Senseless`."""
    field = "ends_at_latest" if event.possible_ends is None else "possible_ends"
    if outage.status != "open" or getattr(event, field) in (None, []):
        return ()
    try:
        if event.possible_ends is not None:
            ends = [
                (to_instant(in_zone(one.ends_at, zone)), one.probability)
                for one in _ENDS.validate_python(event.possible_ends)
            ]
        else:
            ends = _of_a_range(outage, to_instant(in_zone(_MOMENT.validate_python(event.ends_at_latest), zone)))
    except ValidationError as error:
        detail = error.errors(include_url=False)[0]
        raise Senseless(describe(detail | {"loc": (field, *detail["loc"])})[1]) from None
    if len(ends) > MAX_SCENARIOS:
        raise Senseless(f"possible_ends has {len(ends):,} entries. The limit is {MAX_SCENARIOS}.")
    if abs((total := sum(chance for _, chance in ends)) - 1) > _ROUNDING:
        raise Senseless(f"The probabilities of possible_ends add up to {total:g}, and not to 1.")
    for end, _ in ends:
        if not outage.started_at <= end <= max(outage.started_at, outage.reported_at or 0) + MAX_OUTAGE_DAYS * DAY:
            fault = "before" if end < outage.started_at else f"more than {MAX_OUTAGE_DAYS:,} days after"
            raise Senseless(f"{field} has {iso(to_datetime(end))}, which is {fault} started_at.")
    return _normalised(ends)


def ends_ahead(prepared: PreparedNetwork, outage: Outage, now: int) -> Ends:
    """Given that nobody has reported it over by `now`. There are none if it is not hedged."""
    if outage.status != "open" or not outage.applies:
        return ()
    if ahead := [(end, chance) for end, chance in outage.possible_ends if end > now]:
        return _normalised(ahead)
    since, errors = max(outage.reported_at or outage.started_at, outage.started_at), prepared.network.estimate_errors
    stated_days = None if outage.ends_at is None else (outage.ends_at - since) / DAY
    if errors is None or not (days := errors.remaining_days(stated_days)):
        return _past_all_ends(prepared, outage, now) if outage.possible_ends else ()
    pace = errors.suppliers.get(outage.supplier or "", 1.0)
    if (lengths := possible_lengths(days, max(now - since, 0) / DAY, pace)) is None:
        since, days = max(now, since), errors.without_estimate_days
        if not days or (lengths := possible_lengths(days, 0, pace)) is None:
            return _past_all_ends(prepared, outage, now)
    # In whole minutes, so that the last digit of a power decides nothing.
    ends = (since + round(min(length, MAX_OUTAGE_DAYS) * 1440) * (DAY // 1440) for length in lengths)
    return _normalised([(max(end, now + 1), chance) for end, chance in zip(ends, CHANCES, strict=True)])


def _past_all_ends(prepared: PreparedNetwork, outage: Outage, now: int) -> Ends:
    is_still_to_come = outage.ends_at is not None and outage.ends_at > now
    return ((outage.ends_at or 0 if is_still_to_come else max(now, outage.started_at) + prepared.assumed_outage, 1.0),)


def _of_a_range(outage: Outage, latest: int) -> list[tuple[int, float]]:
    if outage.ends_at is None or latest < outage.ends_at:
        problem = "no end is stated" if outage.ends_at is None else "that is before the stated end"
        raise Senseless(f"ends_at_latest is {shown(iso(to_datetime(latest)))}, but {problem}.")
    days = (latest - outage.ends_at) / DAY
    steps = (share * days if share == 1 or days < 2 else round(share * days) for share, _ in _OF_A_RANGE)
    return [(outage.ends_at + round(step * DAY), chance) for step, (_, chance) in zip(steps, _OF_A_RANGE, strict=True)]


def _normalised(ends: list[tuple[int, float]]) -> Ends:
    total, chances = sum(chance for _, chance in ends), dict[int, float]()
    for end, chance in sorted(ends):
        if chance:
            chances[end] = chances.get(end, 0) + chance / total
    return tuple(chances.items())
