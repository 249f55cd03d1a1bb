"""When the goods of open orders are really needed, and what it would save to have them then."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats, Indices, Mask, ever
from stream_app.model.network.balances import Balances
from stream_app.model.network.graphs import reachable
from stream_app.model.network.planning import Plan
from stream_app.model.network.programme import Programme
from stream_app.model.network.reach import optimum
from stream_app.model.network.structure import Limits
from stream_app.model.network.subproblem import Start
from stream_app.model.network.tolerances import solver_noise

_SCARCE = 1.01
"""An item is, if a unit is worth so many times its cost."""


class Receipts(NamedTuple):
    """One entry for each open order, the earliest first."""

    source: Indices
    period: Indices
    quantity: Floats
    trifle: Floats
    """The most that it is not worth troubling anybody for."""
    is_as_proposed: Mask
    """Whether a plan chose its date, and it has not started. Had there been room sooner, the plan would use that."""

    def only(self, chosen: Indices) -> "Receipts":
        return Receipts(*(column[chosen] for column in self))  # type: ignore[arg-type]


class Move(NamedTuple):
    receipt: int
    period: int
    """The number of periods if the goods are not needed at all."""
    saving: float


class Rescheduling:
    def __init__(self, programme: Programme, balances: Balances, plan: Plan) -> None:
        self._programme, self._balances, self._plan = programme, balances, plan
        self._network = network = balances.network
        self._first, self._noise = plan.open_from, solver_noise(network.items.stock + balances.inflow.sum(axis=1))
        self._surplus = np.maximum(balances.stock - network.items.safety_stock[:, None], 0)

    def sooner(self, receipts: Receipts) -> list[Move]:
        """Solves the network once more, with every order at hand that might help. Raises `NotSolved`.

        What that saves is exact for a single order. Several share it, by what their goods are worth in the plan.
        """
        network, first, worth = self._network, self._first, self._worth()
        bought_again = self._bought_again(receipts, worth)
        may_help = self._may_help(receipts, worth) | (bought_again > receipts.trifle)
        [at] = np.nonzero(may_help & (self._is_spare(receipts) | ~receipts.is_as_proposed))
        if not at.size:
            return []
        item, period, quantity = network.sources.item[receipts.source[at]], receipts.period[at], receipts.quantity[at]
        moved = np.zeros((len(worth), network.periods + 1))
        np.add.at(moved[:, first], item, quantity)
        np.add.at(moved, (item, period), -quantity)
        limits, nodes = self._balances.limits, np.bincount(item, minlength=len(network.parts.nodes)) > 0
        is_exact = (
            np.array_equal(nodes, self._plan.with_the_rest_of(network, nodes)) and self._plan.history.ahead.min() == 1
        )
        before = self._balances if is_exact else self._without_lots(limits, nodes)
        after = self._without_lots(limits._replace(receipts=limits.receipts + moved[:, :-1]), nodes)

        needed, drawn = self._first_use(after, moved[:, :-1].cumsum(axis=1), item, period, quantity)
        part, held_in_vain = network.parts.items[item], network.items.holding_cost[item] * quantity * (needed - first)
        costs = [self._programme.costs_by_part(plan) / self._programme.cost_scale for plan in (before, after)]
        saved = costs[0] - costs[1] + np.bincount(part, held_in_vain, network.parts.number)
        weight = drawn * (np.maximum(worth[item, needed] - worth[item, period], 0) + 1e-9)
        share = weight / np.maximum(np.bincount(part, weight)[part], 1e-300)
        saving = np.maximum(saved[part] * share, bought_again[at])
        served = _short_units(before) - _short_units(after) > solver_noise(_short_units(before))
        is_advised = (needed < period) & ((saving > receipts.trifle[at]) | (served[part] & (share > 0.01)))
        return [
            Move(*move) for move in zip(*(column[is_advised].tolist() for column in (at, needed, saving)), strict=True)
        ]

    def later(self, receipts: Receipts, has_demand_beyond: Mask, least_stock: Floats) -> list[Move]:
        """The latest orders go first. None goes to a period in which its source or line is full or out.

        `has_demand_beyond` says for each demand whether it goes on after the last period. `least_stock` is that of
        the worst scenario, as what is spare in one may be insurance against another.
        """
        network, periods = self._network, self._network.periods
        surplus = np.maximum(least_stock - network.items.safety_stock[:, None], 0)
        items, moves = network.sources.item[receipts.source], []
        is_spare = self._is_spare(receipts)
        if not is_spare.any():
            return []
        # A plan tapers off, so its last periods say nothing of what is needed then.
        onward = np.zeros(len(surplus))
        np.maximum.at(
            onward,
            network.sources.item,
            network.bill.longest_onward(network.sources.lead.astype(float)) - network.sources.lead,
        )
        goes_on = self._leading_to(network.serves @ has_demand_beyond > 0)
        for at in np.flatnonzero(is_spare)[::-1].tolist():
            source, period, quantity = receipts.source[at], receipts.period[at], receipts.quantity[at]
            item = items[at]
            stop = int(periods - onward[item] * goes_on[item])
            lasts = surplus[item, period:stop] >= quantity - self._noise[item]
            needed = period + (len(lasts) if lasts.all() else int(lasts.argmin()))
            takes = network.sources.inputs[[source]] @ network.items.holding_cost
            holding = quantity * (network.items.holding_cost[item] - takes[0])
            if needed == stop > period and (not goes_on[item] or stop - period >= periods / 2):
                needed, saving = periods, quantity * network.sources.unit_cost[source] + holding * (periods - period)
            else:
                needed = self._with_room(source, quantity, period, min(needed, periods - 1))
                saving = holding * (needed - period)
            if needed > period and saving > receipts.trifle[at]:
                surplus[item, period:needed] -= quantity
                moves.append(Move(at, int(needed), float(saving)))
        return moves

    def _worth(self) -> Floats:
        """Items by periods: the most that one more unit saves. After the last period, nothing."""
        programme, hint = self._programme, self._plan.hint
        prices = hint.prices[programme.rows["stock"]] if hint.fits(programme) else np.zeros_like(self._surplus)
        return np.pad(-prices / programme.cost_scale, ((0, 0), (0, 1)))

    def _may_help(self, receipts: Receipts, worth: Floats) -> Mask:
        """It can save no more than its prices say. Those often promise too much, so the plan must show a lack too."""
        balances, network, first = self._balances, self._network, self._first
        item, noise = network.sources.item[receipts.source], self._noise[:, None]
        is_low, is_empty = balances.shortfall > noise, balances.stock <= noise
        is_short = network.serves @ ever((balances.waiting + balances.flows.lost)[:, first:]) > 0
        is_ahead = np.arange(network.periods + 1) >= first

        def before(table: Floats | Mask) -> Floats:
            """For each order, the largest entry of its item from now until it arrives."""
            so_far = np.maximum.accumulate(np.where(is_ahead[:-1], table, -np.inf), axis=1)
            return np.asarray(np.where(receipts.period > first, so_far[item, receipts.period - 1], -np.inf))

        gain = (before(worth[:, :-1]) - worth[item, receipts.period]) * receipts.quantity
        is_lacking = (
            is_low | (self._new_arrivals > noise) | (is_empty & self._leading_to(ever(is_low[:, first:]))[:, None])
        )
        is_missed = is_empty & self._leading_to(is_short)[:, None]
        return np.asarray((before(is_lacking) > 0) & (gain > receipts.trifle) | (before(is_missed) > 0) & (gain > 0))

    def _is_spare(self, receipts: Receipts) -> Mask:
        """Whether all of it is left over in the period in which it comes."""
        items, surplus = self._network.sources.item[receipts.source], np.pad(self._surplus, ((0, 0), (0, 1)))
        return np.asarray(surplus[items, receipts.period] >= receipts.quantity - self._noise[items])

    def _bought_again(self, receipts: Receipts, worth: Floats) -> Floats:
        """Prices know nothing of lots. This is the cost of being left with those that bridge the wait for an order."""
        network, cost = self._network, np.zeros(len(receipts.source))
        items = network.sources.item[receipts.source]
        in_lots = network.yields @ network.sources.in_lots > 0
        for at in np.flatnonzero(in_lots[items] & self._is_spare(receipts)).tolist():
            item, period, replacement = items[at], receipts.period[at], network.cheapest_cost[items[at]]
            if worth[item, period:-2].max(initial=0) <= replacement * _SCARCE:  # Or it is kept for a lean time.
                spare = np.minimum(self._surplus[item, period:], self._new_arrivals[item, :period].sum())
                spare = np.minimum.accumulate(np.minimum(spare, receipts.quantity[at]))
                cost[at] = network.items.holding_cost[item] * spare.sum() + replacement * spare[-1]
        return cost

    @cached_property
    def _new_arrivals(self) -> Floats:
        """By item, of the orders that are still only proposed."""
        network = self._network
        is_open = np.outer(~network.is_open_work, np.arange(network.periods) >= self._first)
        return network.effects.yielded(self._plan.flows.orders * is_open)[: len(self._surplus)]

    def _without_lots(self, limits: Limits, nodes: Mask) -> Balances:
        programme, network, plan = self._programme, self._network, self._plan
        values = programme.values(Balances(network, limits, plan.flows))
        nodes = plan.with_the_rest_of(network, nodes)
        best = optimum(
            Start(programme, programme.inputs(limits), values, self._first, plan.history.done, plan.hint), nodes
        )
        return Balances(network, limits, best.subproblem.flows(best.changes))

    def _first_use(
        self, plan: Balances, early: Floats, items: Indices, periods: Indices, quantities: Floats
    ) -> tuple[Indices, Floats]:
        """For each order that came `early`: the period from which `plan` needs it, and how much of it."""
        lacking = np.minimum(plan.stock, self._network.items.safety_stock[:, None]) - (plan.stock - early)
        needed, drawn = periods.copy(), np.zeros(len(items))
        for at, (item, period, quantity) in enumerate(zip(items, periods, quantities, strict=True)):
            [when] = np.nonzero(lacking[item, self._first : period] > self._noise[item])
            if when.size:
                needed[at], drawn[at] = self._first + when[0], min(lacking[item, self._first : period].max(), quantity)
            lacking[item, :period] -= quantity
        return needed, drawn

    def _with_room(self, source: int, quantity: float, period: int, needed: int) -> int:
        """The last period up to `needed` in which the order could arrive."""
        network, balances = self._network, self._balances
        hours = network.sources.hours[[source]]
        fits = balances.limits.capacity[source] - balances.flows.orders[source] >= quantity
        taken = quantity * hours.data[:, None] + network.sources.setup_hours[source]
        fits &= ((balances.limits.hours - balances.hours)[hours.indices] >= taken).all(axis=0)
        starts = np.arange(period, needed + 1) - network.sources.lead[source]
        return period + int(np.flatnonzero((starts < self._first) | fits[np.maximum(starts, 0)]).max(initial=0))

    def _leading_to(self, items: Mask) -> Mask:
        return reachable(self._network.needs, np.pad(items, (0, self._network.line_count)))[: len(items)]


def _short_units(plan: Balances) -> Floats:
    """By connected part."""
    parts = plan.network.parts
    return np.bincount(parts.demands, (plan.waiting + plan.flows.lost).sum(axis=1), parts.number).astype(float)
