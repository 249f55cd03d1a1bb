"""The first plan of a network, and each plan after a change of its limits. Both raise `NotSolved`."""

from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats, Mask, ever
from stream_app.model.network.balances import Balances
from stream_app.model.network.hints import NO_HINT, Hint
from stream_app.model.network.lots_in_reach import round_what_is_reached
from stream_app.model.network.open_work import capacity_left
from stream_app.model.network.past import History, Now, past_until
from stream_app.model.network.programme import Programme
from stream_app.model.network.reach import optimum
from stream_app.model.network.rounding import round_to_lots
from stream_app.model.network.structure import Flows, Limits, Structure
from stream_app.model.network.subproblem import Start
from stream_app.model.network.tolerances import WORTH_A_CHANGE, exceeds

_ROUNDS_FOR_LATE_WORK = 10


class Plan(NamedTuple):
    flows: Flows
    history: History
    hint: Hint
    gaps: Floats
    """By connected part: the most by which lots and putting customers first may have left it above the cheapest."""
    hedged: Mask
    """By connected part: whether it allows for other limits than its own."""

    @property
    def open_from(self) -> int:
        return self.history.open_from

    def with_the_rest_of(self, network: Structure, nodes: Mask) -> Mask:
        """`nodes`, and all of each part in which lots, steadiness or a hedge make it another plan than the hint's."""
        is_other = network.parts.of_nodes(nodes) & (network.parts_in_lots | (self.gaps > 0) | self.hedged)
        return nodes | is_other[network.parts.nodes]


class _Change(NamedTuple):
    before: Limits
    after: Limits
    moved: Mask
    """The nodes whose past is not what the plan took it for."""


class _Task(NamedTuple):
    """Why a plan is solved again."""

    nodes: Mask
    """Those for which the hint no longer proves the plan optimal."""
    changed: Mask
    """Those among them whose own limits or past are new."""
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
    network, nothing = programme.network, np.zeros(programme.matrix.shape[1])
    start = Start(programme, programme.inputs(limits), nothing, 0, History.of(programme.flows(nothing)).done, NO_HINT)
    relaxed = optimum(start, np.ones(len(network.parts.nodes), bool))
    flows, gaps, _ = round_to_lots(start, relaxed, limits)
    plan = with_room_for_late_work(
        programme, Plan(flows, History.of(flows), relaxed.hint, gaps, np.zeros(len(gaps), bool)), limits
    )
    return plan._replace(history=History.of(plan.flows))


def replan(programme: Programme, plan: Plan, before: Limits, after: Limits, now: Now) -> Plan:
    """Keep the past, choose what to solve, solve it, and accept that where there is a reason to. No hedge stays."""
    past = past_until(now, Balances(programme.network, before, plan.flows), plan.history, after)
    plan = plan._replace(flows=past.balances.flows, history=past.history)
    moved = past.moved | plan.hedged[programme.network.parts.nodes]
    plan = _revised(programme, plan, past.balances, _Change(before, after, moved))._replace(hedged=plan.hedged & False)
    plan = with_room_for_late_work(programme, plan, past.balances.limits)
    return plan._replace(history=past.followed_by(plan.flows))


def _revised(programme: Programme, plan: Plan, kept: Balances, change: _Change) -> Plan:
    if not (task := _choose(programme, kept, change, plan)).nodes.any():
        return plan
    inputs, values = programme.inputs(kept.limits), programme.values(kept)
    start = Start(programme, inputs, values, plan.open_from, plan.history.done, plan.hint)
    return _accept(programme, plan, task, _solve(start, task, kept.limits, plan.gaps), change.before)


def with_room_for_late_work(programme: Programme, plan: Plan, limits: Limits) -> Plan:
    """Open work goes before new orders, so it mostly stays where it is when they make room."""
    network, before = programme.network, limits
    for _ in range(min(_ROUNDS_FOR_LATE_WORK, 2 * len(network.open_work))):
        left = capacity_left(network, limits, plan.flows.orders, plan.open_from, plan.history.done)
        if not exceeds(plan.flows.orders, left).any():
            break
        after = before._replace(capacity=np.minimum(before.capacity, left))
        change = _Change(before, after, np.zeros(len(network.parts.nodes), bool))
        plan, before = _revised(programme, plan, Balances(network, after, plan.flows), change), after
    return plan


def _choose(programme: Programme, kept: Balances, change: _Change, plan: Plan) -> _Task:
    """A plan that still fits tighter limits is still the best, unless it starts anew."""
    network, parts = programme.network, programme.network.parts
    before, after = programme.inputs(change.before), programme.inputs(change.after)
    rows = ever(after.totals != before.totals)
    touched = programme.nodes_with(ever(after.upper != before.upper), rows)
    has_more = ever(exceeds(after.totals[rows].cumsum(axis=1), before.totals[rows].cumsum(axis=1)))
    widened = programme.nodes_with(ever(after.upper > before.upper), np.flatnonzero(rows)[has_more])

    moved = change.moved | (not plan.hint.fits(programme))
    moved[: len(parts.items)] |= rows[: len(parts.items)]
    is_broken, starts_anew = kept.impossible_parts() & parts.of_nodes(touched | moved), parts.of_nodes(moved)
    has_reason = is_broken | starts_anew | parts.of_nodes(widened)
    nodes = plan.with_the_rest_of(network, touched | moved) & has_reason[parts.nodes]
    return _Task(nodes, (touched | moved) & nodes, is_broken, starts_anew, bool(widened.any()))


def _solve(start: Start, task: _Task, limits: Limits, gaps: Floats) -> _Candidate:
    network, relaxed = start.programme.network, optimum(start, task.nodes, widened=task.is_widened)
    flows, gaps, worth = round_what_is_reached(start, relaxed, limits, task.changed, gaps)
    best, subproblem = Balances(network, limits, flows), relaxed.subproblem
    changes = relaxed.changes if worth is None else subproblem.changes_to(best)
    gain, moved = subproblem.gains(changes)
    benefit = gain if worth is None else subproblem.gains(changes, subproblem.cost_with_leftovers(worth))[0]
    if relaxed.forgone.any():
        for_customers, _ = subproblem.gains(changes * subproblem.is_one_of("lost", "waiting"))
        benefit = np.maximum(benefit, for_customers * (relaxed.forgone > 0))
    is_better = benefit > WORTH_A_CHANGE * moved
    return _Candidate(best, relaxed.hint, gaps, gain, is_better)


def _accept(programme: Programme, plan: Plan, task: _Task, candidate: _Candidate, before: Limits) -> Plan:
    network, is_better, gaps = programme.network, candidate.is_better, candidate.gaps
    if network.sources.in_lots.any():
        # A search may come upon a better plan that was open to it before. That is no reason to change orders.
        is_better = is_better & (
            task.starts_anew | Balances(network, before, candidate.balances.flows).impossible_parts()
        )
        gaps = np.maximum(gaps + np.where(task.is_broken | is_better, 0, candidate.gain / programme.cost_scale), 0)
    return plan._replace(
        flows=network.parts.choose((task.is_broken | is_better)[:, None], candidate.balances.flows, plan.flows),
        hint=candidate.hint,
        gaps=np.where(network.parts.of_nodes(task.nodes), gaps, plan.gaps),
    )
