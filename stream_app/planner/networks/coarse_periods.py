"""Finds where periods of several days flatter a plan: goods that arrive late in one are used all through it."""

from collections import defaultdict
from typing import NamedTuple

from stream_app.planner.instants import to_instant
from stream_app.planner.networks.situation import Situation
from stream_app.planner.networks.words import amount, day

_NOISE = 1e-6


class EarlyUse(NamedTuple):
    open_order_id: str
    text: str


def early_uses(situation: Situation) -> list[EarlyUse]:
    """The open orders without which an open period would run short before the day on which they arrive."""
    prepared, periods, balances = situation.prepared, situation.prepared.periods, situation.balances
    if periods.days_each == 1:
        return []
    arrivals = defaultdict(list)
    for order, (source, stated) in enumerate(
        zip(prepared.open_orders.source, prepared.open_orders.as_stated, strict=True)
    ):
        for instant, quantity in situation.slipped.get(order, [stated]):
            period, days = divmod(periods.day_holding(instant), periods.days_each)
            if days and situation.plan.open_from <= period < periods.number:
                arrivals[int(prepared.stated.sources.item[source]), period].append((instant, days, quantity, order))

    dated = defaultdict(list)
    for row, demand in enumerate(prepared.network.demands if arrivals else ()):
        if demand.due is not None:
            dated[prepared.item_at[demand.item]].append((row, periods.day_holding(to_instant(demand.due))))

    found = []
    for (item, period), parts in arrivals.items():
        outflow, first_day = balances.outflow[item, period], period * periods.days_each
        at_hand = balances.stock[item, period] + outflow - sum(quantity for _, _, quantity, _ in parts)
        delivered = [(balances.flows.deliveries[row, period], due) for row, due in dated[item]]
        at_a_rate = outflow - sum(units for units, _ in delivered)
        for instant, days, quantity, order in sorted(parts):
            used = at_a_rate * days / periods.days_each + sum(
                units for units, due in delivered if due < first_day + days
            )
            if used - at_hand > _NOISE * (1 + used):
                name = prepared.network.open_orders[order].id
                text = (
                    f"Open order {name} arrives on {day(periods, instant)}, but the plan uses {amount(used - at_hand)} "
                    f"{prepared.network.items[item].id} of it sooner, as that period begins on "
                    f"{day(periods, periods.start(period))}. Plan by the day to see who is late."
                )
                found.append(EarlyUse(name, text))
                break
            at_hand += quantity
    return found
