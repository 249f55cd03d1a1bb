"""Our planner for frameworks that handle one event at a time and keep a chain's state as one value."""

import os

import msgspec

from stream_app.messages.cloudevents import Headers, plan_headers
from stream_app.messages.decode import decode_event
from stream_app.planner.chains.history import ChainState
from stream_app.planner.decide import decide

_SOURCE = f"/supply-replan/{os.environ['REPLAN_NAMESPACE']}".encode()
_encode, _decode = msgspec.msgpack.Encoder().encode, msgspec.msgpack.Decoder(ChainState).decode


def plan(stored: bytes | None, key: bytes, value: bytes) -> tuple[bytes, list[tuple[bytes, Headers]]]:
    """The new state, and the plans with their headers."""
    state, plans = decide(stored and _decode(stored), decode_event(value))
    numbered = enumerate(plans, state.version - len(plans) + 1)
    return _encode(state), [(message, plan_headers(_SOURCE, key, version)) for version, message in numbered]
