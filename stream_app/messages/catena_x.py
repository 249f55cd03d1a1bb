"""Catena-X demand and capacity notifications, of model versions 2 and 3.

An outage event names one material, so a notification becomes one outage for each of its materials. A revision
overwrites the whole notification: it may drop a material, and one that resolves it may name none. Reading it
therefore takes the events of its earlier revisions.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from datetime import datetime
from hashlib import blake2b
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic.alias_generators import to_camel

from stream_app.errors import Rejected, shown
from stream_app.messages.fields import Id, Moment, Name, derived_id, iso
from stream_app.messages.outage import OutageEvent
from stream_app.messages.problems import as_rejection

DATE_FIELDS = ("startDateOfEffect", "expectedEndDateOfEffect", "contentChangedAt")
OUTAGE_ID_PREFIX = "catena-x:"
_PLANNED_AS_FULL = "A Catena-X capacity reduction states no share, so it is planned as a full outage."
_CONTENT = "demandAndCapacityNotification"


class _Camel(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel)


class _Material(_Camel):
    material_number_customer: Name | None = None
    material_number_supplier: Any = None


class Notification(_Camel):
    """What planning needs of a notification. The standard has every other property ignored."""

    notification_id: Id = Field(max_length=100, pattern="^[^/]*$")
    status: Literal["open", "resolved"]
    start_date_of_effect: Moment
    expected_end_date_of_effect: Moment | None = None
    content_changed_at: Moment
    sender_bpn: Name | None = Field(None, description="From the header, if there is one.")

    # Version 2 has a list for each kind of material number, and version 3 a list of materials.
    material_number_customer: list[Name] = []
    material_number_supplier: list[Any] = []
    material_global_asset_id: list[Any] = []
    materials_affected: list[_Material] = []

    @property
    def key(self) -> str:
        """A UUID is the same in either letter case, and with or without its URN prefix."""
        return OUTAGE_ID_PREFIX + self.notification_id.lower().removeprefix("urn:uuid:")

    @property
    def materials(self) -> list[str]:
        numbers = [*self.material_number_customer, *(one.material_number_customer for one in self.materials_affected)]
        return list(dict.fromkeys(filter(None, numbers)))

    def in_our_names(self, sender: object, names: Mapping[str, str]) -> Self:
        """With the chains' name for its sender. `names` has theirs for material numbers, the supplier's too."""
        materials, unknown = [names.get(number, number) for number in self.materials], []
        for one in self.materials_affected:
            if one.material_number_customer is None and str(one.material_number_supplier) in names:
                materials.append(names[str(one.material_number_supplier)])
            elif one.material_number_customer is None:
                unknown.append(one)
        materials += [names[number] for number in map(str, self.material_number_supplier) if number in names]
        return self.model_copy(
            update={"sender_bpn": sender, "material_number_customer": materials, "materials_affected": unknown}
        )

    @property
    def names_materials(self) -> bool:
        return bool(self.materials_affected or self.material_number_supplier or self.material_global_asset_id)


def notification_in(message: dict[str, Any]) -> dict[str, Any] | None:
    """The fields of the notification that a message is or holds, with the header's `senderBpn`, or else None."""
    if "started_at" in message or "duration_years" in message or message.get("type") in ("chain", "network"):
        return None
    holder = message["content"] if isinstance(message.get("content"), dict) else message
    content = holder.get(_CONTENT, holder)
    if not isinstance(content, dict) or not {"notificationId", "startDateOfEffect"} & content.keys():
        return None
    sender = {"senderBpn": header.get("senderBpn")} if isinstance(header := message.get("header"), dict) else {}
    return {name: value for name, value in (content | sender).items() if value is not None}


def parse_notification(fields: dict[str, Any]) -> Notification:
    """Raises `Rejected`, also for an effect that is no outage."""
    if (effect := fields.get("effect")) != "capacity-reduction":
        reason = f"effect is {shown(effect)}. Of Catena-X notifications, only a 'capacity-reduction' is an outage."
        raise Rejected("invalid_field", reason, "effect")
    if "notificationId" not in fields:
        reason = "notificationId is missing. Only versions 2 and 3 of Catena-X notifications are read."
        raise Rejected("invalid_field", reason, "notificationId")
    try:
        return Notification.model_validate(fields)
    except ValidationError as error:
        raise as_rejection(error) from None


