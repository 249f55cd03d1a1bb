"""The first plan of a network, and each plan after a change of its limits."""

from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats, Mask, ever
from stream_app.model.network.balances import Balances
from stream_app.model.network.past import carried_out
from stream_app.model.network.programme import Programme
from stream_app.model.network.reach import optimum
from stream_app.model.network.rounding import round_to_lots
from stream_app.model.network.solver import Basis, LinearProblem, solve
from stream_app.model.network.structure import Flows, Limits, Structure
from stream_app.model.network.tolerances import WORTH_A_CHANGE, exceeds


class Plan(NamedTuple):
    flows: Flows
    intended: Flows
    """Each period as it was planned while it was open. `flows` is less where a late report made that impossible."""
    open_from: int
    basis: Basis
    """Where the next solve starts."""
    prices: Floats
    """The shadow prices that belong to `basis`."""
    gaps: Floats
    """For each connected part, the most by which minimums and multiples may have left it above the best plan."""


def first_plan(programme: Programme, limits: Limits) -> Plan:
    """Raises `NotSolved`."""
    network, (_, upper, totals) = programme.network, map(np.ravel, programme.inputs(limits))
    solution = solve(LinearProblem(programme.matrix, programme.steering_cost, np.zeros(len(upper)), upper, totals))
    relaxed = Balances(network, limits, programme.flows(solution.values))
    flows, gaps = round_to_lots(programme, relaxed, np.ones(network.parts.number, bool), 0, solution.basis)
    return Plan(flows, flows, 0, solution.basis, solution.prices, gaps)


def replan(programme: Programme, plan: Plan, before: Limits, after: Limits, open_from: int) -> Plan:
    """Keep the past, and solve the rest for the connected parts that have a reason to change. Raises `NotSolved`."""
    network = programme.network
    is_open = np.arange(network.periods) >= open_from
    widened, tightened = _where_more(network, after, before), _where_more(network, before, after)
    kept = Balances(
        network, after, _with_the_past_kept(network, plan, after, widened[:, ~is_open], tightened[:, ~is_open])
    )

    is_broken = _is_impossible(kept) & ever(widened | tightened)
    # A plan that still fits tighter limits is still the best, unless it now starts from other stock or sooner.
    starts_anew = _differs(network, kept.flows, plan.flows) | (open_from < plan.open_from)
    starts_anew |= network.parts.holding(network.parts.items, after.receipts != before.receipts)
    flows, basis, prices, gaps = kept.flows, plan.basis, plan.prices, plan.gaps
    if is_open.any() and (chosen := is_broken | starts_anew | ever(widened)).any():
        changed = _nodes_changed(plan, before, kept, open_from) & chosen[network.parts.nodes]
        subproblem, changes, basis, prices = optimum(
            programme, kept, changed, open_from, basis, prices, widened=bool(widened.any())
        )
        relaxed = Balances(network, after, subproblem.flows(changes))
        best, new_gaps = round_to_lots(programme, relaxed, chosen, open_from, basis)

        in_lots = network.sources.in_lots.any()
        gain, moved = subproblem.gains(subproblem.changes_to(Balances(network, after, best)) if in_lots else changes)
        is_better = gain > WORTH_A_CHANGE * moved
        if in_lots:
            # A search may come upon a better plan that was open to it before. That is no reason to change orders.
            is_better &= starts_anew | _is_impossible(Balances(network, before, best))
        is_replaced = is_broken | is_better
        flows = network.parts.choose(is_replaced[:, None], best, flows)
        forgone = np.where(is_replaced | (not in_lots), 0, gain / programme.cost_scale)
        gaps = np.where(chosen, np.maximum(new_gaps + forgone, 0), gaps)
    intended = Flows(*(np.where(is_open, new, old) for new, old in zip(flows, plan.intended, strict=True)))
    return Plan(flows, intended, open_from, basis, prices, gaps)


def _with_the_past_kept(network: Structure, plan: Plan, limits: Limits, widened: Mask, tightened: Mask) -> Flows:
    """Bad news cuts the past as it stands. Good news can give back what bad news took, but no more than that."""
    [changed] = np.nonzero((widened | tightened).any(axis=0))
    if not changed.size:
        return plan.flows
    is_restored = np.zeros((len(widened), network.periods), bool)
    is_restored[:, : widened.shape[1]] = np.logical_or.accumulate(widened, axis=1)
    planned = network.parts.choose(is_restored, plan.intended, plan.flows)
    return carried_out(network, limits, planned, range(changed[0], widened.shape[1]))


def _nodes_changed(plan: Plan, before: Limits, kept: Balances, open_from: int) -> Mask:
    """The items and lines for which the stored basis no longer proves the plan optimal."""
    network, after, parts = kept.network, kept.limits, kept.network.parts
    if open_from < plan.open_from:
        return np.ones(len(parts.nodes), bool)
    cut = ever(kept.flows.orders != plan.flows.orders)
    sold = ever(kept.flows.deliveries != plan.flows.deliveries) | ever(kept.flows.lost != plan.flows.lost)
    touched = network.yields @ (cut | ever(after.capacity != before.capacity))
    touched += network.sources.inputs.T @ cut + network.serves @ sold
    items = (touched > 0) | ever(after.receipts != before.receipts)
    lines = ever(after.hours != before.hours) | (network.occupies @ cut > 0)
    # A plan in lots is not the one that the basis stands for.
    in_lots = parts.holding(parts.sources, network.sources.in_lots[:, None])
    return np.asarray(np.concatenate([items, lines]) | in_lots[parts.nodes])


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


def _is_impossible(balances: Balances) -> Mask:
    network, parts = balances.network, balances.network.parts
    return (
        parts.holding(parts.sources, exceeds(balances.flows.orders, balances.limits.capacity))
        | parts.holding(parts.lines, exceeds(balances.hours, balances.limits.hours))
        | parts.holding(parts.items, balances.balance < 0)
        | parts.holding(parts.demands, (balances.unmet < 0) | exceeds(balances.unmet, network.may_wait))
    )


def _differs(network: Structure, one: Flows, other: Flows) -> Mask:
    parts = network.parts
    return parts.holding(parts.sources, one.orders != other.orders) | parts.holding(
        parts.demands, (one.deliveries != other.deliveries) | (one.lost != other.lost)
    )
