"""The events of the input topic."""

from typing import Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, model_validator

from stream_app.errors import shown
from stream_app.messages.chain import Chain
from stream_app.messages.fields import Id, Policy
from stream_app.messages.network import Network
from stream_app.messages.outage import OutageEvent
from stream_app.messages.problems import FieldProblem
from stream_app.messages.update import UpdateEvent


class ChainEvent(BaseModel):
    """Adds a chain, or starts a new revision of it."""

    model_config = ConfigDict(frozen=True)

    type: Literal["chain"]
    event_id: Id
    chain_id: Id
    chain: Chain

    @property
    def definition(self) -> Chain:
        return self.chain

    @model_validator(mode="after")
    def _ids_agree(self) -> Self:
        _check_ids(self)
        return self


class NetworkEvent(BaseModel):
    """Adds a network, or starts a new revision of it."""

    model_config = ConfigDict(frozen=True)

    type: Literal["network"]
    event_id: Id
    chain_id: Id
    network: Network

    @property
    def definition(self) -> Network:
        return self.network

    @model_validator(mode="after")
    def _ids_agree(self) -> Self:
        _check_ids(self)
        return self


Definition = Chain | Network
DefinitionEvent = ChainEvent | NetworkEvent
Event = DefinitionEvent | OutageEvent | UpdateEvent
T = TypeVar("T")


def _check_ids(event: DefinitionEvent) -> None:
    if event.chain_id != (inner := event.definition.chain_id):
        raise FieldProblem("chain_id", f"is {shown(event.chain_id)}, but {event.type}.chain_id is {shown(inner)}.")


def announcing(definition: Definition, event_id: str) -> DefinitionEvent:
    if isinstance(definition, Network):
        return NetworkEvent(type="network", event_id=event_id, chain_id=definition.chain_id, network=definition)
    return ChainEvent(type="chain", event_id=event_id, chain_id=definition.chain_id, chain=definition)


def encode_definition(definition: Definition) -> bytes:
    """As it is stored. Equal definitions have equal bytes."""
    return definition.model_dump_json(exclude_defaults=True).encode()


def encode_event(event: Event) -> bytes:
    """The event as one line of JSON."""
    if isinstance(event, UpdateEvent):  # A null says something there.
        return event.model_dump_json(exclude_unset=True).encode()
    return event.model_dump_json(exclude_none=True, exclude_defaults=isinstance(event, NetworkEvent)).encode()


def with_policy(content: T, policy: Policy | None) -> T:
    """A chain event with its policy replaced, if one is given. Anything else stays as it is."""
    if policy is not None and isinstance(content, ChainEvent):
        return content.model_copy(update={"chain": content.chain.with_policy(policy)})
    return content
