"""Writes a plan as JSON. The message is `messages.network_plan.NetworkPlan`."""

from collections.abc import Iterable
from itertools import compress
from typing import Any, NamedTuple

import msgspec
import numpy as np
import zstandard
from msgspec.structs import replace
from pydantic_core import to_json

from stream_app.errors import Rejected
from stream_app.limits import MAX_ACTIONS, MAX_ADVICE, MAX_NETWORK_PLAN_BYTES, MAX_SHORTAGES
from stream_app.messages.network_plan import Action, Arrival, NetworkCosts, NetworkPlan, Shortage
from stream_app.model.network.arrays import Floats
from stream_app.model.network.structure import Flows
from stream_app.planner.interface import Step
from stream_app.planner.networks.actions import Previous, find_actions
from stream_app.planner.networks.advice import advice_on_open_orders
from stream_app.planner.networks.coarse_periods import early_uses
from stream_app.planner.networks.memory import NetworkMemory, NetworkState, store_plan
from stream_app.planner.networks.prepared import PreparedNetwork
from stream_app.planner.networks.rounding import number, rounded
from stream_app.planner.networks.situation import Situation


class Occasion(NamedTuple):
    """What a plan says besides its numbers."""

    event_id: str
    outage_id: str | None
    explanation: str
    warnings: list[str]
    hedge: dict[str, Any]
    """The fields that only a hedged plan has."""


def listed_shortages(situation: Situation) -> list[Shortage]:
    return situation.shortages(MAX_SHORTAGES)


def issued(
    state: NetworkState,
    definition: bytes,
    memory: NetworkMemory,
    situation: Situation,
    previous: Previous,
    shortages: list[Shortage],
    occasion: Occasion,
) -> Step[NetworkMemory]:
    """The plan that follows `state`, and `memory` with that plan in it. Raises `Rejected`."""
    revision = state.revision + (definition != state.definition)
    advice = advice_on_open_orders(situation, MAX_ADVICE)
    actions = find_actions(situation, previous, advice, MAX_ACTIONS)
    message = _without_tables(revision, state.version + 1, situation, actions, shortages, occasion)
    has_changes = any(action.saving is None for action in actions[0])
    memory = replace(
        memory,
        plan=store_plan(situation.plan),
        outlook=situation.outlook,
        message=message,
        spread=situation.spread,
        advice=zstandard.compress(to_json(advice[0]), level=1) if advice[0] else b"",
        last_changes=b"" if has_changes else state.memory.last_changes or state.memory.message,
    )
    return Step(memory, [with_tables(message, situation.prepared, situation.plan.flows)], definition)


def _without_tables(
    revision: int,
    version: int,
    situation: Situation,
    listed: tuple[list[Action], int],
    shortages: list[Shortage],
    occasion: Occasion,
) -> bytes:
    network, balances = situation.prepared.network, situation.balances
    actions, left_out = listed
    if uses := early_uses(situation):
        warnings = [*occasion.warnings, "used_before_arrival"]
        occasion = occasion._replace(explanation=f"{occasion.explanation} {uses[0].text}", warnings=warnings)
    if situation.is_far_above_bound:
        occasion = occasion._replace(warnings=[*occasion.warnings, "far_above_bound"])
    terms = {name: number(by_period.sum()) for name, by_period in balances.costs._asdict().items()}
    return (
        NetworkPlan(
            plan_id=f"{network.chain_id}:{version}",
            chain_id=network.chain_id,
            chain_revision=revision,
            version=version,
            as_of=situation.prepared.periods.date(0),
            timezone=network.timezone,
            period_days=network.period_days,
            periods=network.periods,
            open_from=situation.plan.open_from,
            orders={},
            deliveries={},
            lost={},
            slipped_orders={
                network.open_orders[order].id: [
                    Arrival(arrives=situation.prepared.periods.moment(at), quantity=number(units))
                    for at, units in parts
                ]
                for order, parts in situation.late_orders.items()
            },
            costs=NetworkCosts(**terms, total=number(balances.costs.total)),
            extra_cost=number(round(situation.extra_cost, 9)),
            lower_bound=number(max(balances.costs.total - situation.plan.gaps.sum(), 0)),
            lost_units=number(balances.flows.lost.sum()),
            late_units=number(balances.late.sum()),
            shortages=shortages,
            shortages_left_out=len(situation.short_runs.row) - len(shortages),
            actions=actions,
            actions_left_out=left_out,
            event_id=occasion.event_id,
            outage_id=occasion.outage_id,
            explanation=occasion.explanation,
            warnings=occasion.warnings,
            **occasion.hedge,
        )
        .model_dump_json()
        .encode()
    )


def with_tables(message: bytes, prepared: PreparedNetwork, flows: Flows) -> bytes:
    """Raises `Rejected`."""
    fields: dict[str, Any] = msgspec.json.decode(message, type=dict[str, msgspec.Raw])
    fields["orders"] = _table(prepared.source_at, flows.orders[: len(prepared.source_at)])
    fields["deliveries"] = _table(prepared.demand_at, flows.deliveries)
    fields["lost"] = _table(prepared.demand_at, flows.lost)
    plan = msgspec.json.encode(fields)
    if len(plan) > MAX_NETWORK_PLAN_BYTES:
        reason = (
            f"The plan has {len(plan):,} bytes. The limit is {MAX_NETWORK_PLAN_BYTES:,}. Use fewer, longer periods."
        )
        raise Rejected("over_limit", reason)
    return plan


def _table(ids: Iterable[str], table: Floats) -> dict[str, list[float]]:
    table = rounded(table)
    is_used = np.count_nonzero(table, axis=1) > 0
    return dict(zip(compress(ids, is_used.tolist()), table[is_used].tolist(), strict=True))
