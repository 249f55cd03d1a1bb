"""The paper's validation (sections 5.3 and 5.6): the heuristic against pattern search, and both against the minimum."""

import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from stream_app.analysis.outages import MAX_DAYS, MIN_DAYS
from stream_app.errors import ReplanError
from stream_app.messages.chain import Chain
from stream_app.model.arithmetic import DAYS_PER_YEAR, Vector
from stream_app.model.chain.costs import assess
from stream_app.model.chain.heuristic import heuristic_lots, shortfall
from stream_app.model.chain.ideal import IdealPlan
from stream_app.model.chain.optimal import optimal_lots
from stream_app.planner.chains.prepared import PreparedChain
from stream_app.planner.chains.windows import open_window

SOLVERS = ("heuristic", "pattern_search", "exact")
# As in Table 4.
_OUTAGES_PER_SERIES = 10
_CYCLES_APART = (2, 8)
# Appendix A.
_TOLERANCE = 1e-8
_ITERATIONS_PER_LOT = 100


class Recovery(NamedTuple):
    duration: float
    cycles: int
    waiting_rate: float


class Solved(NamedTuple):
    """Per solver."""

    totals: list[float]
    seconds: list[float]


class Finding(NamedTuple):
    problems: str
    outages: int
    solver: str
    deviation_from_search_percent: float
    """Equation (48)."""
    mean_above_exact_percent: float
    max_above_exact_percent: float
    milliseconds_per_run: float


def random_problems(chain: Chain, count: int, length: int, rng: np.random.Generator) -> list[Recovery]:
    """`count` series of `length` outages, with uniform durations. T* follows equation (30) for every solver."""
    prepared = PreparedChain(chain.with_policy("paper"))
    problems = []
    for _ in range(count):
        window, cycle = None, 0
        for _outage in range(length):
            material = [int(rng.integers(len(prepared.materials)))]
            window = open_window(prepared, window, cycle, rng.uniform(MIN_DAYS, MAX_DAYS) / DAYS_PER_YEAR, material)
            problems.append(
                Recovery(window.effective_duration, len(window.lots), prepared.ideal.waiting_rate(material))
            )
            cycle += int(rng.integers(*_CYCLES_APART, endpoint=True))
    return problems


def crosscheck(
    chain: Chain,
    *,
    singles: int,
    series: int,
    starts: int,
    seed: int,
    track: Callable[[Sequence[Recovery], str], Iterable[Recovery]] = lambda problems, _: problems,
) -> list[Finding]:
    """`starts` is the number of independent pattern searches per problem, of which the best counts."""
    search, ideal, rng = _pattern_search(), chain.ideal_plan(), np.random.default_rng(seed)
    findings = []
    for name, count, length in (("single", singles, 1), ("series", series, _OUTAGES_PER_SERIES)):
        problems = random_problems(chain, count, length, rng)
        solved = [
            _solve(ideal, problem, [partial(search, seed=int(n)) for n in rng.integers(2**31, size=starts)])
            for problem in track(problems, name)
        ]
        if solved:
            findings += _findings(name, solved)
    return findings


def _solve(ideal: IdealPlan, problem: Recovery, searches: list[Callable[..., list[float]]]) -> Solved:
    def heuristic(ideal: IdealPlan, duration: float, cycles: int, waiting_rate: float) -> list[float]:
        return heuristic_lots(ideal, duration, cycles)

    solved = Solved([], [])
    for runs in ([heuristic], searches, [optimal_lots]):
        started = time.perf_counter()
        choices = [run(ideal, *problem) for run in runs]
        solved.seconds.append((time.perf_counter() - started) / len(runs))
        solved.totals.append(
            min(assess(ideal, problem.duration, lots, problem.waiting_rate).costs.total for lots in choices)
        )
    return solved


def _findings(name: str, solved: list[Solved]) -> list[Finding]:
    totals, seconds = np.array([one.totals for one in solved]).T, np.array([one.seconds for one in solved]).T
    _, search, exact = totals
    return [
        Finding(
            name,
            len(solved),
            solver,
            float(np.mean(abs(total - search) / search) * 100),
            float(np.mean(total / exact - 1) * 100),
            float(np.max(total / exact - 1) * 100),
            float(np.mean(times) * 1000),
        )
        for solver, total, times in zip(SOLVERS, totals, seconds, strict=True)
    ]


def _pattern_search() -> Callable[..., list[float]]:
    try:
        from pymoo.algorithms.soo.nonconvex.pattern import PatternSearch
        from pymoo.operators.sampling.lhs import LHS
        from pymoo.optimize import minimize
        from pymoo.problems.functional import FunctionalProblem
        from pymoo.termination.default import DefaultSingleObjectiveTermination
    except ImportError:
        raise ReplanError("Pattern search needs pymoo. Install supply-replan with its extra [crosscheck].") from None

    def search(ideal: IdealPlan, duration: float, cycles: int, waiting_rate: float, seed: int) -> list[float]:
        capacity = cycles * ideal.lot_size - shortfall(ideal, duration, cycles)

        def total(shares: Vector) -> Any:
            return assess(ideal, duration, _within(capacity, shares * ideal.lot_size), waiting_rate).costs.total

        termination = DefaultSingleObjectiveTermination(
            xtol=_TOLERANCE, ftol=_TOLERANCE, n_max_gen=_ITERATIONS_PER_LOT * cycles, n_max_evals=10**6
        )
        problem = FunctionalProblem(cycles, total, xl=0.0, xu=1.0)
        best = minimize(problem, PatternSearch(sampling=LHS()), termination, seed=seed)
        return _within(capacity, best.X * ideal.lot_size)

    return search


def _within(capacity: float, wanted: Vector) -> list[float]:
    """Take any excess out of the smallest lots. A search along the axes could not slide along the capacity limit."""
    lots: list[float] = wanted.tolist()
    excess = sum(lots) - capacity
    for index in sorted(range(len(lots)), key=lots.__getitem__):
        cut = min(max(excess, 0.0), lots[index])
        lots[index] -= cut
        excess -= cut
    return lots
