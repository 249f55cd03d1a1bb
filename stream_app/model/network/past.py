"""What has happened by now: the plan, as far as it was possible, carried out by a factory that did not yet know.

Each period does all that was planned up to it and that was possible. It never looks ahead. Tables have a row for each
order, delivery and loss, as `np.concatenate` makes of `Flows`.
"""

from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats, Mask, ever
from stream_app.model.network.balances import Balances
from stream_app.model.network.cuts import what_fits
from stream_app.model.network.structure import Flows, Limits, Structure
from stream_app.model.network.tolerances import denoised, exceeds, solver_noise


class Partway(NamedTuple):
    """A moment within a period."""

    ahead: Floats
    """By row: the share of its working time in the period that has not passed."""
    capacity_passed: Floats
    capacity_ahead: Floats
    hours_ahead: Floats


class Now(NamedTuple):
    period: int
    partway: Partway | None = None
    """None at the period's very start."""


class History(NamedTuple):
    """What a later report needs to know, to correct the past again."""

    open_from: int
    intended: Floats
    """Each period as it was planned while it was open."""
    behind: Floats
    """What a late report cut up to each period, and is still to be caught up. That ends where a new plan took over."""
    ahead: Floats
    """As in `Partway`, for the period `open_from`."""
    done: Floats
    """In the part of that period which has passed."""

    @classmethod
    def of(cls, flows: Flows) -> "History":
        """Of a plan that has not begun."""
        table = np.concatenate(flows)
        return cls(0, table, np.zeros_like(table), np.ones(len(table)), np.zeros(len(table)))

    def revised(self, before: Flows, after: Flows) -> "History":
        """Of a plan that has the same past, and another future."""
        old, new = np.concatenate(before), np.concatenate(after)
        return self._replace(intended=np.where(self.intended == old, new, np.maximum(self.intended + new - old, 0)))


class Past(NamedTuple):
    balances: Balances
    """The plan with its past corrected, under limits that lack what the current period has let pass unused."""
    history: History
    moved: Mask
    """The nodes whose past is not what the previous plan took it for."""

    def followed_by(self, flows: Flows) -> History:
        """`flows` goes on from this past."""
        return self.history.revised(self.balances.flows, flows)


def past_until(now: Now, planned: Balances, history: History, limits: Limits, in_doubt: Mask | None = None) -> Past:
    """`planned` has the previous plan and limits. The connected parts `in_doubt` have changed in more than limits."""
    network, period = planned.network, now.period
    table, intended, behind = np.concatenate(planned.flows), history.intended.copy(), history.behind.copy()
    has_news = _where_limits_differ(network, planned.limits, limits, in_doubt)[:, : period + 1]
    if has_news[:, :period].any():
        rows, first = has_news[:, :period].any(axis=1), int(has_news.any(axis=0).argmax())
        carried_out = _carried_out(Balances(network, limits, planned.flows), history, range(first, period))
        table[rows], behind[rows] = (corrected[rows] for corrected in carried_out)
    intended[:, period + 1 :] = table[:, period + 1 :]

    ahead, done = np.ones(len(table)), np.zeros(len(table))
    if now.partway is None:
        intended[:, period : period + 1] = table[:, period : period + 1]
        behind[:, max(period - 1, 0) :] = 0
    else:
        ahead, to_do = now.partway.ahead, _still_to_do(table[:, period], history, now)
        begun, wished = np.maximum(intended[:, period] - to_do, 0), table[:, period] - to_do
        wished = np.where(has_news.any(axis=1), begun + (behind[:, period - 1] if period else 0), wished)
        done = _done_so_far(Balances(network, limits, network.as_flows(table)), wished, period, now.partway)
        table[:, period] = np.where(exceeds(done, table[:, period]), done, table[:, period])
        done = np.minimum(done, table[:, period])
        intended[:, period], behind[:, period:] = table[:, period] + denoised(begun - done, done), 0
        limits = _without_what_passed_unused(network, limits, table[:, period], done, now)

    went_back = period < history.open_from or (period == history.open_from and (ahead > history.ahead).any())
    is_reopened = went_back | (exceeds(history.done, done) & (period == history.open_from))
    balances = Balances(network, limits, network.as_flows(table))
    moved = _nodes_of(network, is_reopened | ever(table != np.concatenate(planned.flows)))
    return Past(balances, History(period, intended, behind, ahead, done), moved)


def _nodes_of(network: Structure, rows: Mask) -> Mask:
    """Those that these orders, deliveries and losses take from, or yield to."""
    effects, (orders, deliveries, lost) = network.effects, network.as_flows(rows.astype(float))
    return np.asarray(effects.takes @ np.concatenate([orders, deliveries + lost]) + effects.yields @ orders > 0)


