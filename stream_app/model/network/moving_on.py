"""The plan of a network that follows an earlier one. It starts from the earlier plan, and keeps orders steady."""

from functools import cached_property

import numpy as np

from stream_app.model.network.arrays import Floats, Mask, ever
from stream_app.model.network.balances import Balances
from stream_app.model.network.lineage import Lineage
from stream_app.model.network.lot_sizes import largest_orders, rounded_down
from stream_app.model.network.lots_in_reach import round_what_is_reached
from stream_app.model.network.past import Now, past_until
from stream_app.model.network.planning import Plan, with_room_for_late_work
from stream_app.model.network.programme import Programme
from stream_app.model.network.reach import optimum
from stream_app.model.network.rounding import Rounded, round_to_lots
from stream_app.model.network.structure import Limits
from stream_app.model.network.subproblem import Start
from stream_app.model.network.tolerances import exceeds, retyped, solver_noise

STEADY_PERIODS = 4
PRICE_OF_STEADINESS = 0.001
"""The share of its cost that a plan may give away to keep its orders."""


def moved_on(programme: Programme, limits: Limits, now: Now, lineage: Lineage) -> tuple[Plan, Mask]:
    """With the connected parts in which nothing new has happened. Raises `NotSolved`."""
    network, plan = programme.network, lineage.plan_in(programme, limits)
    planned = Balances(network, limits, plan.flows)
    as_planned = lineage.went_as_planned(planned)
    past = past_until(now, planned, plan.history, limits, ~as_planned)
    plan, limits = plan._replace(flows=past.balances.flows, history=past.history), past.balances.limits

    nodes = past.moved | plan.hedged[network.parts.nodes] | _changed_nodes(programme, planned.limits, plan, lineage)
    if nodes.any():
        values = programme.values(past.balances)
        start = Start(programme, programme.inputs(limits), values, now.period, plan.history.done, plan.hint)
        has_moved = lineage.overlap < network.periods
        plan = _Steadying(start, plan, nodes, past.balances, as_planned).result(has_moved=has_moved)
    plan = with_room_for_late_work(programme, plan._replace(hedged=plan.hedged & False), limits)
    return plan._replace(history=past.followed_by(plan.flows)), as_planned


def _changed_nodes(programme: Programme, limits: Limits, plan: Plan, lineage: Lineage) -> Mask:
    if not (lineage.has_the_same_rules(programme) and plan.hint.fits(programme)):
        return np.ones(len(programme.network.parts.nodes), bool)
    before, after = lineage.programme.inputs(lineage.balances.limits), programme.inputs(limits)
    costs_differ = before.cost / lineage.programme.cost_scale != after.cost / programme.cost_scale
    return programme.nodes_with(ever(costs_differ | (before.upper != after.upper)), ever(before.totals != after.totals))


