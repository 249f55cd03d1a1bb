"""What the planner remembers of a chain of either kind.

States are immutable, so a rejected event cannot leave a trace.
"""

from typing import Generic, Literal, TypeVar

import msgspec

from stream_app.planner.seen import SeenEvents

Kind = Literal["chain", "network"]
Memory = TypeVar("Memory")


class State(msgspec.Struct, Generic[Memory], frozen=True, array_like=True, gc=False):
    kind: Kind
    definition: bytes
    """The chain or network, as JSON."""
    revision: int
    version: int
    """Of the last plan issued."""
    memory: Memory
    """The model's own part. Nothing else looks inside."""
    seen: SeenEvents
    arrivals: bytes = b""
    """Kept for `delivery/arrivals.py`. No plan depends on it."""
