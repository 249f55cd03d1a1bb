"""Carries out a plan period by period, as the factory did when it did not yet know of an outage.

Each period does all that was planned for it and that was possible. It never looks ahead.
"""

import numpy as np

from stream_app.model.network.arrays import Floats, Mask, Matrix
from stream_app.model.network.balances import Balances
from stream_app.model.network.builder import Builder
from stream_app.model.network.lot_sizes import rounded_down
from stream_app.model.network.solver import solve
from stream_app.model.network.structure import Flows, Limits, Structure
from stream_app.model.network.tolerances import exceeds, solver_noise

_ROUNDS_FOR_LOTS = 50
_LEAST_WORTH = 1e-6
_OPEN_WORK_FIRST = 1 / _LEAST_WORTH * 100


def with_the_past_kept(
    network: Structure, flows: Flows, intended: Flows, before: Limits, after: Limits, open_from: int
) -> Flows:
    """Bad news cuts the past as it stands. Good news can give back what bad news took, but no more than that."""
    widened, narrowed = _where_more(network, after, before), _where_more(network, before, after)
    [changed] = np.nonzero((widened | narrowed)[:, :open_from].any(axis=0))
    if not changed.size:
        return flows
    is_restored = np.logical_or.accumulate(widened, axis=1) & (np.arange(network.periods) < open_from)
    planned = network.parts.choose(is_restored, intended, flows)
    return carried_out(network, after, planned, range(changed[0], open_from))


def _where_more(network: Structure, limits: Limits, other: Limits) -> Mask:
    """Parts by periods: where `limits` allow something that `other` do not."""
    parts = network.parts
    more = np.zeros((parts.number, network.periods), bool)
    for part, is_more in (
        (parts.sources, limits.capacity > other.capacity),
        (parts.lines, limits.hours > other.hours),
        (parts.items, exceeds(limits.receipts.cumsum(axis=1), other.receipts.cumsum(axis=1))),
    ):
        row, period = np.nonzero(is_more)
        more[part[row], period] = True
    return more


def carried_out(network: Structure, limits: Limits, planned: Flows, periods: range) -> Flows:
    """`planned`, cut within `periods` to what was possible. The periods before must be possible as they are."""
    orders, deliveries, lost = flows = Flows(*(table.copy() for table in planned))
    balances = Balances(network, limits, planned)
    stock = balances.stock[:, periods.start - 1] if periods.start else network.items.stock
    waiting = balances.waiting[:, periods.start - 1] if periods.start else np.zeros(len(lost))
    stock_noise = solver_noise(network.items.stock + balances.inflow.sum(axis=1))
    effect = network.effects.at_once
    for period in periods:
        owed = waiting + network.demands.wanted[:, period]
        placed = _at_most(orders[:, period], limits.capacity[:, period])
        wished = np.concatenate([placed, _at_most(deliveries[:, period], owed)])
        hours, orders[:, period] = limits.hours[:, period], 0
        arriving = network.effects.yielded(orders, np.array([period]))[:, 0]
        at_hand = np.concatenate([stock + limits.receipts[:, period], hours]) + arriving

        done = _what_fits(network, effect, wished, at_hand, np.concatenate([stock_noise, solver_noise(hours)]))
        orders[:, period], deliveries[:, period] = np.split(done, [len(orders)])
        stock = np.maximum(at_hand + effect @ done, 0)[: len(stock)]
        unmet = np.maximum(owed - deliveries[:, period], 0)
        overdue = unmet - network.may_wait[:, period]
        lost[:, period] = np.where(overdue > lost[:, period] + solver_noise(owed), overdue, lost[:, period])
        lost[:, period] = np.where(lost[:, period] > unmet + solver_noise(owed), unmet, lost[:, period])
        waiting = np.maximum(unmet - lost[:, period], 0)
    return flows


def _what_fits(network: Structure, effect: Matrix, wished: Floats, at_hand: Floats, tolerance: Floats) -> Floats:
    """An order that is cut has to be cut to a whole lot, and that can call for further cuts."""
    sources, count = network.sources, len(network.sources.item)
    worth = np.concatenate([network.items.value[sources.item], network.demands.lost_sale_cost])
    worth = np.maximum(worth / (worth.max(initial=0) or 1), _LEAST_WORTH) / _LEAST_WORTH
    worth[:count][network.is_open_work] *= _OPEN_WORK_FIRST
    done = wished.copy()
    for attempt in range(_ROUNDS_FOR_LOTS + count + 1):
        done[:count] = rounded_down(sources, done[:count, None])[:, 0]
        left = at_hand + effect @ done
        if not (is_short := left < -tolerance).any():
            break
        fits = done - _least_cuts(effect, done, np.where(is_short, left, np.maximum(left, 0)), worth)
        lots = rounded_down(sources, fits[:count, None])[:, 0]
        if not (is_split := exceeds(fits[:count], lots)).any():
            fits[:count] = lots
            return fits
        # Only a loop of lots can go on for so long. Dropping its orders ends that.
        done[:count][is_split] = lots[is_split] if attempt < _ROUNDS_FOR_LOTS else 0
    return done


def _least_cuts(effect: Matrix, done: Floats, left: Floats, worth: Floats) -> Floats:
    """The cuts of least worth after which nothing is `left` below zero."""
    rows, columns = _reach(effect, left < 0, done > 0)
    builder, given_back = Builder(), effect[:, columns][rows]
    cut = builder.columns(worth[columns], upper=done[columns])
    # Cutting everything leaves nothing below zero, and rounding errors must not hide that from the solver.
    builder.add_matrix(builder.rows_at_most(np.maximum(left[rows], given_back @ done[columns])), cut, given_back)
    cuts = np.zeros_like(done)
    cuts[columns] = solve(builder.problem()).values[cut]
    return np.where(exceeds(done, cuts), cuts, done)


def _reach(effect: Matrix, rows: Mask, can_be_cut: Mask) -> tuple[Mask, Mask]:
    """Whatever takes something that is short may be cut, and what it would have yielded may then be short too."""
    takes, yields = (effect < 0).T, effect > 0
    while True:
        columns = (takes @ rows) & can_be_cut
        wider = rows | (yields @ columns)
        if np.array_equal(wider, rows):
            return rows, columns
        rows = wider


def _at_most(quantity: Floats, limit: Floats) -> Floats:
    return np.where(exceeds(quantity, limit), limit, quantity)
