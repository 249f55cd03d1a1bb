"""The functions for notebooks and scripts. None needs a server."""

from collections.abc import Iterable, Iterator, Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeVar, overload

from stream_app.adapters.files.chain_file import parse_definition, read_chain
from stream_app.errors import Rejected, ReplanError
from stream_app.limits import MAX_OUTAGE_DAYS
from stream_app.messages.chain import Chain
from stream_app.messages.decode import parse_event
from stream_app.messages.events import Definition, announcing
from stream_app.messages.fields import Policy
from stream_app.messages.network import Network
from stream_app.messages.network_plan import NetworkPlan
from stream_app.messages.plan import Plan
from stream_app.model.arithmetic import DAYS_PER_YEAR
from stream_app.planner.decide import decide

FileOrFields = str | Path | Mapping[str, Any]
Events = Iterable[Mapping[str, Any]]
Kind = TypeVar("Kind", Chain, Network)


# A type checker cannot see into a file. `Chain | Any` keeps programs for chains checked, and lets others narrow it.
@overload
def load_chain(source: FileOrFields) -> Chain | Any: ...
@overload
def load_chain(source: FileOrFields, kind: type[Kind]) -> Kind: ...
def load_chain(source: FileOrFields, kind: type[Any] | None = None) -> Definition:
    """A `Chain` or a `Network`, from a file or from a dictionary of the same shape. With `kind`, it must be that."""
    definition = parse_definition(dict(source)) if isinstance(source, Mapping) else read_chain(source)
    if kind is not None and not isinstance(definition, kind):
        raise ReplanError(f"{definition.chain_id} is a {type(definition).__name__}, and not a {kind.__name__}.")
    return definition


def paper_chain() -> Chain:
    """The example of the paper's section 5.1."""
    return Chain.model_validate_json((files("stream_app") / "data" / "paper-chain.json").read_bytes())


def plan_outage(chain: Chain, material: str, days: float, *, policy: Policy | None = None) -> Plan:
    """The recovery plan for an outage of `material` that holds up the chain's first lot for `days`."""
    if not isinstance(chain, Chain):
        raise ReplanError("plan_outage works only on a chain of the paper's kind. Give plan_outages a dated outage.")
    try:
        [plan] = plan_outages(chain, [{"material": material, "duration_years": days / DAYS_PER_YEAR}], policy=policy)
    except Rejected as rejection:
        if rejection.field != "duration_years":
            raise
        raise Rejected(
            rejection.code, f"days is {days:g}. It must lie between 0 and {MAX_OUTAGE_DAYS:,}.", "days"
        ) from None
    return plan


@overload
def plan_outages(chain: Chain, events: Events, *, policy: Policy | None = None) -> list[Plan]: ...
@overload
def plan_outages(chain: Network, events: Events) -> list[NetworkPlan]: ...
def plan_outages(chain: Definition, events: Events, *, policy: Policy | None = None) -> list[Plan] | list[NetworkPlan]:
    """The plans that the service would publish for outage events, which need no ids here.

    A network's first plan is the one with no outage, and its last is the one that holds after all the events.
    """
    if not isinstance(chain, Network):
        return [
            Plan.model_validate_json(plan) for plan in _plans(chain.with_policy(policy) if policy else chain, events)
        ]
    if policy is not None:
        raise ReplanError("policy works only on a chain of the paper's kind. A network always gets its cheapest plan.")
    return [NetworkPlan.model_validate_json(plan) for plan in _plans(chain, events)]


def _plans(definition: Definition, events: Events) -> Iterator[bytes]:
    chain_id = definition.chain_id
    state, plans = decide(None, announcing(definition, f"chain:{chain_id}"))
    yield from plans
    for number, fields in enumerate(events, 1):
        state, plans = decide(state, parse_event({"event_id": f"e-{number}", **fields, "chain_id": chain_id}))
        yield from plans
