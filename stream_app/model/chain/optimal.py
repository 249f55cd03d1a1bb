"""The cheapest lots of a window: the global minimum of (11)-(20) under (21)-(28).

The objective is not convex, so no local search would do. But all that a lot passes on to the next is how late it
ends, and the best cost of the remaining lots is a piecewise quadratic function of that one number. A dynamic programme
builds these functions from the last lot backwards, with no grid, and then reads the lots off them going forwards.
"""

import math

from stream_app.errors import Rejected
from stream_app.limits import MAX_SOLVER_PIECES
from stream_app.model.chain.costs import assess
from stream_app.model.chain.heuristic import heuristic_lots, shortfall
from stream_app.model.chain.ideal import IdealPlan
from stream_app.model.chain.piecewise import Piece, lower_envelope, piece_at
from stream_app.model.chain.stage import Stage

_NEGLIGIBLE_LOTS = 1e-9
_MARGIN = 1e-7
"""Widens each range of reachable lateness, so that rounding never puts the actual one outside it."""


def optimal_lots(ideal: IdealPlan, duration: float, cycles: int, waiting_rate: float) -> list[float]:
    """Y_k for a window of `cycles` lots whose first starts `duration` (T*) years late."""
    full_lot = ideal.lot_size
    missing = shortfall(ideal, duration, cycles)
    fills_capacity = _every_unit_pays(ideal, duration, cycles, waiting_rate)
    if fills_capacity and missing == 0:
        return [full_lot] * cycles
    heuristic = heuristic_lots(ideal, duration, cycles)
    no_choice = cycles - missing / full_lot < _NEGLIGIBLE_LOTS
    if no_choice or (fills_capacity and missing / full_lot < _NEGLIGIBLE_LOTS):
        return heuristic

    lots = [full_lot * share for share in _solve(ideal, duration, cycles, waiting_rate, fills_capacity)]
    _fit_capacity(lots, full_lot, missing)
    # Where the two tie, rounding must not make this policy the dearer one.
    return min(heuristic, lots, key=lambda choice: assess(ideal, duration, choice, waiting_rate).costs.total)


def _every_unit_pays(ideal: IdealPlan, duration: float, cycles: int, waiting_rate: float) -> bool:
    """Whether a lost sale costs more than one further unit in any lot possibly can. Then no capacity is left unused.

    The bound adds that unit's holding, its own delay (at most T*), and the delay it brings to every late lot.
    """
    given, full_lot = ideal.parameters, ideal.lot_size
    factory, retail = given.manufacturer_back_order_cost, given.retailer_back_order_cost
    run_time, load = full_lot / given.production_rate, ideal.demand / given.production_rate
    holding = (ideal.material_holding_rate + given.holding_cost) * run_time
    holding += ideal.retailer_holding_rate * ideal.cycle_time + waiting_rate * duration
    late_lots = cycles if cycles * ideal.idle_time <= duration else duration / ideal.idle_time + 1
    delay = (factory + retail / 2) * duration + late_lots * (
        factory * run_time + retail * (load * duration + run_time) / 2
    )
    return holding + delay <= given.manufacturer_lost_sale_cost + given.retailer_lost_sale_cost


def _solve(ideal: IdealPlan, duration: float, cycles: int, waiting_rate: float, fills_capacity: bool) -> list[float]:
    """The lots as shares of Q. Lateness is measured as in `stage.py`."""
    stage, given = Stage(ideal), ideal.parameters
    idle = stage.idle
    lateness = duration * given.production_rate / ideal.lot_size + idle

    def reachable(lots_made: int) -> tuple[float, float]:
        return lateness - lots_made * (1 + idle) - _MARGIN, lateness - lots_made * idle + _MARGIN

    # Capacity lets the last lot end at most the idle time late. Each step earlier than that loses sales.
    earliest, latest = reachable(cycles)
    latest = min(latest, idle)
    lost_lot = (given.manufacturer_lost_sale_cost + given.retailer_lost_sale_cost) * ideal.lot_size
    later = [Piece(latest, latest, 0.0, 0.0, 0.0) if fills_capacity else Piece(earliest, latest, 0.0, -lost_lot, 0.0)]

    choices = []
    pieces = 0
    for lots_made in reversed(range(cycles)):
        waiting = waiting_rate * duration * ideal.lot_size if lots_made == 0 else 0.0
        later = lower_envelope(stage.candidates(later, waiting), *reachable(lots_made))
        choices.append(later)
        pieces += len(later)
        if pieces > MAX_SOLVER_PIECES:
            reason = f"The cheapest lots for this window of {cycles:,} cycles would take too long to find."
            raise Rejected("over_limit", f"{reason} Lower recovery_cycles, or use policy 'paper'.")

    shares = []
    for choice in reversed(choices):
        share = piece_at(choice, lateness).lot_at(lateness)
        share = 0.0 if share < _NEGLIGIBLE_LOTS else 1.0 if share > 1 - _NEGLIGIBLE_LOTS else share
        shares.append(share)
        lateness -= 1 + idle - share
    return shares


def _fit_capacity(lots: list[float], full_lot: float, missing: float) -> None:
    """Take any excess that rounding left out of the smallest lot that can bear it."""
    excess = missing - math.fsum(full_lot - lot for lot in lots)
    if excess > 0 and (large_enough := [lot for lot in lots if lot >= excess]):
        lots[lots.index(min(large_enough))] -= excess
