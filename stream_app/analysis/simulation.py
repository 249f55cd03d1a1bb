"""The paper's simulation (sections 4.2, 5.4 and 5.5), for any chain and either policy."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_app.analysis.outages import MAX_DAYS, MEAN_DAYS, MIN_DAYS, OutageDistribution
from stream_app.analysis.statistics import Accumulator, Statistics
from stream_app.errors import ReplanError
from stream_app.messages.chain import Chain
from stream_app.messages.fields import Policy, composed
from stream_app.model.arithmetic import ARRAYS, DAYS_PER_YEAR, Vector
from stream_app.model.chain.costs import Assessment, assess, lot_delays
from stream_app.model.chain.heuristic import heuristic_lots, window_cycles
from stream_app.model.chain.realised import RunSchedule
from stream_app.planner.chains.prepared import PreparedChain
from stream_app.planner.chains.windows import assess_window, open_window

_LOTS_AT_ONCE = 100_000
_RUNS_AT_ONCE = 20_000
_SAMPLE_RUNS = 2_000


class Results(NamedTuple):
    """One element per run."""

    back_order_cost: Vector
    lost_sales_cost: Vector
    total_cost: Vector
    lost_units: Vector
    back_order_units: Vector


@dataclass(frozen=True)
class Simulation:
    """A run is one outage, costed over its window, or in a series one year of outages."""

    chain: Chain = field(repr=False)
    runs: int
    outages_per_year: float | None
    back_order_cost: Statistics
    lost_sales_cost: Statistics
    total_cost: Statistics
    lost_units: Statistics
    longest_outage_without_loss_days: dict[str, float]
    """For each material, on its own and with nothing carried over."""
    distribution: OutageDistribution = field(repr=False)
    sample: Results = field(repr=False)
    """The first 2,000 runs."""

    @property
    def measures(self) -> dict[str, Statistics]:
        return {
            name: getattr(self, name) for name in ("back_order_cost", "lost_sales_cost", "total_cost", "lost_units")
        }

    @property
    def description(self) -> str:
        durations = self.distribution
        what = (
            "single outages" if self.outages_per_year is None else f"years of about {self.outages_per_year:g} outages"
        )
        return (
            f"{self.runs:,} {what} under policy {self.chain.policy}. Durations are exponential with a mean of "
            f"{durations.mean_days:.3g} days, truncated to between {durations.min_days:.3g} and "
            f"{durations.max_days:.4g} days."
        )


def simulate(
    chain: Chain,
    *,
    runs: int = 2_000,
    seed: int = 0,
    mean_days: float = MEAN_DAYS,
    min_days: float = MIN_DAYS,
    max_days: float = MAX_DAYS,
    material: str | None = None,
    policy: Policy | None = None,
    outages_per_year: float | None = None,
) -> Simulation:
    """Plan `runs` random outages of `material`, or of any material.

    Durations are exponential with mean `mean_days`, and truncated to the range. With `outages_per_year`, a run is a
    year in which outages arrive at random and carry over.
    """
    if not isinstance(chain, Chain):
        raise ReplanError("simulate works only on a chain of the paper's kind. For a network, use stress.")
    if runs < 1 or seed < 0:
        raise ReplanError(f"runs is {runs} and seed is {seed}. runs must be at least 1, and seed at least 0.")
    if outages_per_year is not None and not 0 < outages_per_year <= 10_000:
        raise ReplanError(f"outages_per_year is {outages_per_year:g}. It must be above 0, and at most 10,000.")
    chain = chain.with_policy(policy) if policy else chain
    prepared, material = PreparedChain(chain), composed(material)
    prepared.check_names(material, None)
    materials = list(range(len(prepared.materials))) if material is None else prepared.disrupted(material, None)
    distribution = OutageDistribution(materials, mean_days, min_days, max_days)

    rng = np.random.default_rng(seed)
    back_orders, lost_sales, total, lost_units = accumulators = [Accumulator() for _ in range(4)]
    for done in range(0, runs, _RUNS_AT_ONCE):
        count = min(_RUNS_AT_ONCE, runs - done)
        if outages_per_year is None:
            results = single_outages(prepared, *distribution.draw(rng, count))
        else:
            results = _as_results([_one_year(prepared, distribution, rng, outages_per_year) for _ in range(count)])
        if done == 0:
            sample = Results(*(values[:_SAMPLE_RUNS] for values in results))
        for accumulator, values in zip(accumulators, results, strict=False):
            accumulator.add(values)

    return Simulation(
        chain,
        runs,
        outages_per_year,
        back_orders.statistics(),
        lost_sales.statistics(),
        total.statistics(),
        lost_units.statistics(),
        {name: _longest_without_loss(prepared, index) * DAYS_PER_YEAR for index, name in enumerate(prepared.materials)},
        distribution,
        sample,
    )


def single_outages(prepared: PreparedChain, materials: NDArray[np.int64], durations: Vector) -> Results:
    """Each outage on its own. The heuristic takes them as arrays, through the very formulas of the service."""
    if prepared.policy != "paper":
        pairs = zip(materials.tolist(), durations.tolist(), strict=True)
        return _as_results([_measures(_plan_one(prepared, material, duration)) for material, duration in pairs])

    ideal = prepared.ideal
    _plan_one(prepared, 0, float(durations.max()))  # Raises if the service would find the longest above a limit.
    present, which = np.unique(materials, return_inverse=True)
    waiting_rates = np.array([ideal.waiting_rate([material]) for material in present.tolist()])[which]
    results = np.empty((len(Results._fields), len(durations)))
    for cycles, runs in _by_window(window_cycles(ideal, durations, ARRAYS)):
        lots = heuristic_lots(ideal, durations[runs], cycles, ARRAYS)
        results[:, runs] = _measures(assess(ideal, durations[runs], lots, waiting_rates[runs], ARRAYS))
    return Results(*results)


def _by_window(windows: Vector) -> Iterator[tuple[int, NDArray[np.intp]]]:
    for cycles in map(int, np.unique(windows)):
        runs = np.flatnonzero(windows == cycles)
        for part in np.array_split(runs, 1 + len(runs) * cycles // _LOTS_AT_ONCE):
            yield cycles, part


def _plan_one(prepared: PreparedChain, material: int, duration: float) -> Assessment:
    return assess_window(prepared, open_window(prepared, None, 0, duration, [material]), [material])


def _measures(assessment: Assessment) -> tuple[float, ...]:
    costs = assessment.costs
    return costs.back_orders, costs.lost_sales, costs.total, assessment.lost_units, sum(assessment.back_orders)


def _as_results(rows: list[tuple[float, ...]]) -> Results:
    return Results(*np.array(rows).T)


def _one_year(
    prepared: PreparedChain, distribution: OutageDistribution, rng: np.random.Generator, outages_per_year: float
) -> tuple[float, ...]:
    """Outages arrive as a Poisson process, and each hits the cycle in which it falls."""
    ideal, count = prepared.ideal, rng.poisson(outages_per_year)
    cycles = np.sort(rng.random(count) // ideal.cycle_time).astype(int)
    materials, durations = distribution.draw(rng, count)
    schedule, window = RunSchedule(ideal), None
    for cycle, material, duration in zip(cycles.tolist(), materials.tolist(), durations.tolist(), strict=True):
        window = open_window(prepared, window, cycle, duration, [material])
        delays = lot_delays(ideal, window.effective_duration, window.lots)
        schedule.overwrite(window.cycles, window.lots, delays, window.effective_duration, [material])
    year = schedule.realised()
    total = ideal.annual_cost + year.extra_cost
    return year.back_order_cost, year.lost_sales_cost, total, year.lost_units, year.back_order_units


def _longest_without_loss(prepared: PreparedChain, material: int) -> float:
    """Years. Idle time sets the bound (Proposition 1), but a policy may choose to lose sales before that."""
    ideal = prepared.ideal
    safe, losing = 0.0, ideal.parameters.recovery_cycles * ideal.idle_time
    if not _plan_one(prepared, material, losing).lost_units:
        return losing
    for _ in range(24):
        middle = (safe + losing) / 2
        safe, losing = (safe, middle) if _plan_one(prepared, material, middle).lost_units else (middle, losing)
    return safe
