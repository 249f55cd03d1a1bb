"""One partition of the log as a state machine. Its state depends on that partition's records and on nothing else.

That is what makes recovery simple: whoever reads the same records arrives at the same state and the same plans.
"""

from collections.abc import Iterable
from typing import NamedTuple

import msgspec

from stream_app.delivery.layout import Layout
from stream_app.delivery.records import Incoming, Position, decode_at
from stream_app.errors import Rejected
from stream_app.limits import KEPT_SUPPLIER_EVENTS
from stream_app.messages.events import ChainEvent, encode_event
from stream_app.messages.outage import OutageEvent
from stream_app.planner.ledger import Ledger, Outcome


class Decided(NamedTuple):
    incoming: Incoming
    outcome: Outcome


class Forwarded(NamedTuple):
    incoming: Incoming
    destination: int


class Unreached(NamedTuple):
    """No chain of this partition buys from the event's supplier. Those of another may."""

    incoming: Incoming


Effect = Decided | Forwarded | Unreached


class SupplierEvent(msgspec.Struct, frozen=True, array_like=True, gc=False):
    position: Position
    supplier: str | None
    value: bytes


class Partition:
    def __init__(self, number: int, layout: Layout) -> None:
        self.number = number
        self.layout = layout
        self.next_offset = 0
        self.ledger = Ledger()
        self.received: dict[int, int] = {}
        """For each other partition, the offset of its last record that arrived here as a copy."""
        self.supplier_events: tuple[SupplierEvent, ...] = ()
        """The latest, for chains that were sent before them but are still being forwarded."""

    def chains_needed(self, batch: Iterable[Incoming]) -> set[str]:
        """The known chains whose state must be in the ledger before `batch` is applied."""
        known = self.ledger.suppliers
        return {
            chain_id
            for incoming in batch
            if not isinstance(incoming.content, Rejected)
            for chain_id in self.ledger.reach(incoming.content)
            if chain_id in known
        }

    def has_received(self, origin: Position) -> bool:
        """A worker may forward a record more than once, but always in order, so one offset per source tells."""
        return origin.offset <= self.received.get(origin.partition, -1)

    def apply(self, incoming: Incoming) -> list[Effect]:
        origin = incoming.route and incoming.route.origin
        if origin:
            if self.has_received(origin):
                return []
            self.received[origin.partition] = origin.offset

        event = incoming.content
        if isinstance(event, Rejected):
            return [Decided(incoming, Outcome.unaddressed(event))]
        if isinstance(event, OutageEvent) and event.chain_id is None:
            return self._apply_supplier_event(incoming, event)
        chain_id = event.chain_id or ""
        if (home := self.layout.home(chain_id)) != self.number:
            return [Forwarded(incoming, home)]

        outcome = self.ledger.apply_to(chain_id, event)
        if origin and isinstance(event, ChainEvent) and outcome.kind == "applied":
            return [Decided(incoming, outcome), *self._catch_up(chain_id, origin.timestamp_ms)]
        return [Decided(incoming, outcome)]

    def _apply_supplier_event(self, incoming: Incoming, event: OutageEvent) -> list[Effect]:
        homes = range(self.layout.home_partitions)
        effects: list[Effect] = []
        if incoming.route is None:
            effects += [Forwarded(incoming, home) for home in homes if home != self.number]
        if self.number in homes:
            outcomes = self.ledger.apply(event)
            effects += [Decided(incoming, outcome) for outcome in outcomes] if outcomes else [Unreached(incoming)]
            remembered = SupplierEvent(incoming.position, event.supplier, encode_event(event))
            self.supplier_events = (*self.supplier_events, remembered)[-KEPT_SUPPLIER_EVENTS:]
        return effects

    def _catch_up(self, chain_id: str, sent_at_ms: int) -> list[Effect]:
        """Apply the supplier events that overtook a chain while it was being forwarded."""
        suppliers = self.ledger.suppliers[chain_id]
        effects: list[Effect] = []
        for missed in self.supplier_events:
            if missed.position.timestamp_ms >= sent_at_ms and missed.supplier in suppliers:
                incoming = decode_at(missed.position, missed.value)
                if not isinstance(incoming.content, Rejected):
                    effects.append(Decided(incoming, self.ledger.apply_to(chain_id, incoming.content)))
        return effects
