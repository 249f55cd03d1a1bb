"""The functions for notebooks and scripts. None needs a server."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from importlib.resources import files
from itertools import count
from pathlib import Path
from typing import Any, TypeVar, overload

from stream_app.adapters.files.chain_file import parse_definition, read_chain
from stream_app.adapters.files.order_sheets import current_orders
from stream_app.errors import Rejected, ReplanError
from stream_app.limits import MAX_OUTAGE_DAYS
from stream_app.messages.chain import Chain
from stream_app.messages.decode import parse_event
from stream_app.messages.events import Definition, Event, announcing
from stream_app.messages.fields import Policy
from stream_app.messages.network import Network
from stream_app.messages.network_plan import NetworkPlan
from stream_app.messages.plan import Plan
from stream_app.model.arithmetic import DAYS_PER_YEAR
from stream_app.planner.decide import decide, initial_state
from stream_app.planner.networks import views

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
    """The plans that the service would publish for outages and a network's updates, which need no ids here.

    A network's first plan is the one with no outage, and its last is the one that holds after all the events.
    """
    if not isinstance(chain, Network):
        return [
            Plan.model_validate_json(plan) for plan in _plans(chain.with_policy(policy) if policy else chain, events)
        ]
    if policy is not None:
        raise ReplanError("policy works only on a chain of the paper's kind. A network always gets its cheapest plan.")
    return [NetworkPlan.model_validate_json(plan) for plan in _plans(chain, events)]


class NetworkPlanner:
    """A network that is kept in step with its events, as the service would keep it. They need no ids here."""

    def __init__(self, network: Network) -> None:
        if not isinstance(network, Network):
            raise ReplanError("NetworkPlanner works only on a network. Give a chain's events to plan_outages.")
        self._chain_id, self._state, self._numbers = network.chain_id, initial_state(network), count(1)

    def apply(self, event: Mapping[str, Any]) -> NetworkPlan:
        """An outage or any other event. Returns the plan that holds afterwards, or raises `Rejected`."""
        self._state = decide(self._state, _event(self._chain_id, next(self._numbers), event)).state
        return self.plan

    def update(self, as_of: str | date, **lists: Any) -> NetworkPlan:
        """`lists` are those of an update: items, sources, lines, demands, open_orders and remove."""
        return self.apply({"type": "update", "as_of": as_of, **lists})

    @property
    def plan(self) -> NetworkPlan:
        return NetworkPlan.model_validate_json(views.current_plan(self._state))

    @property
    def network(self) -> Network:
        """As it stands after all updates."""
        return views.definition(self._state)

    @property
    def orders(self) -> list[dict[str, Any]]:
        """The proposed orders, by date. To place one, pass its row among `open_orders`."""
        return [order._asdict() for order in current_orders(self._state)]


def _plans(definition: Definition, events: Events) -> Iterator[bytes]:
    state, plans = decide(None, announcing(definition, f"chain:{definition.chain_id}"))
    yield from plans
    for number, fields in enumerate(events, 1):
        state, plans = decide(state, _event(definition.chain_id, number, fields))
        yield from plans


def _event(chain_id: str, number: int, fields: Mapping[str, Any]) -> Event:
    return parse_event({"event_id": f"e-{number}", **fields, "chain_id": chain_id})
