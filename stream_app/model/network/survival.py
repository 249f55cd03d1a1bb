"""Whether any plan can keep a plan's deliveries under tighter limits, and which extra stock would let one.

Costs play no part. The deliveries are fixed, since a plan that delivers sooner or more could hold the goods back.
Most questions are settled by a plan that is already known. The others are solved for a *scope*: the items that run
short, and all that is made from them. Whatever else they need is taken to be at hand, so a scope that has no plan
proves that the network has none. If its plan does run something else short, that joins the scope.

What is bought, with no inputs and no line, can always be rounded up to a lot, so only its capacity is rounded down.
Lots and set-up times of what is made take a search, which is only done where they are few.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats, Indices, Mask, ever
from stream_app.model.network.balances import Balances
from stream_app.model.network.builder import Builder
from stream_app.model.network.graphs import reachable
from stream_app.model.network.lot_sizes import largest_orders, most_of_use, smallest
from stream_app.model.network.programme import Programme
from stream_app.model.network.search import NO_SETUP, OrdersInLots, search_lots, with_lots_fixed
from stream_app.model.network.solver import Infeasible, LinearProblem, NotSolved, solve
from stream_app.model.network.structure import Limits, Structure
from stream_app.model.network.tolerances import survival_slack

_TIE = 1e-4
_DEAREST = 1e9
_MOST_LOTS_SEARCHED = 300
"""Sources that make in lots, times the periods that can change."""
_TOP_TIMES_SMALLEST = 11
_NODES = 200


class _Verdict(NamedTuple):
    orders: Floats | None
    """None if no plan keeps the deliveries."""
    scope: Mask


class Survival:
    """Trouble starts in the period `first`, without warning. Orders before it stand.

    The methods raise `NotSolved`.
    """

    def __init__(self, programme: Programme, usual: Balances, first: int) -> None:
        network = self._network = programme.network
        self._programme, self._planned, self._first = programme, usual.flows, first
        self._is_bought = ~network.takes_something
        self._slack = survival_slack(network.items.stock + usual.inflow.sum(axis=1))
        self._prices = _prices(network)
        made_in_lots = ((smallest(network.sources) > 0) | (network.sources.setup_hours > 0)) & ~self._is_bought
        self.ignores_lots = np.count_nonzero(made_in_lots) * (network.periods - first) > _MOST_LOTS_SEARCHED
        """Whether what is made may be made in any quantity, which can only flatter the answers."""
        self._keeps_lots = made_in_lots & (not self.ignores_lots)
        self._known = [usual.flows.orders]
        # The plan that makes as little and as late as it can asks the least of every supplier.
        if (leanest := self._lean_orders(usual.limits, np.ones(len(self._slack), bool))) is not None:
            self._known.append(leanest)

    def is_evident(self, limits: Limits) -> bool:
        """Whether a known plan keeps the deliveries. This solves nothing, and a no proves nothing."""
        return any(not self._short_items(limits, orders).any() for orders in reversed(self._known))

    def is_possible(self, limits: Limits) -> bool:
        return self._verdict(limits).orders is not None

    def bridging_stock(self, limits: Limits) -> Floats:
        """By item, the extra stock of least holding cost that keeps the deliveries. The goods sold would always do."""
        extra = np.zeros(len(self._slack))
        if self.is_evident(limits):
            return extra
        scope = self._with_products(self._short_items(limits, self._known[-1]))
        while True:
            extra[scope] = self._cheapest_stock(limits, scope)
            verdict = self._verdict(self._with_stock(limits, extra))
            if verdict.orders is not None or not (verdict.scope & ~scope).any():
                return np.where(extra > self._slack, extra, 0)
            scope |= verdict.scope

    def _verdict(self, limits: Limits) -> _Verdict:
        scope, orders = np.zeros(len(self._slack), bool), self._known[-1]
        while (short := self._short_items(limits, orders) & ~scope).any():
            scope = self._with_products(scope | short)
            if (found := self._lean_orders(limits, scope)) is None:
                return _Verdict(None, scope)
            orders = found
        return _Verdict(orders, scope)

    def _short_items(self, limits: Limits, orders: Floats) -> Mask:
        """What runs out or cannot be made under `orders`, although all is bought that can be bought."""
        network, most = self._network, self._most(limits)
        orders = np.where(self._is_bought[:, None], most, orders)
        balances = Balances(network, limits, self._planned._replace(orders=orders))
        is_stopped = ever(orders > most + survival_slack(most))
        overbooked = ever(balances.hours > limits.hours + survival_slack(limits.hours))
        short = ever(balances.balance < -2 * self._slack[:, None])
        short[network.sources.item[is_stopped | (network.sources.hours @ overbooked > 0)]] = True
        return short

    def _most(self, limits: Limits) -> Floats:
        """Sources by periods: the largest order that can start."""
        network, planned = self._network, self._planned.orders
        most = largest_orders(network, limits.capacity)
        most[:, : self._first] = planned[:, : self._first]
        return most

    def _with_products(self, items: Mask) -> Mask:
        with_lines = np.pad(items, (0, self._network.line_count))
        return reachable(self._network.feeds, with_lines)[: len(items)]

    def _with_stock(self, limits: Limits, extra: Floats) -> Limits:
        receipts = limits.receipts.copy()
        receipts[:, 0] += extra
        return limits._replace(receipts=receipts)

    def _lean_orders(self, limits: Limits, scope: Mask) -> Floats | None:
        problem, sources = self._problem(self._with_stock(limits, self._slack), scope)
        earliness = np.outer(~self._is_bought[sources], np.arange(self._network.periods, 0, -1))
        problem.cost[: earliness.size] = earliness.ravel()
        try:
            values = solve(problem, may_be_infeasible=True).values
        except Infeasible:
            return None
        try:
            values = self._in_lots(problem, sources, values, close_enough=np.inf)
        except NotSolved:  # A search that gives up counts as a no, which is the safe side.
            return None
        orders = self._known[-1].copy()
        orders[sources] = values[: earliness.size].reshape(earliness.shape)
        return orders

    def _cheapest_stock(self, limits: Limits, scope: Mask) -> Floats:
        problem, sources = self._problem(limits, scope)
        builder = Builder(problem)
        extra = builder.columns(self._prices[scope], upper=np.where(self._network.is_release[scope], 0, np.inf))
        builder.add(np.arange(len(extra)) * self._network.periods, extra, -1)
        with_stock = builder.problem()
        return self._in_lots(with_stock, sources, solve(with_stock).values, close_enough=0)[extra]

    def _in_lots(self, problem: LinearProblem, sources: Indices, relaxed: Floats, close_enough: float) -> Floats:
        network = self._network
        [orders] = np.nonzero(np.outer(self._keeps_lots[sources], np.arange(network.periods) >= self._first).ravel())
        if not orders.size:
            return relaxed
        source = sources[orders // network.periods]
        least = smallest(network.sources)[source]
        top, setup = _TOP_TIMES_SMALLEST * least, np.full(len(orders), NO_SETUP)
        if (has_setup := network.sources.setup_hours[source] > 0).any():
            setup[has_setup] = orders[has_setup] + len(sources) * network.periods
            top[has_setup] = np.minimum(problem.upper[orders], most_of_use(network, self._planned.orders)[source])[
                has_setup
            ]
        lots = OrdersInLots(orders, 0 * least, least, network.sources.multiple[source], top, setup, 0 * least)
        found = search_lots(problem, lots, None, close_enough, _NODES)
        # The search uses up its tolerance, and would ask for 9.999999 units where 10 are needed.
        with suppress(NotSolved):
            return solve(with_lots_fixed(problem, lots, found.quantities)).values
        return found.values

    def _problem(self, limits: Limits, scope: Mask) -> tuple[LinearProblem, Indices]:
        """With no costs. Its first rows are stock.

        Its first columns are the orders of the returned sources, and then their set-ups, if any source has such.
        """
        network, columns, rows = self._network, self._programme.columns, self._programme.rows
        [sources] = np.nonzero(scope[network.sources.item])
        lines = np.unique(network.sources.hours[sources].indices)
        # With no safety stock to keep, the surplus is the whole stock.
        by_source = [columns[name][sources] for name in ("orders", "setups") if name in columns]
        chosen = np.concatenate([*by_source, columns["surplus"][scope], columns["idle_hours"][lines]])
        lower, upper = np.zeros(chosen.shape), np.full(chosen.shape, np.inf)
        upper[: len(sources)] = self._most(limits)[sources]
        lower[: len(sources), : self._first] = upper[: len(sources), : self._first]
        if "setups" in columns:
            setups = slice(len(sources), 2 * len(sources))
            lower[setups], upper[setups] = lower[: len(sources)] > 0, 1
        inflow = limits.receipts - network.serves @ self._planned.deliveries
        inflow[:, 0] += network.items.stock
        nodes = np.concatenate([rows["stock"][scope], rows["hours"][lines]])
        problem = LinearProblem(
            self._programme.matrix[:, chosen.ravel()][nodes.ravel()],
            cost=np.zeros(chosen.size),
            lower=lower.ravel(),
            upper=upper.ravel(),
            totals=np.concatenate([inflow[scope], limits.hours[lines]]).ravel(),
        )
        return problem, sources


def _prices(network: Structure) -> Floats:
    """By item, its holding cost in the solver's unit. Ties go to what is worth less, and has had less done to it."""
    holding, value = network.items.holding_cost, network.items.value
    steps = np.maximum(network.bill.dearest(np.ones(len(network.sources.item))), 1)
    unit = max(holding[holding > 0].min(), holding.max() / _DEAREST) if holding.any() else 1.0
    prices: Floats = holding / unit + _TIE * (1 + value / (value.max() or 1) + 0.1 * steps / steps.max())
    return prices
