"""A chain's stored state without its definition, which for a large network takes half a second to read."""

from typing import Any

from stream_app.delivery.chain_fields import Fields, _kind_and_memory, _unpack_state, readable
from stream_app.errors import shown
from stream_app.planner.seen import SeenEvents
from stream_app.planner.state import Kind, State


def stored_kind(chain_id: str, fields: Fields) -> Kind | None:
    """From the field `state:ID`. None if there is no such chain."""
    if (rest := fields.get(f"state:{chain_id}")) is None:
        return None
    with readable(f"chain {shown(chain_id)}"):
        return "network" if _unpack_state(rest).kind == "network" else "chain"


def decode_outline(chain_id: str, fields: Fields) -> State[Any]:
    """Its definition is empty. It knows the older event ids only if `fields` holds them."""
    with readable(f"chain {shown(chain_id)}"):
        stored = _unpack_state(fields.get(f"state:{chain_id}") or b"")
        kind, memory = _kind_and_memory(stored)
    seen = SeenEvents(fields.get(f"ids:{chain_id}") or b"", stored.recent_ids)
    return State(kind, b"", stored.revision, stored.version, memory, seen, stored.arrivals)
