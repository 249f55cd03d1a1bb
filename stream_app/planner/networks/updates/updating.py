"""The network that an update leads to. Every failure is a `Rejected`."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from stream_app.errors import Rejected
from stream_app.messages.fields import in_zone, iso
from stream_app.messages.network import Network, OpenOrder
from stream_app.messages.update import Change, UpdateEvent
from stream_app.model.network.arrays import Floats
from stream_app.planner.instants import to_instant
from stream_app.planner.networks.memory import Facts, Outage
from stream_app.planner.networks.prepared import PreparedNetwork
from stream_app.planner.networks.rows import proposed_orders
from stream_app.planner.networks.situation import Situation
from stream_app.planner.networks.updates.assumptions import Assumptions, with_roll
from stream_app.planner.networks.updates.merge import Merge
from stream_app.planner.networks.updates.roll import as_placed, followed, roll


class Updated(NamedTuple):
    network: Network
    facts: Facts
    in_doubt: list[str]
    """Items of which a roll had used up more than has really come."""
    unused: list[str]
    """New items that nothing yields or takes. Their ids are probably misspelled."""


def moment_of(event: UpdateEvent, prepared: PreparedNetwork, facts: Facts) -> int:
    periods, instant = prepared.periods, to_instant(in_zone(event.as_of, prepared.network.timezone))
    if instant < (last := facts.updated_at or periods.as_of):
        reason = (
            f"as_of is {iso(periods.moment(instant))}, but the network has moved on to {iso(periods.moment(last))}. "
            "State what is true then, or later."
        )
        raise Rejected("too_old", reason, "as_of")
    if instant >= periods.end:
        reason = (
            f"as_of is {iso(periods.moment(instant))}, but the plan ends at {iso(periods.moment(periods.end))}, so "
            "nothing is known of what happened since. Publish the whole network again."
        )
        raise Rejected("invalid_field", reason, "as_of")
    return instant


def updated(before: Situation, facts: Facts, outages: Sequence[Outage], event: UpdateEvent, instant: int) -> Updated:
    """`outages` are those that are known, as they stand at that instant."""
    last_update = facts.updated_at or before.prepared.periods.as_of
    rolled = roll(followed(before, outages, instant), last_update)
    assumptions, still_open = Assumptions(with_roll(facts, rolled, instant)), {o.id for o in rolled.network.open_orders}
    others = [change for change in event.open_orders if change.id not in still_open]
    proposed = _proposed(before, others, since=before.prepared.periods.holding(instant))
    late = {
        change.id: assumptions.arrived[change.id]
        for change in others
        if change.id not in proposed and change.id in assumptions.arrived
        if _says_that_it_is_open(change, assumptions.arrived[change.id])
    }
    missing, in_doubt = _missing(before.prepared, assumptions, late.values(), {order.id for order in rolled.arrived})
    if missing.any():
        rolled = roll(followed(before, outages, instant, missing), last_update, missing)
        assumptions = Assumptions(with_roll(facts, rolled, instant))

    merge = Merge(rolled, event, assumptions, proposed | late)
    network = merge.network(has_rolled=rolled.network.as_of != before.prepared.network.as_of)
    facts = assumptions.without({*late, *merge.settled["open_orders"]}, merge.settled["demands"])
    removed = set(event.remove.items)
    counted_at = {name: at for name, at in facts.counted_at.items() if name not in removed}
    counted_at |= dict.fromkeys([*merge.new_items, *merge.counted], instant)
    facts = replace(facts, counted_at=counted_at, all_are_counted=len(counted_at) == len(network.items))
    in_doubt = [name for name in in_doubt if name not in merge.counted]
    return Updated(network, facts, in_doubt, _unused(network, merge.new_items))


def _proposed(situation: Situation, changes: list[Change], since: int) -> dict[str, OpenOrder]:
    """Of the sources that these entries can be for, from that period on."""
    prepared = situation.prepared
    names = {change.stated.get("source") or change.id.rpartition("@")[0] for change in changes}
    among = np.zeros(situation.orders.shape, bool)
    among[[prepared.source_at[name] for name in names if name in prepared.source_at], since:] = True
    wanted = {change.id for change in changes}
    rows = (row for row in proposed_orders(situation, among) if row.id in wanted) if among.any() else ()
    return {row.id: as_placed(row, situation.orders[prepared.source_at[row.source_id], row.period]) for row in rows}


def _says_that_it_is_open(change: Change, order: OpenOrder) -> bool:
    """Of an order that a roll took to have come. A row of the order list only says that it was placed."""
    stated = change.stated
    if stated.get("received") is not None:
        return False
    arrives = stated.get("arrives") or order.arrives
    return not (stated.get("order_on") and stated.get("quantity") and abs(arrives - order.arrives).days < 1)


def _missing(
    prepared: PreparedNetwork, assumptions: Assumptions, orders: Iterable[OpenOrder], just_arrived: set[str]
) -> tuple[Floats, list[str]]:
    """What did not come after all, by item and period, and the items whose stock cannot make up for that."""
    missing = np.zeros((len(prepared.structure.items.stock), prepared.periods.number))
    from_stock = np.zeros(len(missing))
    for order in orders:
        if (source := prepared.source_at.get(order.source)) is None:
            continue
        item = prepared.stated.sources.item[source]
        if order.id in just_arrived:
            missing[item, prepared.periods.holding(to_instant(order.arrives))] += order.quantity
        elif assumptions.is_in_stock(prepared.network.items[item].id, order):
            from_stock[item] += order.quantity
    stock = prepared.structure.items.stock
    missing[:, 0] += np.minimum(from_stock, stock)
    return missing, [prepared.network.items[item].id for item in np.flatnonzero(from_stock > stock * (1 + 1e-9))]


def _unused(network: Network, new_items: list[str]) -> list[str]:
    if not new_items:
        return []
    used = {name for source in network.sources for name in (source.item, *source.inputs)}
    used.update(demand.item for demand in network.demands)
    return [name for name in new_items if name not in used]
