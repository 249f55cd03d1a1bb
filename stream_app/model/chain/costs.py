"""What a choice of lots leads to: delays, back orders, and the ten cost terms (11)-(20)."""

from collections.abc import Sequence
from typing import NamedTuple

from stream_app.model.arithmetic import FLOATS, NEGLIGIBLE_YEARS, Amount, Arithmetic
from stream_app.model.chain.ideal import IdealPlan


class Costs(NamedTuple):
    material_holding: Amount  # (11)
    material_ordering: Amount  # (12)
    manufacturer_holding: Amount  # (13)
    manufacturer_setup: Amount  # (14)
    manufacturer_back_orders: Amount  # (15)
    manufacturer_lost_sales: Amount  # (16)
    retailer_holding: Amount  # (17)
    retailer_ordering: Amount  # (18)
    retailer_back_orders: Amount  # (19)
    retailer_lost_sales: Amount  # (20)

    @property
    def back_orders(self) -> Amount:
        return self.manufacturer_back_orders + self.retailer_back_orders

    @property
    def lost_sales(self) -> Amount:
        return self.manufacturer_lost_sales + self.retailer_lost_sales

    @property
    def total(self) -> Amount:
        total = 0.0
        for term in self:
            total = total + term
        return total


class Assessment(NamedTuple):
    delays: Sequence[Amount]
    """delay_k: years by which each lot ends after its ideal end."""
    back_orders: Sequence[Amount]
    """B_qkj summed over the retailers: units, per lot."""
    lost_units: Amount
    costs: Costs


def assess(
    ideal: IdealPlan, duration: Amount, lots: Sequence[Amount], waiting_rate: Amount, arithmetic: Arithmetic = FLOATS
) -> Assessment:
    """Assess a window whose first lot starts `duration` (T*) years late. `waiting_rate` comes from the ideal plan."""
    waiting_cost = lots[0] * duration * waiting_rate
    return assess_lots(ideal, lots, lot_delays(ideal, duration, lots), waiting_cost, arithmetic)


def lot_delays(ideal: IdealPlan, duration: Amount, lots: Sequence[Amount]) -> list[Amount]:
    """delay_k of equation (15), floored at zero. Each cycle wins back its idle time, and a cut lot its saved time."""
    full_lot, rate, idle_time = ideal.lot_size, ideal.parameters.production_rate, ideal.idle_time
    delays = []
    behind = duration
    for lot in lots:
        behind = behind - (full_lot - lot) / rate
        delays.append(abs(behind) * (behind > NEGLIGIBLE_YEARS))
        behind = behind - idle_time
    return delays


def assess_lots(
    ideal: IdealPlan,
    lots: Sequence[Amount],
    delays: Sequence[Amount],
    waiting_cost: Amount,
    arithmetic: Arithmetic = FLOATS,
) -> Assessment:
    """Assess any run of lots with known delays. `waiting_cost` is the second term of equation (11)."""
    larger, smaller, _ = arithmetic
    given, full_lot, demand = ideal.parameters, ideal.lot_size, ideal.demand
    back_orders = []
    lost = squares = late_unit_years = stocked_squares = back_order_years = 0.0
    for lot, delay in zip(lots, delays, strict=True):
        cut = full_lot - lot
        # Proposition 4 gives the floor. The cap matters once a delay exceeds one cycle.
        owed = smaller(larger(demand * delay - cut, 0.0), lot)
        back_orders.append(owed)
        lost = lost + cut
        squares = squares + lot * lot
        late_unit_years = late_unit_years + lot * delay
        stocked_squares = stocked_squares + (lot - owed) * (lot - owed)
        back_order_years = back_order_years + owed * delay

    cycles = len(lots)
    unit_years_in_production = squares / (2 * given.production_rate)
    costs = Costs(
        ideal.material_holding_rate * unit_years_in_production + waiting_cost,
        cycles * ideal.material_ordering_cost,
        given.holding_cost * unit_years_in_production,
        cycles * given.setup_cost,
        given.manufacturer_back_order_cost * late_unit_years,
        given.manufacturer_lost_sale_cost * lost,
        ideal.retailer_holding_rate * stocked_squares / (2 * demand),
        cycles * ideal.retailer_ordering_cost,
        given.retailer_back_order_cost * back_order_years / 2,
        given.retailer_lost_sale_cost * lost,
    )
    return Assessment(delays, back_orders, lost, costs)
