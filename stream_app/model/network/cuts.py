"""Cuts what is wished for one period to what is possible in it."""

import numpy as np

from stream_app.model.network.arrays import Floats, Mask, Matrix
from stream_app.model.network.builder import Builder
from stream_app.model.network.lot_sizes import rounded_down
from stream_app.model.network.solver import solve
from stream_app.model.network.structure import Structure
from stream_app.model.network.tolerances import exceeds, solver_noise

_ROUNDS_FOR_LOTS = 50
_LEAST_WORTH = 1e-6
_OPEN_WORK_FIRST = 1 / _LEAST_WORTH * 100


def what_fits(network: Structure, wished: Floats, most: Floats, at_hand: Floats, stock_noise: Floats) -> Floats:
    """By activity, with what is `at_hand` by node. What is worth least is cut first, and open work last.

    An order that is cut has to be cut to a whole lot, and that can call for further cuts.
    """
    effect, tolerance = (
        network.effects.at_once,
        np.concatenate([stock_noise, solver_noise(at_hand[len(stock_noise) :])]),
    )
    sources, count, lines = network.sources, len(network.sources.item), slice(len(stock_noise), None)
    worth = np.concatenate([network.items.value[sources.item], network.demands.lost_sale_cost])
    worth = np.maximum(worth / (worth.max(initial=0) or 1), _LEAST_WORTH) / _LEAST_WORTH
    worth[:count][network.is_open_work] *= _OPEN_WORK_FIRST
    done = np.where(exceeds(wished, most), most, wished)
    for attempt in range(_ROUNDS_FOR_LOTS + count + 1):
        done[:count] = rounded_down(sources, done[:count, None])[:, 0]
        done[:count] *= _can_be_set_up(network, done[:count], worth[:count], at_hand[lines])
        left = at_hand + effect @ done
        left[lines] -= network.sets_up @ (done[:count] > 0)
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


def _can_be_set_up(network: Structure, orders: Floats, worth: Floats, hours: Floats) -> Mask:
    """By source. A line that lacks hours runs the orders of most worth whole, and sets up none that it cannot begin."""
    if not network.sets_up.nnz:
        return np.ones(len(orders), bool)
    is_short = exceeds(network.hours_of(orders), hours)
    waits = (orders > 0) & (is_short @ network.sets_up > 0)
    left = hours - network.sets_up @ ((orders > 0) & ~waits)
    for source in sorted(np.flatnonzero(waits), key=lambda source: -worth[source]):
        alone = orders * (np.arange(len(orders)) == source)
        if not exceeds(setup := network.sets_up @ (alone > 0), np.maximum(left, 0))[setup > 0].any():
            waits[source], left = False, left - network.hours_of(alone)
    return np.asarray(~waits)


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
