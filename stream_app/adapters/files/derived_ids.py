"""Event ids for the rows of a monitor's export, which has ids only for its outages."""

from stream_app.messages.fields import derived_id
from stream_app.messages.outage import OutageEvent


class DerivedIds:
    """A row's id comes from what it says. So an unchanged row is a repeat, and an edited one is a revision."""

    def __init__(self) -> None:
        self._newest: dict[tuple[str | None, str], OutageEvent] = {}

    @property
    def standing(self) -> list[OutageEvent]:
        """For each outage, the row that wins."""
        return list(self._newest.values())

    def identify(self, event: OutageEvent, outage_id: str) -> OutageEvent:
        event = event.model_copy(update={"outage_id": outage_id})
        before = self._newest.get((event.chain_id, outage_id))
        if before is not None and before.reported_at == event.reported_at:
            # Only their order decides between these rows, so one that returns to an earlier state must not repeat it.
            event = before if statement(before) == statement(event) else following(before, event)
        else:
            event = event.model_copy(update={"event_id": derived_id(outage_id, statement(event))})
        if before is None or not (before.reported_at and event.reported_at and before.reported_at > event.reported_at):
            self._newest[event.chain_id, outage_id] = event
        return event


def statement(event: OutageEvent) -> dict[str, object]:
    """What an event says of its outage, however the file spelled it."""
    return dict(sorted(event.model_dump(exclude={"event_id", "chain_id"}, exclude_defaults=True).items()))


def following(before: OutageEvent, event: OutageEvent) -> OutageEvent:
    """`event`, with an id that it can have only as the revision of `before`."""
    event_id = derived_id(event.outage_id or "", [before.event_id, statement(event)])
    return event.model_copy(update={"event_id": event_id})
