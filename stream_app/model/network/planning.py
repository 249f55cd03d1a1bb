"""The first plan of a network, and each plan after a change of its limits. Both raise `NotSolved`."""

from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats, Mask, ever
from stream_app.model.network.balances import Balances
from stream_app.model.network.hints import NO_HINT, Hint
from stream_app.model.network.open_work import with_room_for_late_work
from stream_app.model.network.past import with_the_past_kept
from stream_app.model.network.programme import Inputs, Programme
from stream_app.model.network.reach import optimum
from stream_app.model.network.rounding import round_to_lots
from stream_app.model.network.structure import Flows, Limits
from stream_app.model.network.subproblem import Start
from stream_app.model.network.tolerances import WORTH_A_CHANGE, exceeds


class Plan(NamedTuple):
    flows: Flows
    intended: Flows
    """Each period as it was planned while it was open. `flows` is less where a late report made that impossible."""
    open_from: int
    hint: Hint
    gaps: Floats
    """For each connected part, the most by which minimums and multiples may have left it above the best plan."""


class _Task(NamedTuple):
    """Why a plan is solved again."""

    nodes: Mask
    """Those for which the hint no longer proves the plan optimal."""
    is_broken: Mask
    """By connected part: whether the plan cannot be carried out any more."""
    starts_anew: Mask
    """By connected part: whether it goes on from other stock, or sooner."""
    is_widened: bool


class _Candidate(NamedTuple):
    balances: Balances
    hint: Hint
    gaps: Floats
    gain: Floats
    """By connected part, in the solver's unit."""
    is_better: Mask


def first_plan(programme: Programme, limits: Limits) -> Plan:
    start = Start(programme, programme.inputs(limits), np.zeros(programme.matrix.shape[1]), 0, NO_HINT)
    relaxed = optimum(start, np.ones(len(programme.network.parts.nodes), bool))
    flows, gaps, _ = round_to_lots(start, relaxed, limits)
    plan = _with_room_for_late_work(programme, Plan(flows, flows, 0, relaxed.hint, gaps), limits)
    return plan._replace(intended=plan.flows)


def replan(programme: Programme, plan: Plan, before: Limits, after: Limits, open_from: int) -> Plan:
    """Keep the past, choose what to solve, solve it, and accept the result where there is a reason to."""
    network = programme.network
    kept = Balances(network, after, with_the_past_kept(network, plan.flows, plan.intended, before, after, open_from))
    plan = _with_room_for_late_work(programme, _revised(programme, plan, before, kept, open_from), after)
    is_open = np.arange(network.periods) >= open_from
    return plan._replace(intended=Flows(*map(np.where, [is_open] * 3, plan.flows, plan.intended)))


def _revised(programme: Programme, plan: Plan, before: Limits, kept: Balances, open_from: int) -> Plan:
    network, after = programme.network, kept.limits
    start = Start(programme, programme.inputs(after), programme.values(kept), open_from, plan.hint)
    task = _choose(start, kept, plan, programme.inputs(before))
    plan = plan._replace(flows=kept.flows, open_from=open_from)
    if open_from < network.periods and task.nodes.any():
        plan = _accept(programme, plan, task, _solve(start, task, after), before)
    return plan


def _with_room_for_late_work(programme: Programme, plan: Plan, limits: Limits) -> Plan:
    """Open work goes before new orders, so it stays where it is when they make room."""
    network = programme.network
    if (tighter := with_room_for_late_work(network, limits, plan.flows.orders, plan.open_from)) is None:
        return plan
    return _revised(programme, plan, limits, Balances(network, tighter, plan.flows), plan.open_from)


def _choose(start: Start, kept: Balances, plan: Plan, before: Inputs) -> _Task:
    """A plan that still fits tighter limits is still the best, unless it starts anew."""
    programme, after = start.programme, start.inputs
    network, parts = programme.network, programme.network.parts
    rows = ever(after.totals != before.totals)
    touched = programme.nodes_with(ever((after.upper != before.upper) | (after.cost != before.cost)), rows)
    has_more = ever(exceeds(after.totals.cumsum(axis=1), before.totals.cumsum(axis=1)))
    widened = programme.nodes_with(ever(after.upper > before.upper), has_more)

    moved = _nodes_moved(kept, plan.flows) | (start.open_from < plan.open_from) | (not start.hint.fits(programme))
    moved[: len(parts.items)] |= rows[: len(parts.items)]
    is_broken, starts_anew = _is_impossible(kept) & parts.of_nodes(touched | moved), parts.of_nodes(moved)
    has_reason = is_broken | starts_anew | parts.of_nodes(widened)
    # A plan in lots is not the one that the hint stands for.
    in_lots = parts.holding(parts.sources, network.sources.in_lots[:, None])
    nodes = (touched | moved | in_lots[parts.nodes]) & has_reason[parts.nodes]
    return _Task(nodes, is_broken, starts_anew, bool(widened.any()))


def _solve(start: Start, task: _Task, limits: Limits) -> _Candidate:
    network, relaxed = start.programme.network, optimum(start, task.nodes, widened=task.is_widened)
    flows, gaps, worth = round_to_lots(start, relaxed, limits)
    best, subproblem = Balances(network, limits, flows), relaxed.subproblem
    changes = relaxed.changes if worth is None else subproblem.changes_to(best)
    gain, moved = subproblem.gains(changes)
    benefit = gain if worth is None else subproblem.gains(changes, subproblem.cost_with_leftovers(worth))[0]
    for_customers, _ = subproblem.gains(changes * subproblem.is_one_of("lost", "waiting"))
    is_better = np.maximum(benefit, for_customers * (relaxed.forgone > 0)) > WORTH_A_CHANGE * moved
    return _Candidate(best, relaxed.hint, gaps, gain, is_better)


def _accept(programme: Programme, plan: Plan, task: _Task, candidate: _Candidate, before: Limits) -> Plan:
    network, is_better, gaps = programme.network, candidate.is_better, candidate.gaps
    if network.sources.in_lots.any():
        # A search may come upon a better plan that was open to it before. That is no reason to change orders.
        is_better = is_better & (task.starts_anew | _is_impossible(Balances(network, before, candidate.balances.flows)))
        gaps = np.maximum(gaps + np.where(task.is_broken | is_better, 0, candidate.gain / programme.cost_scale), 0)
    return plan._replace(
        flows=network.parts.choose((task.is_broken | is_better)[:, None], candidate.balances.flows, plan.flows),
        hint=candidate.hint,
        gaps=np.where(network.parts.of_nodes(task.nodes), gaps, plan.gaps),
    )


def _nodes_moved(kept: Balances, planned: Flows) -> Mask:
    """Those that a change of the past takes from, or yields to."""
    effects, (orders, deliveries, lost) = kept.network.effects, map(ever, map(np.not_equal, kept.flows, planned))
    return np.asarray(effects.takes @ np.concatenate([orders, deliveries | lost]) + effects.yields @ orders > 0)


def _is_impossible(balances: Balances) -> Mask:
    network, parts = balances.network, balances.network.parts
    return (
        parts.holding(parts.sources, exceeds(balances.flows.orders, balances.limits.capacity))
        | parts.holding(parts.lines, exceeds(balances.hours, balances.limits.hours))
        | parts.holding(parts.items, balances.balance < 0)
        | parts.holding(parts.demands, (balances.unmet < 0) | exceeds(balances.unmet, network.may_wait))
    )
