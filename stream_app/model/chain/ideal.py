"""A supply chain's parameters, and its plan while nothing goes wrong: equations (8)-(10)."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from stream_app.model.arithmetic import Vector


@dataclass(frozen=True, slots=True, eq=False)
class Parameters:
    """The paper's inputs. Rates and holding costs are per year; back-order costs are per unit and year."""

    production_rate: float  # P
    setup_time: float  # s_t
    setup_cost: float  # S_2
    holding_cost: float  # H_2
    manufacturer_back_order_cost: float  # B_1
    manufacturer_lost_sale_cost: float  # L_1
    retailer_back_order_cost: float  # B_2
    retailer_lost_sale_cost: float  # L_2
    recovery_cycles: int  # K
    units_per_product: Vector  # N_i
    material_holding_costs: Vector  # H_1i
    material_ordering_costs: Vector  # S_1i
    retailer_demands: Vector  # D_j
    retailer_holding_costs: Vector  # H_3j
    retailer_ordering_costs: Vector  # S_3j


class IdealPlan:
    """The cheapest undisturbed cycle, and the sums over materials and retailers that the cost terms need.

    Supply and deliveries are always proportional to the lot, so with these sums the cost of a plan takes the same
    time for any number of materials and retailers.
    """

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        rate = parameters.production_rate
        self._holding_by_material: list[float] = (
            parameters.units_per_product * parameters.material_holding_costs
        ).tolist()

        self.demand = demand = math.fsum(parameters.retailer_demands)
        """D, units a year."""
        self.retailer_shares: Vector = np.divide(parameters.retailer_demands, demand)
        """D_j / D: each retailer's part of a lot, as in equation (10)."""
        self.material_holding_rate = math.fsum(self._holding_by_material)
        """Sum of N_i * H_1i: a year's cost of holding the materials for one product."""
        self.retailer_holding_rate = math.fsum(self.retailer_shares * parameters.retailer_holding_costs)
        """Sum of D_j * H_3j / D: a year's cost of holding one product at the average retailer."""
        self.material_ordering_cost = math.fsum(parameters.material_ordering_costs)
        self.retailer_ordering_cost = math.fsum(parameters.retailer_ordering_costs)

        fixed = self.material_ordering_cost + parameters.setup_cost + self.retailer_ordering_cost
        holding = demand / rate * (self.material_holding_rate + parameters.holding_cost) + self.retailer_holding_rate
        self.lot_size = lot = math.sqrt(2 * demand * fixed / holding) if holding else math.inf
        """Q: equation (8)."""
        self.cycle_time = lot / demand
        """Q / D, years."""
        self.idle_time = lot / demand - lot / rate - parameters.setup_time
        """T_idle, years a cycle."""
        self.annual_cost = math.sqrt(2 * demand * fixed * holding)
        """Equation (7) at Q."""

    def waiting_rate(self, disrupted: Collection[int]) -> float:
        """A year's cost of holding, for one product, the materials that arrived and wait for the `disrupted` ones."""
        rates = self._holding_by_material.copy()
        for index in disrupted:
            rates[index] = 0.0
        return math.fsum(rates)