class _Steadying:
    """Chooses for each connected part between the best plan, and those that hold on to the first periods of `kept`.

    Without lots, the best plan changes only what has to change, so it gives way only if nothing new has happened. With
    lots, any search comes upon another plan. Then the orders are held wherever that costs little, and if nothing new
    has happened, whatever it costs. No customer goes short for it.
    """

    def __init__(self, start: Start, plan: Plan, changed: Mask, kept: Balances, as_planned: Mask) -> None:
        self._start, self._kept, self._as_planned = start, kept, as_planned
        self._plan, self._changed = plan, changed
        self._programme, self._network, self._parts = start.programme, kept.network, kept.network.parts
        self._optimum = optimum(start, plan.with_the_rest_of(kept.network, changed))
        self._ideal = self._optimum.subproblem.balances(self._optimum.changes, kept.limits)
        """It ignores lots."""

    def result(self, *, has_moved: bool) -> Plan:
        plan, parts, in_lots, first = self._plan, self._parts, self._network.parts_in_lots, self._start.open_from
        undecided, flows, gaps = parts.of_nodes(self._optimum.subproblem.nodes), plan.flows, plan.gaps
        soon = min(first + STEADY_PERIODS, self._network.periods)
        # The end of a horizon has to give way as it moves, or each new period would be planned with no foresight.
        far = max(soon, (first + self._network.periods) // 2) if has_moved else self._network.periods
        for until in dict.fromkeys([far, soon]):
            is_worth_holding = self._as_planned & self._would_change(until) & (until == soon or not has_moved)
            if (trying := undecided & ~plan.hedged & (in_lots | is_worth_holding) & self._can_be_held(until)).any():
                held = self._held(until, trying)
                chosen = trying & self._as_planned & (until == self._network.periods)
                chosen |= self._is_good_enough(held, trying & ~chosen)
                flows, gaps = parts.choose(chosen[:, None], held.flows, flows), np.where(chosen, self._gaps(held), gaps)
                undecided &= ~chosen
        if undecided.any():
            flows = parts.choose(undecided[:, None], self._best.flows, flows)
            gaps = np.where(undecided, self._best.gaps, gaps)
        return plan._replace(flows=flows, hint=self._optimum.hint, gaps=gaps)

    @cached_property
    def _best(self) -> Rounded:
        return round_what_is_reached(self._start, self._optimum, self._kept.limits, self._changed, self._plan.gaps)

    def _would_change(self, until: int) -> Mask:
        kept, ideal = self._kept.flows.orders, self._ideal.flows.orders
        is_same = retyped(kept[:, :until], ideal[:, :until], kept.max(axis=1))
        return self._parts.holding(self._parts.sources, ~is_same)

    def _can_be_held(self, until: int) -> Mask:
        network, orders, span = self._network, self._kept.flows.orders, slice(self._start.open_from, until)
        allowed = np.minimum(rounded_down(network.sources, orders), largest_orders(network, self._kept.limits.capacity))
        is_refused = self._parts.holding(self._parts.sources, exceeds(orders, allowed)[:, span])
        return ~is_refused & ~self._kept.impossible_parts(slice(until))

    def _held(self, until: int, parts: Mask) -> Balances:
        if until == self._network.periods:
            return self._kept
        start = self._start._replace(open_from=until, done=np.zeros_like(self._start.done), hint=self._optimum.hint)
        rest = round_to_lots(start, optimum(start, parts[self._parts.nodes]), self._kept.limits)
        return Balances(self._network, self._kept.limits, rest.flows)

    def _is_good_enough(self, held: Balances, parts: Mask) -> Mask:
        at_any_price = self._as_planned & self._network.parts_in_lots
        if (at_any_price & self._serves_as_well(held, self._ideal))[parts].all():
            return parts
        best = Balances(self._network, self._kept.limits, self._best.flows)
        cost, least = map(self._programme.costs_by_part, (held, best))
        extra = cost - least
        if (worth := self._best.leftover_worth) is not None:  # The best may look dear only for what it leaves over.
            subproblem = self._optimum.subproblem
            changes = subproblem.changes_to(best) - subproblem.changes_to(held)
            extra = np.maximum(extra, subproblem.gains(changes, subproblem.cost_with_leftovers(worth))[0])
        return parts & self._serves_as_well(held, best) & (at_any_price | (extra <= least * PRICE_OF_STEADINESS))

    def _serves_as_well(self, one: Balances, other: Balances) -> Mask:
        """Where customers are short anyway, a trifle more does not count."""
        demands = self._network.demands
        short, anyway = (
            np.bincount(
                self._parts.demands,
                plan.flows.lost.sum(axis=1) * demands.lost_sale_cost
                + plan.waiting.sum(axis=1) * demands.back_order_cost,
                self._parts.number,
            )
            for plan in (one, other)
        )
        return np.asarray(short <= anyway * (1 + PRICE_OF_STEADINESS) + solver_noise(anyway.astype(float)))

    def _gaps(self, held: Balances) -> Floats:
        cost, least = map(self._programme.costs_by_part, (held, self._ideal))
        return np.asarray(np.maximum(cost - least + self._optimum.forgone, 0) / self._programme.cost_scale)