class Notifications:
    """Turns notifications into outage events, given the events that earlier ones became."""

    def __init__(self) -> None:
        self._latest: defaultdict[str, dict[tuple[str | None, str], OutageEvent]] = defaultdict(dict)
        """For each notification, the latest event by chain and outage."""

    def remember(self, event: OutageEvent) -> None:
        if event.outage_id and event.outage_id.startswith(OUTAGE_ID_PREFIX) and event.reported_at:
            outages, place = self._latest[event.outage_id.partition("/")[0]], (event.chain_id, event.outage_id)
            if place not in outages or (outages[place].reported_at or event.reported_at) <= event.reported_at:
                outages[place] = event

    def events(
        self, notification: Notification, chain_id: str | None, notify: Callable[[str], None]
    ) -> list[OutageEvent]:
        """`chain_id` is the chain that has the materials, if it is known. Raises `Rejected`."""
        key = self._key_of(notification)
        known = self._latest.get(key, {}).values()
        earlier = [event for event in known if chain_id is None or event.chain_id in (chain_id, None)]
        if any(event.reported_at and event.reported_at > notification.content_changed_at for event in earlier):
            notify("A Catena-X notification is older than a revision of it that was sent before, and changes nothing.")
            return []
        standing = [event for event in earlier if event.status != "cancelled"]

        period = _period(notification)
        if notification.status == "open" or notification.materials:
            subjects = _subjects(notification, key, chain_id, notify)
        elif earlier:
            subjects = [_subject_of(event) for event in standing]
        else:
            # It does not say what was out. The cancellation keeps an older revision from opening it later.
            notify("A Catena-X notification resolves what is not known to be out, and changes nothing.")
            subject = {"outage_id": key, "supplier": notification.sender_bpn, "status": "cancelled"}
            subject |= {} if notification.sender_bpn else {"chain_id": chain_id}
            return [_event(subject, notification.content_changed_at)]
        changes = [subject | period for subject in subjects]
        named = {subject["outage_id"] for subject in subjects}
        changes += [_subject_of(event) | {"status": "cancelled"} for event in standing if event.outage_id not in named]

        events = [_event(change, notification.content_changed_at) for change in changes]
        notify(_PLANNED_AS_FULL)
        return events

    def _key_of(self, notification: Notification) -> str:
        """Partners choose their own ids, so one must not revise what another has sent under the same."""
        key, sender = notification.key, notification.sender_bpn
        senders = {event.supplier for event in self._latest.get(key, {}).values()} - {None}
        if sender is None or not senders or sender in senders:
            return key
        return f"{key}~{blake2b(sender.encode(), digest_size=4).hexdigest()}"


def _subjects(
    notification: Notification, key: str, chain_id: str | None, notify: Callable[[str], None]
) -> list[dict[str, Any]]:
    sender, materials = notification.sender_bpn, notification.materials
    if not materials and notification.names_materials:
        reason = "materialNumberCustomer is missing. List the supplier's numbers under values.material of a mapping."
        raise Rejected("invalid_field", reason, "materialNumberCustomer")
    if sender is None and not materials:
        reason = "senderBpn is missing, and so is materialNumberCustomer. The notification must say what is out."
        raise Rejected("invalid_field", reason, "senderBpn")
    if sender is None and chain_id is None:
        reason = "chain_id is missing. A notification with no header names no sender, so its chain must be given."
        raise Rejected("invalid_field", reason, "chain_id")
    if any(one.material_number_customer is None for one in notification.materials_affected):
        notify("A Catena-X notification has materials with no materialNumberCustomer, which are left out.")
    if not materials:
        return [{"outage_id": key, "supplier": sender}]
    return [
        {"outage_id": f"{key}/{material}", "chain_id": chain_id, "supplier": sender, "material": material}
        for material in materials
    ]


def _subject_of(event: OutageEvent) -> dict[str, Any]:
    return event.model_dump(include={"outage_id", "chain_id", "supplier", "material"})


def _period(notification: Notification) -> dict[str, Any]:
    start, end = notification.start_date_of_effect, notification.expected_end_date_of_effect
    if notification.status == "open":
        if end is not None and end < start:
            reason = f"expectedEndDateOfEffect is {iso(end)}, before startDateOfEffect ({iso(start)})."
            raise Rejected("invalid_field", reason, "expectedEndDateOfEffect")
        return {"status": "open", "started_at": start, "ends_at": end}
    # Resolved means that the effect has stopped, whatever end was expected.
    end = min(end or notification.content_changed_at, notification.content_changed_at)
    return {"status": "resolved", "started_at": start, "ends_at": end} if end > start else {"status": "cancelled"}


def _event(change: dict[str, Any], changed_at: datetime) -> OutageEvent:
    fields = {name: value for name, value in sorted(change.items()) if value is not None} | {"reported_at": changed_at}
    try:
        return OutageEvent(event_id=derived_id(change["outage_id"], fields), **fields)
    except ValidationError as error:
        raise as_rejection(error) from None
