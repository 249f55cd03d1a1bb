"""Runs a log under one policy, and measures what its subscribers would end up running."""

import math

from stream_app.errors import Rejected
from stream_app.messages.events import Event, NetworkEvent, with_policy
from stream_app.messages.fields import Policy
from stream_app.messages.plan import Plan
from stream_app.messages.update import UpdateEvent
from stream_app.model.chain.realised import Realised, RunSchedule
from stream_app.planner.chains.prepared import PreparedChain, prepare_chain
from stream_app.planner.chains.schedule import follow_plan
from stream_app.planner.ledger import Ledger, Outcome


class PolicyRun:
    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        self.networks: list[str] = []
        """Those in the log. They have no policy, so they are not planned."""
        self._ledger = Ledger()
        self._revisions: dict[str, list[tuple[PreparedChain, RunSchedule]]] = {}

    def apply(self, content: Event | Rejected) -> list[Outcome]:
        outcomes = self._apply_to_chains(with_policy(content, self.policy))
        for outcome in outcomes:
            if outcome.kind == "applied":
                self._follow(outcome)
        return outcomes

    def results(self) -> dict[str, Realised]:
        """By chain. A revision's cycles count until the next revision's schedule starts."""
        results = {}
        for chain_id, revisions in self._revisions.items():
            parts, until = [], math.inf
            for prepared, schedule in reversed(revisions):
                parts.append(schedule.realised((until - prepared.schedule_start) / prepared.cycle_length))
                until = min(until, prepared.schedule_start)
            results[chain_id] = Realised(*map(math.fsum, zip(*parts, strict=True)))
        return results

    def _apply_to_chains(self, content: Event | Rejected) -> list[Outcome]:
        ledger = self._ledger
        if isinstance(content, NetworkEvent) and content.chain_id not in ledger.states:
            if content.chain_id not in self.networks:
                self.networks.append(content.chain_id)
            ledger.suppliers[content.chain_id] = content.network.suppliers
        if isinstance(content, UpdateEvent) and content.chain_id in self.networks:
            added = {supplier for source in content.sources if (supplier := source.stated.get("supplier"))}
            ledger.suppliers[content.chain_id] = sorted({*ledger.suppliers[content.chain_id], *added})
        if isinstance(content, Rejected) or not (reached := ledger.reach(content)):
            return ledger.apply_or_reject(content)
        return [ledger.apply_to(chain_id, content) for chain_id in reached if chain_id not in self.networks]

    def _follow(self, outcome: Outcome) -> None:
        state = self._ledger.states[outcome.chain_id]
        revisions = self._revisions.setdefault(outcome.chain_id, [])
        if len(revisions) < state.revision:
            prepared = prepare_chain(state.definition)
            revisions.append((prepared, RunSchedule(prepared.ideal)))
        prepared, schedule = revisions[-1]
        for plan in map(Plan.model_validate_json, outcome.plans):
            follow_plan(prepared, schedule, plan)
