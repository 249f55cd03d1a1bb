"""What rolls have taken to be over, kept for a while in case somebody knows better."""

from collections.abc import Collection, Iterable
from functools import cached_property

import zstandard
from msgspec.structs import replace
from pydantic import TypeAdapter

from stream_app.limits import KEPT_ASSUMPTION_DAYS
from stream_app.messages.network import OpenOrder
from stream_app.planner.instants import DAY, to_instant
from stream_app.planner.networks.memory import Assumed, Facts
from stream_app.planner.networks.updates.roll import Rolled, Served

_Contents = tuple[list[OpenOrder], list[Served]]
_CONTENTS = TypeAdapter(_Contents)


def with_roll(facts: Facts, rolled: Rolled, instant: int) -> Facts:
    kept = [one for one in facts.assumed if one.at >= instant - KEPT_ASSUMPTION_DAYS * DAY]
    if rolled.arrived or rolled.served:
        kept.append(_packed(instant, (rolled.arrived, rolled.served)))
    return replace(facts, updated_at=instant, assumed=tuple(kept))


class Assumptions:
    """Unpacks nothing until it is asked. Most updates never do."""

    def __init__(self, facts: Facts) -> None:
        self._facts = facts

    @cached_property
    def _contents(self) -> list[_Contents]:
        return [_CONTENTS.validate_json(zstandard.decompress(one.packed)) for one in self._facts.assumed]

    @cached_property
    def arrived(self) -> dict[str, OpenOrder]:
        return {order.id: order for orders, _ in self._contents for order in orders}

    @cached_property
    def served(self) -> dict[str, Served]:
        return {one.demand.id: one for _, served in self._contents for one in served}

    def arrived_since(self, instant: int) -> Iterable[OpenOrder]:
        rolls = (one for one in self._facts.assumed if one.at > instant)
        return (order for one in rolls for order in _CONTENTS.validate_json(zstandard.decompress(one.packed))[0])

    def is_in_stock(self, item: str, order: OpenOrder) -> bool:
        """Whether the stock still rests on the order's having arrived. A count since then does not."""
        return not self.is_counted_after(item, to_instant(order.arrives))

    def is_counted_after(self, item: str, instant: int) -> bool:
        return self._facts.counted_at.get(item, instant) > instant

    def without(self, orders: Collection[str], demands: Collection[str] = ()) -> Facts:
        """Those that are settled now, one way or the other."""
        if not (orders or demands):
            return self._facts
        kept = []
        for one, (arrived, served) in zip(self._facts.assumed, self._contents, strict=True):
            left = [o for o in arrived if o.id not in orders], [s for s in served if s.demand.id not in demands]
            kept.append(one if left == (arrived, served) else _packed(one.at, left))
        return replace(self._facts, assumed=tuple(kept))


def _packed(instant: int, contents: _Contents) -> Assumed:
    return Assumed(instant, zstandard.compress(_CONTENTS.dump_json(contents, exclude_defaults=True), level=1))
