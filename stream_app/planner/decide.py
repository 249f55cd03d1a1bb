"""The planner: a pure function of one chain's state and one event. The service, replay and what-if all call it."""

from typing import NamedTuple

import msgspec

from stream_app.errors import Rejected, shown
from stream_app.limits import MAX_BYTES_PER_EVENT
from stream_app.messages.chain import Chain
from stream_app.messages.events import ChainEvent, Event, OutageEvent
from stream_app.planner.chains.dated_form import apply_dated_form, plan_again
from stream_app.planner.chains.history import ChainState, Form, History
from stream_app.planner.chains.notice import Notice
from stream_app.planner.chains.paper_form import apply_paper_form
from stream_app.planner.chains.prepared import prepare_chain
from stream_app.planner.chains.render import render_plan
from stream_app.planner.chains.retention import settle
from stream_app.planner.instants import to_instant
from stream_app.planner.seen import SeenEvents, digest

_pack = msgspec.msgpack.Encoder().encode
_NEW_CHAIN = ChainState(b"", 0, 0, None, History(), SeenEvents())
_FORM_NAMES = {"paper": "the paper's form (duration_years)", "dated": "the dated form (started_at)"}


class Decision(NamedTuple):
    state: ChainState
    """The very object that came in, if the event is a repeat."""
    plans: list[bytes]
    """JSON, in version order. The last has the version of `state`."""


def decide(state: ChainState | None, event: Event) -> Decision:
    """Apply `event` to the chain whose state is given; None stands for an unknown chain. Raises `Rejected`."""
    if state is None and isinstance(event, OutageEvent):
        reason = f"chain_id is {shown(event.chain_id)}, but no such chain is known. Publish the chain first."
        raise Rejected("unknown_chain", reason, "chain_id")
    state = state or _NEW_CHAIN

    content = _content(event)
    id_digest, content_digest = digest(event.event_id.encode()), digest(content)
    if (earlier := state.seen.content_of(id_digest)) is not None:
        if earlier == content_digest:
            return Decision(state, [])
        reason = f"event_id is {shown(event.event_id)}, which an earlier event with other content has. Use a new id."
        raise Rejected("conflicting_event_id", reason, "event_id")

    definition, revision = state.definition, state.revision
    if isinstance(event, OutageEvent):
        form, history, notices = _apply_outage(state, event)
    elif content == definition:
        form, history, notices = state.form, state.history, []
    else:
        definition, revision = content, revision + 1
        form, history, notices = _start_revision(state, definition)

    plans = _issue(definition, notices, revision, state.version, event.event_id)
    seen = state.seen.adding(id_digest, content_digest)
    return Decision(ChainState(definition, revision, state.version + len(plans), form, history, seen), plans)


def initial_state(chain: Chain) -> ChainState:
    """The state of a chain that has seen no outage."""
    return decide(None, ChainEvent.announcing(chain, f"chain:{chain.chain_id}")).state


def _apply_outage(state: ChainState, event: OutageEvent) -> tuple[Form | None, History, list[Notice]]:
    prepared = prepare_chain(state.definition)
    prepared.check_names(event.material, event.supplier)
    form: Form = "paper" if event.started_at is None else "dated"
    if state.form not in (None, form):
        raise Rejected(
            "wrong_form",
            f"The event has {_FORM_NAMES[form]}, but revision {state.revision} of chain {shown(prepared.chain_id)} "
            f"uses {_FORM_NAMES[state.form]}. One revision uses one form.",
            "duration_years" if form == "paper" else "started_at",
        )
    if event.started_at is not None:
        history, notices = apply_dated_form(prepared, state.history, event, to_instant(event.started_at))
    else:
        # Dated outages that an earlier revision left behind are over, and can no longer be revised in this one.
        history = state.history if state.form else History()
        history, notices = apply_paper_form(prepared, history, event, event.duration_years or 0.0)
    return form, settle(prepared, history), notices


def _start_revision(state: ChainState, definition: bytes) -> tuple[Form | None, History, list[Notice]]:
    if state.form == "paper":
        return None, History(), []
    history, notices = plan_again(prepare_chain(definition), state.history)
    return "dated" if notices else None, history, notices


def _issue(definition: bytes, notices: list[Notice], revision: int, last_version: int, event_id: str) -> list[bytes]:
    plans = []
    size = 0
    for version, notice in enumerate(notices, last_version + 1):
        plans.append(
            render_plan(prepare_chain(definition), notice, revision=revision, version=version, event_id=event_id)
        )
        size += len(plans[-1])
        if size > MAX_BYTES_PER_EVENT:
            reason = f"The event calls for {len(notices):,} plans, of more than {MAX_BYTES_PER_EVENT:,} bytes in all."
            raise Rejected("over_limit", f"{reason} That is the limit.")
    return plans


def _content(event: Event) -> bytes:
    """What the event says, however it was spelled. Digests of this are stored, so it must stay as it is."""
    if isinstance(event, ChainEvent):
        return event.chain.model_dump_json(exclude_defaults=True).encode()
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
        )
    )