def _where_limits_differ(network: Structure, one: Limits, other: Limits, in_doubt: Mask | None) -> Mask:
    """Rows by periods: whether they differ anywhere in the row's connected part."""
    parts = network.parts
    differ = np.zeros((parts.number, network.periods), bool)
    if in_doubt is not None:
        differ[in_doubt] = True
    for part, table, other_table in zip((parts.sources, parts.lines, parts.items), one, other, strict=True):
        row, period = np.nonzero(table != other_table)
        differ[part[row], period] = True
    return differ.take(np.concatenate([parts.sources, parts.demands, parts.demands]), axis=0)


def _carried_out(planned: Balances, history: History, periods: range) -> tuple[Floats, Floats]:
    """What was done and what was behind. The periods before `periods` must be possible as they are."""
    network, limits = planned.network, planned.limits
    table, behind = np.concatenate(planned.flows), history.behind.copy()
    lapsed = -np.diff(behind, prepend=0) + history.intended - table
    orders, deliveries, lost = network.as_flows(table)
    stock, waiting = opening(planned, periods.start)
    stock_noise = solver_noise(network.items.stock + planned.inflow.sum(axis=1))
    for period in periods:
        wished = history.intended[:, period] + (behind[:, period - 1] if period else 0)
        owed, arriving = waiting + network.demands.wanted[:, period], network.effects.yielded_in(period, orders)
        at_hand = np.concatenate([stock + limits.receipts[:, period], limits.hours[:, period]]) + arriving
        most = np.concatenate([np.where(network.may_start[:, period], limits.capacity[:, period], 0), owed])
        done = what_fits(network, wished[: len(most)], most, at_hand, stock_noise)

        table[: len(done), period] = done
        stock = np.maximum(at_hand + network.effects.at_once @ done, 0)[: len(stock)]
        unmet = np.maximum(owed - deliveries[:, period], 0)
        given_up, overdue = history.intended[len(done) :, period], unmet - network.may_wait[:, period]
        given_up = np.where(overdue > given_up + solver_noise(owed), overdue, given_up)
        lost[:, period] = np.where(given_up > unmet + solver_noise(owed), unmet, given_up)
        waiting = np.maximum(unmet - lost[:, period], 0)
        left = denoised(wished - table[:, period] - lapsed[:, period], wished)
        behind[: len(done), period] = np.maximum(left, 0)[: len(done)]
    return table, behind


def opening(balances: Balances, period: int) -> tuple[Floats, Floats]:
    """Stock and waiting demand, as that period begins. The backlog of period 0 is among its own demand."""
    if period:
        return balances.stock[:, period - 1], balances.waiting[:, period - 1]
    return balances.network.items.stock, np.zeros(len(balances.flows.lost))


def _still_to_do(planned: Floats, history: History, now: Now) -> Floats:
    """Of the current period. What a plan adds to a period is spread over the time that was then left of it."""
    assert now.partway is not None
    if now.period != history.open_from or (now.partway.ahead > history.ahead).any():
        return planned * now.partway.ahead
    return (planned - history.done) * now.partway.ahead / np.where(history.ahead > 0, history.ahead, 1)


def _done_so_far(balances: Balances, wished: Floats, period: int, partway: Partway) -> Floats:
    network, limits, (stock, waiting) = balances.network, balances.limits, opening(balances, period)
    at_hand = np.concatenate([stock + limits.receipts[:, period], limits.hours[:, period] - partway.hours_ahead])
    at_hand += network.effects.yielded_in(period, balances.flows.orders)
    owed = waiting + network.demands.wanted[:, period]
    most = np.concatenate([np.where(network.may_start[:, period], partway.capacity_passed, 0), owed])
    stock_noise = solver_noise(network.items.stock + balances.inflow.sum(axis=1))
    done = what_fits(network, wished[: len(most)], most, at_hand, stock_noise)
    return np.concatenate([done, np.clip(wished[len(most) :], 0, np.maximum(owed - done[len(limits.capacity) :], 0))])


def _without_what_passed_unused(network: Structure, limits: Limits, planned: Floats, done: Floats, now: Now) -> Limits:
    """What was planned for the period stays possible, as far as the period's limits allow it at all."""
    assert now.partway is not None
    capacity, hours, orders = limits.capacity.copy(), limits.hours.copy(), slice(len(limits.capacity))
    for table, used, meant, ahead in (
        (capacity, done[orders], planned[orders], now.partway.capacity_ahead),
        (hours, network.hours_of(done[orders]), network.hours_of(planned[orders]), now.partway.hours_ahead),
    ):
        table[:, now.period] = np.minimum(table[:, now.period], np.maximum(used + ahead, meant))
    return limits._replace(capacity=capacity, hours=hours)
