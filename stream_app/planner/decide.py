"""The planner: a pure function of one chain's state and one event. The service, replay and what-if all call it."""

from typing import Any, NamedTuple

import msgspec

from stream_app.errors import Rejected, shown
from stream_app.messages.events import Definition, DefinitionEvent, Event, announcing
from stream_app.messages.outage import OutageEvent
from stream_app.planner.kinds import MODELS
from stream_app.planner.seen import SeenEvents, digest
from stream_app.planner.state import State

_pack = msgspec.msgpack.Encoder().encode


class Decision(NamedTuple):
    state: State[Any]
    """The very object that came in, if the event is a repeat."""
    plans: list[bytes]
    """JSON, in version order. The last has the version of `state`."""


def decide(state: State[Any] | None, event: Event) -> Decision:
    """Apply `event` to the chain whose state is given; None stands for an unknown chain. Raises `Rejected`."""
    if not isinstance(event, OutageEvent):
        state = _of_the_same_kind(state, event)
        content = _definition_content(event)
    elif state is None:
        reason = f"chain_id is {shown(event.chain_id)}, but no such chain is known. Publish the chain first."
        raise Rejected("unknown_chain", reason, "chain_id")
    else:
        content = _outage_content(event, MODELS[state.kind].outage_details(event))

    id_digest, content_digest = digest(event.event_id.encode()), digest(content)
    if (earlier := state.seen.content_of(id_digest)) is not None:
        if earlier == content_digest:
            return Decision(state, [])
        reason = f"event_id is {shown(event.event_id)}, which an earlier event with other content has. Use a new id."
        raise Rejected("conflicting_event_id", reason, "event_id")

    model = MODELS[state.kind]
    if isinstance(event, OutageEvent):
        memory, plans = (state.memory, []) if event.replan_overtaken is True else model.apply_outage(state, event)
    elif content == state.definition:
        memory, plans = state.memory, []
    else:
        state = msgspec.structs.replace(state, definition=content, revision=state.revision + 1)
        memory, plans = model.start_revision(state, event.event_id)

    version, seen = state.version + len(plans), state.seen.adding(id_digest, content_digest)
    return Decision(State(state.kind, state.definition, state.revision, version, memory, seen, state.arrivals), plans)


def is_slow(state: State[Any] | None, event: Event) -> bool:
    """Whether `decide` may spend long in a call that cannot be interrupted."""
    if isinstance(event, OutageEvent):
        return state is not None and MODELS[state.kind].is_slow(state.definition)
    return MODELS[event.type].is_slow(_definition_content(event))


def initial_state(definition: Definition) -> State[Any]:
    """The state of a chain that has seen no outage."""
    return decide(None, announcing(definition, f"chain:{definition.chain_id}")).state


def _of_the_same_kind(state: State[Any] | None, event: DefinitionEvent) -> State[Any]:
    if state is None:
        return State(event.type, b"", 0, 0, MODELS[event.type].no_memory, SeenEvents())
    if state.kind != event.type:
        reason = (
            f"type is {shown(event.type)}, but {shown(event.chain_id)} began as a {state.kind}, and an id keeps its "
            "kind. Use another chain_id."
        )
        raise Rejected("invalid_field", reason, "type")
    return state


def _definition_content(event: DefinitionEvent) -> bytes:
    return event.definition.model_dump_json(exclude_defaults=True).encode()


def _outage_content(event: OutageEvent, details: tuple[object, ...]) -> bytes:
    """What the event says, however it was spelled. Digests of this are stored, so it must stay as it is."""
    return _pack(
        (
            event.outage_id or event.event_id,
            event.material,
            event.supplier,
            event.duration_years,
            event.cycles_since_previous,
            event.status,
            event.started_at,
            event.end,
            event.reported_at,
            *details,
        )
    )
