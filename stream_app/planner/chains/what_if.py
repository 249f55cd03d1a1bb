"""Plans an imagined outage on top of a chain's state, under both policies."""

from typing import Any

from msgspec.structs import replace
from pydantic import BaseModel, Field

from stream_app.errors import Rejected
from stream_app.messages.chain import Chain
from stream_app.messages.decode import parse_event
from stream_app.messages.fields import Policy
from stream_app.messages.plan import Plan
from stream_app.planner.chains.history import ChainState
from stream_app.planner.decide import decide
from stream_app.planner.seen import SeenEvents


class WhatIf(BaseModel):
    """The plans that the outage would lead to. An outage among others can lead to several."""

    chain_id: str
    based_on_version: int = Field(description="The chain's plan version, which stays as it is.")
    paper: list[Plan]
    optimal: list[Plan]


def what_if(state: ChainState, outage: dict[str, Any]) -> WhatIf:
    """`outage` holds the fields of an outage event, which needs no ids here. Raises `Rejected`."""
    chain = Chain.model_validate_json(state.definition)
    if outage.get("type") not in (None, "outage"):
        raise Rejected("invalid_field", "type must be 'outage'. A what-if imagines an outage.", "type")
    event = parse_event({**outage, "event_id": outage.get("event_id") or "what-if", "chain_id": chain.chain_id})

    def plans_under(policy: Policy) -> list[Plan]:
        imagined = replace(state, definition=chain.with_policy(policy).model_dump_json().encode(), seen=SeenEvents())
        return [Plan.model_validate_json(plan) for plan in decide(imagined, event).plans]

    return WhatIf(
        chain_id=chain.chain_id,
        based_on_version=state.version,
        paper=plans_under("paper"),
        optimal=plans_under("optimal"),
    )
