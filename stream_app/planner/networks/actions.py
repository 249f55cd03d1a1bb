"""What differs from the previous plan, as a person would do it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stream_app.messages.network_plan import Action
from stream_app.model.network.arrays import Floats
from stream_app.model.network.balances import Balances
from stream_app.planner.instants import to_instant
from stream_app.planner.networks.open_orders import Slipped
from stream_app.planner.networks.periods import Periods
from stream_app.planner.networks.rounding import more_than, noticeable, number, rounded
from stream_app.planner.networks.runs import largest, runs_of
from stream_app.planner.networks.situation import Situation
from stream_app.planner.networks.words import amount, day, during, listed, lost_and_late, origin, sentence, work


class Previous(NamedTuple):
    """The previous plan, in the rows and periods of the new one."""

    balances: Balances
    slipped: Slipped
    is_same_revision: bool = True


class _Weighed(NamedTuple):
    money: float
    action: Action


def find_actions(
    situation: Situation, previous: Previous, advice: tuple[list[Action], int], at_most: int
) -> tuple[list[Action], int]:
    """The largest by the money that they move, and how many others there are.

    Changes of production would crowd out the rest, so each of six kinds is sure of up to a sixth of the places.
    """
    found = [kind(situation, previous, at_most) for kind in (_purchases, _production, _lines, _open_orders, _customers)]
    found.append(([_Weighed(action.saving or 0, action) for action in advice[0][:at_most]], advice[1]))
    certain = [entry for entries, _ in found for entry in entries[: at_most // 6]]
    others = sorted((entry for entries, _ in found for entry in entries[at_most // 6 :]), key=_size)
    chosen = sorted([*certain, *others][:at_most], key=_size)
    return [action for _, action in chosen], sum(count for _, count in found) - len(chosen)


def order_changes(situation: Situation, previous: Previous) -> Floats:
    """Stated sources by periods. Nobody can act on the past, so that is left out."""
    new, old = situation.orders, previous.balances.flows.orders[: len(situation.orders)]
    changes = more_than(new, old)
    changes[:, : situation.plan.open_from] = 0
    return changes


def _size(entry: _Weighed) -> float:
    return -entry.money


def _purchases(situation: Situation, previous: Previous, at_most: int) -> tuple[list[_Weighed], int]:
    return _orders(situation, order_changes(situation, previous) * situation.prepared.is_bought[:, None], at_most)


def _production(situation: Situation, previous: Previous, at_most: int) -> tuple[list[_Weighed], int]:
    return _orders(situation, order_changes(situation, previous) * ~situation.prepared.is_bought[:, None], at_most)


def _orders(situation: Situation, changes: Floats, at_most: int) -> tuple[list[_Weighed], int]:
    prepared, periods = situation.prepared, situation.prepared.periods
    if not changes.any():
        return [], 0
    runs = runs_of(changes, across_zeros=True)
    change, ordered = rounded(runs.sums(changes)), runs.sums(situation.plan.flows.orders)
    # A source with just two runs that cancel out has moved its orders. The first run then stands for both.
    moves = np.zeros(len(change), bool)
    moves[:-1] = (np.diff(runs.row) == 0) & np.isclose(change[:-1], -change[1:], rtol=1e-6, atol=0)
    moves &= np.bincount(runs.row)[runs.row] == 2
    money = np.where(np.roll(moves, 1), -1, np.abs(change) * prepared.worth[prepared.structure.sources.item[runs.row]])

    def described(run: int) -> Action:
        source, quantity = prepared.network.sources[runs.row[run]], abs(float(change[run]))
        first, stop = int(runs.first[run]), int(runs.stop[run])
        (do, _, noun), units, when = work(source), amount(quantity), during(periods, first, stop, situation.now)
        what = f"{source.item}{origin(source)}"
        if moves[run]:
            stop = int(runs.stop[run + 1])
            then = during(periods, int(runs.first[run + 1]), stop)
            way, new, old = ("earlier", when, then) if change[run] > 0 else ("later", then, when)
            kind, text = f"order_{way}", f"{do} {units} {what} {way}: {new}, not {old}"
        elif change[run] > 0:
            kind, text = "order_more", f"{when}, {do} {units} more {what}"
        elif ordered[run] == 0:
            kind, text = "stop_source", f"{when}, {do} no {what}, where {units} were planned"
        else:
            kind, text = "order_less", f"{when}, cut {noun} of {what} by {units}"
        return Action(
            kind=kind,
            text=sentence(text),
            item=source.item,
            source_id=source.id,
            supplier=source.supplier,
            line_id=source.first_line,
            starts_at=periods.date(first),
            ends_at=periods.date(stop),
            quantity=quantity,
        )

    entries = [_Weighed(money[run], described(run)) for run in largest(money, at_most) if money[run] >= 0]
    return entries, len(change) - int(moves.sum())


def _lines(situation: Situation, previous: Previous, at_most: int) -> tuple[list[_Weighed], int]:
    prepared, periods, network = situation.prepared, situation.prepared.periods, situation.balances.network
    if not network.line_count:
        return [], 0
    was, now = (
        noticeable(balances.hours, balances.limits.hours) for balances in (previous.balances, situation.balances)
    )
    # A working period counts against the run, so that only idle ones, such as weekends, are bridged.
    stopped = np.where(now > 0, -1, was)
    stopped[:, : situation.plan.open_from] = 0
    runs = runs_of(stopped, across_zeros=True)
    hours = runs.sums(stopped)
    output = (network.occupies > 0) @ (previous.balances.flows.orders * prepared.worth[network.sources.item][:, None])
    money = np.where(hours > 0, runs.sums(output), -1)
    entries = []
    for run in largest(money, min(at_most, int((hours > 0).sum()))):
        line, first, stop = prepared.network.lines[runs.row[run]].id, int(runs.first[run]), int(runs.stop[run])
        when = during(periods, first, stop, situation.now)
        action = Action(
            kind="stop_line",
            text=f"Stop line {line} {when}, where {amount(hours[run])} hours were planned.",
            line_id=line,
            starts_at=periods.date(first),
            ends_at=periods.date(stop),
            quantity=number(hours[run]),
        )
        entries.append(_Weighed(money[run], action))
    return entries, int((hours > 0).sum())


def _open_orders(situation: Situation, previous: Previous, at_most: int) -> tuple[list[_Weighed], int]:
    entries = sorted(_moved_open_orders(situation, previous), key=_size)
    return entries[:at_most], len(entries)


def _moved_open_orders(situation: Situation, previous: Previous) -> Iterator[_Weighed]:
    prepared, periods, slipped = situation.prepared, situation.prepared.periods, situation.slipped
    for position in sorted({*slipped, *previous.slipped}):
        order = prepared.network.open_orders[position]
        on_time = [prepared.open_orders.as_stated[position]]
        old, new = previous.slipped.get(position, on_time), slipped.get(position, on_time)
        if old == new:
            continue
        source = prepared.network.sources[prepared.source_at[order.source]]
        is_later = sum(at * units for at, units in new) > sum(at * units for at, units in old)
        moved = order.quantity - sum(min(units, dict(old).get(at, 0)) for at, units in new)
        arrivals = listed([f"{amount(units)} {_when(periods, at)}" for at, units in new])
        instants = [at for at, _ in (*old, *new)]
        action = Action(
            kind="open_order_slips" if is_later else "open_order_returns",
            text=f"Open order {order.id} for {source.item}{origin(source)} {'slips' if is_later else 'comes sooner'}: "
            f"expect {arrivals}. It was due on {day(periods, to_instant(order.was_due or order.arrives))}.",
            item=source.item,
            source_id=source.id,
            supplier=source.supplier,
            open_order_id=order.id,
            starts_at=periods.moment(min(instants)),
            ends_at=periods.moment(max(instants)),
            quantity=number(moved),
        )
        yield _Weighed(moved * prepared.worth[prepared.item_at[source.item]], action)


def _when(periods: Periods, instant: int) -> str:
    """Nothing is known of work that cannot start within the periods."""
    return f"on {day(periods, instant)}{' at the earliest' * (instant >= periods.end)}"


def _customers(situation: Situation, previous: Previous, at_most: int) -> tuple[list[_Weighed], int]:
    prepared, periods, new, old = situation.prepared, situation.prepared.periods, situation.balances, previous.balances
    demands = new.network.demands
    lost, late, waiting = (
        noticeable(change, demands.wanted)
        for change in (new.flows.lost - old.flows.lost, new.late - old.late, new.waiting - old.waiting)
    )
    cost = lost.sum(axis=1) * demands.lost_sale_cost + waiting.sum(axis=1) * demands.back_order_cost
    has_changed = (lost != 0) | (waiting != 0)
    units = np.abs(lost.sum(axis=1)) + np.abs(late.sum(axis=1))
    money = np.where(has_changed.any(axis=1), np.maximum(np.abs(cost), units * prepared.worth[demands.item]), -1)
    count, entries = int((money >= 0).sum()), []
    for row in largest(money, min(at_most, count)):
        demand, [changed] = prepared.network.demands[row], np.nonzero(has_changed[row])
        customer, first, stop = demand.customer or demand.id, int(changed[0]), int(changed[-1]) + 1
        is_worse = (cost[row] or lost[row].sum() + waiting[row].sum()) >= 0
        action = Action(
            kind="customer_short" if is_worse else "customer_recovers",
            text=_news_for_customer(situation, previous, row),
            item=demand.item,
            demand_id=demand.id,
            customer=customer,
            starts_at=periods.date(first),
            ends_at=periods.date(stop),
            quantity=number(units[row]),
        )
        entries.append(_Weighed(money[row], action))
    return entries, count


def _news_for_customer(situation: Situation, previous: Previous, row: int) -> str:
    demand, [short] = situation.prepared.network.demands[row], np.nonzero(situation.unmet[row])
    customer = demand.customer or demand.id
    opening = f"Tell {'customers' if customer == demand.item else customer} that {demand.item} is"
    if not short.size:
        return f"{opening} no longer short."
    now, was = (
        lost_and_late(b.flows.lost[row].sum(), b.late[row].sum()) for b in (situation.balances, previous.balances)
    )
    at_times = "at times " if short[-1] - short[0] >= len(short) else ""
    when = during(situation.prepared.periods, short[0], short[-1] + 1)
    change = f", where it was {was}" if previous.is_same_revision and was not in ("", now) else ""
    return f"{opening} short {at_times}{when}: {now}{change}."
