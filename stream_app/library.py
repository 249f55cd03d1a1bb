"""The functions for notebooks and scripts. None needs a server."""

from collections.abc import Iterable, Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

from stream_app.adapters.files.chain_file import read_paper_chain
from stream_app.errors import Rejected
from stream_app.limits import MAX_OUTAGE_DAYS
from stream_app.messages.chain import Chain, parse_chain
from stream_app.messages.decode import parse_event
from stream_app.messages.fields import Policy
from stream_app.messages.plan import Plan
from stream_app.model.arithmetic import DAYS_PER_YEAR
from stream_app.planner.decide import decide, initial_state


def load_chain(source: str | Path | Mapping[str, Any]) -> Chain:
    """A chain from a YAML, JSON or TOML file, or from a dictionary of the same shape."""
    return parse_chain(dict(source)) if isinstance(source, Mapping) else read_paper_chain(source)


def paper_chain() -> Chain:
    """The example of the paper's section 5.1."""
    return Chain.model_validate_json((files("stream_app") / "data" / "paper-chain.json").read_bytes())


def plan_outage(chain: Chain, material: str, days: float, *, policy: Policy | None = None) -> Plan:
    """The recovery plan for an outage of `material` that holds up the chain's first lot for `days`."""
    try:
        [plan] = plan_outages(chain, [{"material": material, "duration_years": days / DAYS_PER_YEAR}], policy=policy)
    except Rejected as rejection:
        if rejection.field != "duration_years":
            raise
        raise Rejected(
            rejection.code, f"days is {days:g}. It must lie between 0 and {MAX_OUTAGE_DAYS:,}.", "days"
        ) from None
    return plan


def plan_outages(chain: Chain, events: Iterable[Mapping[str, Any]], *, policy: Policy | None = None) -> list[Plan]:
    """The plans that the service would publish for outage events of either form, which need no ids here."""
    state = initial_state(chain.with_policy(policy) if policy else chain)
    plans: list[Plan] = []
    for number, fields in enumerate(events, 1):
        state, issued = decide(state, parse_event({"event_id": f"e-{number}", **fields, "chain_id": chain.chain_id}))
        plans += map(Plan.model_validate_json, issued)
    return plans
