"""`stress`, which checks what it is asked, runs every scenario and ranks the results."""

import math
from collections.abc import Callable
from contextlib import closing
from datetime import date

from pydantic import BaseModel, Field, ValidationError

from stream_app.analysis.stress.processes import exposures
from stream_app.analysis.stress.results import Exposure, StressTest
from stream_app.analysis.stress.scenarios import Scenarios, targets_of
from stream_app.errors import Rejected, ReplanError, shown
from stream_app.limits import MAX_OUTAGE_DAYS
from stream_app.messages.events import Definition
from stream_app.messages.fields import Moment, in_zone, iso
from stream_app.messages.network import Network
from stream_app.messages.problems import as_rejection
from stream_app.planner.instants import to_datetime, to_instant
from stream_app.planner.networks.failures import solver_failures_rejected
from stream_app.planner.networks.prepared import PreparedNetwork
from stream_app.planner.networks.situation import unmet
from stream_app.planner.networks.words import amount, lost_and_late

_GAP_WORTH_A_NOTE = 1e-6


class _Request(BaseModel):
    days: int = Field(ge=1, le=MAX_OUTAGE_DAYS)
    start: Moment | None
    processes: int | None = Field(ge=1)


def stress(
    network: Definition,
    days: int,
    *,
    start: date | str | None = None,
    processes: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> StressTest:
    """Take out each supplier and each line in turn for `days`, without warning, from `start` or the network's `as_of`.

    All cores are used unless `processes` says how many, and the results are the same for any number. `progress` is
    called with the number of outages done, and the number in all.
    """
    if not isinstance(network, Network):
        raise ReplanError("A stress test needs a network. For a chain of the paper's kind, use simulate.")
    try:
        request = _Request.model_validate({"days": days, "start": start, "processes": processes})
    except ValidationError as error:
        raise as_rejection(error) from None
    if not (targets := targets_of(network)):
        raise ReplanError(f"Network {shown(network.chain_id)} names no supplier and no line, so none can be taken out.")
    prepared, begins = PreparedNetwork(network), in_zone(request.start or network.as_of, network.timezone)
    if not prepared.periods.as_of <= to_instant(begins) < prepared.periods.end:
        span = f"from {iso(network.as_of)} until {iso(to_datetime(prepared.periods.end))}"
        raise Rejected("invalid_field", f"start is {iso(begins)}, but the network's periods run {span}.", "start")

    report = progress or (lambda done, total: None)
    report(0, len(targets))
    scenarios, found = Scenarios(prepared, to_instant(begins), request.days), []
    with solver_failures_rejected(network):
        notes = _notes(scenarios)  # This solves what all scenarios share, so that no process has to.
    with closing(exposures(scenarios, targets, request.processes)) as results:
        for exposure in results:
            found.append(exposure)
            report(len(found), len(targets))
    ranked = sorted(found, key=_rank)
    return StressTest(
        network.chain_id, request.days, prepared.periods.moment(scenarios.start), scenarios.horizon_days, ranked, notes
    )


def _rank(exposure: Exposure) -> tuple[float, float]:
    survives = exposure.time_to_survive_days
    return -exposure.extra_cost, math.inf if survives is None else survives


def _notes(scenarios: Scenarios) -> list[str]:
    usual, notes = scenarios.usual, []
    if unmet(usual).any():
        notes.append(
            f"Even with no outage, some units are short ({lost_and_late(usual.flows.lost.sum(), usual.late.sum())}). "
            "The figures count only what an outage adds to that."
        )
    if scenarios.survival.ignores_lots:
        notes.append(
            "At this size, time to survive and bridging stock ignore the minimums and multiples of what is made, "
            "so the real time may be shorter and the real stock larger. Costs obey them."
        )
    if usual.network.sources.in_lots.any() and (gap := scenarios.gap) > _GAP_WORTH_A_NOTE * usual.costs.total:
        notes.append(
            f"With minimums and multiples, the plan with no outage may cost up to {amount(gap)} more than the best. "
            "Extra costs of that order, or below zero, may come from rounding orders and not from the outage."
        )
    if scenarios.days > scenarios.horizon_days:
        notes.append(
            f"The network's periods end {scenarios.horizon_days:,} days after the start, so the figures leave out "
            "the rest of the outage. Give the network more periods."
        )
    return notes
