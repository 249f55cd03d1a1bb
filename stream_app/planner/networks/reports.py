"""Checks an outage event against a network, and says when it was made."""

from difflib import get_close_matches

from msgspec.structs import replace
from pydantic import BaseModel, Field, ValidationError

from stream_app.errors import Rejected, RejectionCode, shown
from stream_app.limits import KEPT_OUTAGES_AT_MOST, MAX_DAYS_OPEN, MAX_YEARS_BEFORE_SCHEDULE
from stream_app.messages.fields import DATE_FIELDS, Name, Number, in_zone, iso
from stream_app.messages.outage import OutageEvent
from stream_app.messages.problems import as_rejection
from stream_app.planner.instants import DAY, to_datetime, to_instant
from stream_app.planner.networks.memory import Outage
from stream_app.planner.networks.outages import periods_touched, sources_hit
from stream_app.planner.networks.prepared import PreparedNetwork
from stream_app.planner.revisions import revise

_EARLIEST = round(MAX_YEARS_BEFORE_SCHEDULE * 365.25 * DAY)


class Details(BaseModel):
    """The fields of an outage that only networks read."""

    source_id: Name | None = None
    line_id: Name | None = None
    capacity_left: Number = Field(0.0, ge=0, le=1)


def details_of(event: OutageEvent) -> Details:
    """Raises `Rejected`, but not for a cancellation, which needs none of them."""
    stated = {field: value for field in Details.model_fields if (value := getattr(event, field)) is not None}
    try:
        return Details.model_validate(stated)
    except ValidationError as error:
        if event.status == "cancelled":
            return Details()
        rejection = as_rejection(error)
        raise Rejected("invalid_field", rejection.reason, rejection.field) from None


def as_meant(prepared: PreparedNetwork, event: OutageEvent) -> OutageEvent:
    """With its times and its days as they are in the network's zone."""
    if (zone := prepared.network.timezone) is None:
        return event
    times = {name: in_zone(moment, zone) for name in DATE_FIELDS if (moment := getattr(event, name)) is not None}
    if "started_at" in times and event.duration_days is not None:
        times["ends_at"] = to_datetime(prepared.periods.later(to_instant(times["started_at"]), event.duration_days))
    return event.model_copy(update=times)


def read_report(prepared: PreparedNetwork, known: Outage | None, event: OutageEvent) -> Outage | None:
    """The outage as `event` leaves it, or None if that is no news. Raises `Rejected`."""
    if not event.is_dated:
        reason = (
            f"The event has the paper's form (duration_years), but {shown(prepared.network.chain_id)} is a network, "
            "which takes only dated outages. Give started_at."
        )
        raise Rejected("wrong_form", reason, "duration_years")
    if (outage := revise(Outage, known, event)) is None:
        return None
    if event.status == "cancelled" and known is not None:
        return replace(known, status="cancelled", reported_at=outage.reported_at)
    outage = replace(outage, **dict(details_of(event)))
    if event.status != "cancelled":
        _check_start(prepared, event)
        # A revision of the network may have dropped what an outage names, and it can still be closed then.
        if known is None or _names(known) != _names(outage):
            _check_names(prepared, outage)
        return outage
    try:
        _check_names(prepared, outage)
    except Rejected:
        return None  # No report of that can have been accepted.
    return outage


def time_of_report(prepared: PreparedNetwork, event: OutageEvent, outage: Outage) -> int:
    if event.reported_at is not None:
        return to_instant(event.reported_at)
    return outage.end(prepared.assumed_outage) if outage.status == "resolved" else outage.started_at


def with_outage(prepared: PreparedNetwork, outages: tuple[Outage, ...], outage: Outage) -> tuple[Outage, ...]:
    """When there are too many, the oldest that changes nothing makes room. Raises `Rejected` if none does."""
    kept = [other for other in outages if other.outage_id != outage.outage_id]
    if len(kept) >= KEPT_OUTAGES_AT_MOST:
        idle = next((other for other in kept if not (other.applies and periods_touched(prepared, other))), None)
        if idle is None:
            reason = (
                f"The network has {len(kept):,} outages within its periods, which is the limit. "
                "Publish it again with a later as_of."
            )
            raise Rejected("over_limit", reason)
        kept.remove(idle)
    return (*kept, outage)


def _names(outage: Outage) -> tuple[str | None, ...]:
    return outage.supplier, outage.material, outage.source_id, outage.line_id


def _check_start(prepared: PreparedNetwork, event: OutageEvent) -> None:
    """So early a start is a typo, unless a recent report says that the outage has lasted."""
    if event.started_at is None:
        return
    earliest = prepared.periods.as_of - _EARLIEST
    if event.reported_at is not None and to_instant(event.reported_at) >= earliest:
        earliest -= MAX_DAYS_OPEN * DAY - 2 * _EARLIEST
    if to_instant(event.started_at) < earliest:
        reason = (
            f"started_at is {iso(event.started_at)}, more than {MAX_YEARS_BEFORE_SCHEDULE} years before the network's "
            f"as_of ({iso(prepared.network.as_of)})."
        )
        raise Rejected("invalid_field", reason, "started_at")


def _check_names(prepared: PreparedNetwork, outage: Outage) -> None:
    checks: tuple[tuple[RejectionCode, str, str, str | None], ...] = (
        ("unknown_material", "material", "item", outage.material),
        ("unknown_supplier", "supplier", "supplier", outage.supplier),
        ("unknown_source", "source_id", "id", outage.source_id),
    )
    named = [(code, field, key, name) for code, field, key, name in checks if name is not None]
    for code, field, key, name in named:
        if (key, name) not in prepared.sources_by:
            known = [value for other, value in prepared.sources_by if other == key and value is not None]
            raise Rejected(code, _unknown(prepared, field, name, f"source with that {key}", known), field)
    if outage.line_id is not None and outage.line_id not in prepared.line_at:
        reason = _unknown(prepared, "line_id", outage.line_id, "line with that id", list(prepared.line_at))
        raise Rejected("unknown_line", reason, "line_id")
    if named and not sources_hit(prepared, outage):
        code, field, _, _ = named[-1]
        together = " and ".join(f"{field} is {shown(name)}" for _, field, _, name in named)
        raise Rejected(code, f"{together}, but no source of the network matches all of these.", field)


def _unknown(prepared: PreparedNetwork, field: str, name: str, what: str, known: list[str]) -> str:
    hint = "".join(f" Did you mean {shown(close)}?" for close in get_close_matches(name, known[:2_000], n=1))
    return f"{field} is {shown(name)}, but network {shown(prepared.network.chain_id)} has no {what}.{hint}"


def warnings_about(prepared: PreparedNetwork, outages: list[Outage]) -> list[str]:
    sources = prepared.network.sources
    raised = {
        "end_assumed": any(outage.ends_at is None and not outage.possible_ends for outage in outages),
        "estimate_passed": any(outage.estimate_passed and outage.planned_end is None for outage in outages),
        "planned_as_full": any(
            sources[source].capacity_per_day is None
            for outage in outages
            if outage.capacity_left > 0
            for source in sources_hit(prepared, outage)
        ),
    }
    return [code for code, is_raised in raised.items() if is_raised]
