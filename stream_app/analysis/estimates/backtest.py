"""Lives through a history's outages on a network, one at a time: trusting the estimates, hedging, and with hindsight.

Each is moved so that its first report comes as the network begins. News is heard at the start of each period.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import cycle
from typing import Any, NamedTuple

from msgspec.structs import replace

from stream_app.analysis.estimates.history import History, PastOutage
from stream_app.messages.decode import parse_event
from stream_app.messages.estimates import EstimateErrors
from stream_app.messages.events import encode_definition
from stream_app.messages.network import Network
from stream_app.planner.decide import decide, initial_state
from stream_app.planner.instants import to_datetime
from stream_app.planner.networks.memory import NetworkState, Outage
from stream_app.planner.networks.outages import sources_stopped
from stream_app.planner.networks.situation import prepared_for
from stream_app.planner.networks.views import periods_of, plan_without_tables

_NAMES = ("supplier", "material", "source_id", "line_id")


class Case(NamedTuple):
    outage: PastOutage
    subject: dict[str, Any]
    """The fields of an event that say what is out."""
    is_own: bool
    """Whether the history itself names that."""


class Costs(NamedTuple):
    """Against the plan with no outage."""

    trusting: float
    hedging: float
    hindsight: float


class Backtest:
    """Raises `Rejected`."""

    def __init__(self, network: Network, errors: EstimateErrors) -> None:
        self._network, self._errors = network, errors
        self._trusting = initial_state(network.model_copy(update={"estimate_errors": None}))
        self._periods = periods_of(self._trusting)

    def cases(self, history: History, at_most: int, suppliers: list[str]) -> list[Case]:
        """Evenly spread over the history. If it names nothing of the network, `suppliers` take its outages in turn."""
        horizon = self._periods.end - self._periods.as_of
        outages = [
            outage
            for outage in history.outages
            if outage.started_at - (first := outage.estimates[0].reported_at) < horizon / 2
            if (outage.end.ends_at or outage.end.reported_at if outage.end else history.known_until - horizon) > first
        ]
        own = [Case(outage, subject, True) for outage in outages if (subject := self._subject(outage))]
        chosen = own or [Case(outage, {}, False) for outage in outages]
        count = min(at_most, len(chosen))
        chosen = [chosen[number * len(chosen) // count] for number in range(count)]
        return (
            chosen
            if own
            else [case._replace(subject={"supplier": name}) for case, name in zip(chosen, cycle(suppliers))]
        )

    def costs(self, case: Case) -> Costs:
        periods, outage = self._periods, case.outage
        shift = periods.as_of - outage.estimates[0].reported_at
        true_end = periods.end if outage.end is None else (outage.end.ends_at or outage.end.reported_at) + shift
        stop = periods.first_from(true_end)
        start = min(max(outage.started_at + shift, periods.as_of), periods.start(stop))
        report = {"outage_id": "o", **case.subject, "started_at": start}
        hindsight = [report | {"ends_at": periods.start(stop), "reported_at": periods.as_of}]
        return Costs(
            self._lived(self._trusting, self._news(case, report, stop, trusting=True)),
            self._lived(self._hedging(case), self._news(case, report, stop, trusting=False)),
            self._lived(self._trusting, hindsight),
        )

    def _news(self, case: Case, report: dict[str, Any], stop: int, *, trusting: bool) -> Iterator[dict[str, Any]]:
        periods, shift, heard = self._periods, self._periods.as_of - case.outage.estimates[0].reported_at, None
        for now in map(periods.start, range(stop)):
            latest = [one for one in case.outage.estimates if one.reported_at + shift <= now][-1]
            ends_at = (
                None
                if latest.ends_at is None or latest.ends_at + shift <= max(now, report["started_at"])
                else latest.ends_at + shift
            )
            is_hedged = not trusting and self._errors.remaining_days(None if latest.ends_at is None else 1)
            if latest != heard or (ends_at is None and not is_hedged):
                yield report | {"ends_at": ends_at, "reported_at": now}
            elif is_hedged:  # Any report shows that it has lasted so far.
                yield {"outage_id": "none", "status": "cancelled", "reported_at": now}
            heard = latest
        if stop < periods.number:
            yield report | {"status": "resolved", "ends_at": periods.start(stop), "reported_at": periods.start(stop)}

    def _hedging(self, case: Case) -> NetworkState:
        """The supplier that stands in has the record of the one in the history."""
        pace, name = self._errors.suppliers.get(case.outage.event.supplier or ""), case.subject.get("supplier")
        errors = self._errors.model_copy(update={"suppliers": {name: pace} if pace and name else {}})
        return replace(
            self._trusting, definition=encode_definition(self._network.model_copy(update={"estimate_errors": errors}))
        )

    def _lived(self, state: NetworkState, reports: Iterable[dict[str, Any]]) -> float:
        for number, report in enumerate(reports):
            fields = {name: to_datetime(value) if isinstance(value, int) else value for name, value in report.items()}
            state = decide(
                state, parse_event({"event_id": f"e-{number}", "chain_id": self._network.chain_id, **fields})
            ).state
        return plan_without_tables(state).extra_cost

    def _subject(self, outage: PastOutage) -> dict[str, Any]:
        event, prepared = outage.event, prepared_for(self._trusting)
        named = {name: value for name in _NAMES if isinstance(value := getattr(event, name), str)}
        probe = Outage(
            "o", event.material, event.supplier, "open", 0, None, None, named.get("source_id"), named.get("line_id")
        )
        share = {"capacity_left": float(event.capacity_left)} if isinstance(event.capacity_left, int | float) else {}
        return named | share if sources_stopped(prepared, probe) else {}


def suppliers_with_a_second_source(network: Network) -> list[str]:
    """Those of the first source of an item that has another."""
    ways = Counter(source.item for source in network.sources)
    first = {source.item: source for source in reversed(network.sources)}.values()
    return sorted({source.supplier for source in first if source.supplier is not None and ways[source.item] > 1})
