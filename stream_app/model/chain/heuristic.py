"""The paper's heuristic (section 4.1), extended to outages that its steps would answer with a negative lot."""

from stream_app.model.arithmetic import FLOATS, Amount, Arithmetic
from stream_app.model.chain.ideal import IdealPlan


def window_cycles(ideal: IdealPlan, duration: Amount, arithmetic: Arithmetic = FLOATS) -> Amount:
    """W: the chain's K, or more if even K empty lots cannot win back `duration` (T*) years."""
    won_by_empty_lot = ideal.cycle_time - ideal.parameters.setup_time
    return arithmetic.larger(ideal.parameters.recovery_cycles, arithmetic.ceil(duration / won_by_empty_lot))


def shortfall(ideal: IdealPlan, duration: Amount, cycles: int, arithmetic: Arithmetic = FLOATS) -> Amount:
    """Units by which full lots would exceed the window's capacity: constraint (27), with a set-up for every lot."""
    return arithmetic.larger(ideal.parameters.production_rate * (duration - cycles * ideal.idle_time), 0.0)


def prefers_lost_sales(ideal: IdealPlan) -> bool:
    """Proposition 3: a back order costs more than the sale that it saves."""
    given = ideal.parameters
    back_order = (given.manufacturer_back_order_cost + given.retailer_back_order_cost) * ideal.idle_time
    return back_order > given.manufacturer_lost_sale_cost + given.retailer_lost_sale_cost


def heuristic_lots(ideal: IdealPlan, duration: Amount, cycles: int, arithmetic: Arithmetic = FLOATS) -> list[Amount]:
    """Y_k for a window of `cycles` lots whose first starts `duration` (T*) years late: steps 4 to 6."""
    if prefers_lost_sales(ideal):
        return _lots_that_end_on_time(ideal, duration, cycles, arithmetic)
    return _lots_that_fill_capacity(ideal, duration, cycles, arithmetic)


def _lots_that_fill_capacity(ideal: IdealPlan, duration: Amount, cycles: int, arithmetic: Arithmetic) -> list[Amount]:
    """Steps 4 and 5: any shortfall comes out of lot 2, then lot 1, then lots 3, 4 and so on."""
    smaller, full_lot = arithmetic.smaller, ideal.lot_size
    missing = shortfall(ideal, duration, cycles, arithmetic)
    lots = []
    for _ in range(cycles):
        cut = smaller(missing, full_lot)
        lots.append(full_lot - cut)
        missing = missing - cut
    if cycles > 1:
        lots[0], lots[1] = lots[1], lots[0]
    return lots


def _lots_that_end_on_time(ideal: IdealPlan, duration: Amount, cycles: int, arithmetic: Arithmetic) -> list[Amount]:
    """Step 6: each lot in turn is the largest that is not late."""
    larger, smaller, _ = arithmetic
    full_lot, rate = ideal.lot_size, ideal.parameters.production_rate
    behind = duration
    lots = []
    for _lot in range(cycles):
        cut = smaller(behind * rate, full_lot)
        lots.append(full_lot - cut)
        behind = larger(behind - cut / rate - ideal.idle_time, 0.0)
    return lots
