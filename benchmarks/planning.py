"""The planner on its own, with no server."""

import timeit
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.arena import Arena
from benchmarks.report import show
from stream_app import load_chain, paper_chain, plan_outage, simulate
from stream_app.analysis.outages import OutageDistribution
from stream_app.messages.decode import parse_event
from stream_app.planner.decide import decide, initial_state
from tests.support.chains import large_chain, outage


def measure(_: Arena) -> dict[str, float]:
    per_plan = {size: _seconds_per_plan(large_chain(*size, "paper"), 200) for size in ((3, 4), (30, 40), (300, 400))}
    for (materials, retailers), seconds in per_plan.items():
        show(f"One plan for {materials} materials and {retailers} retailers", seconds * 1e6, "µs")
    small, medium, large = per_plan.values()

    for recovery_cycles, days in ((5, 1095), (100, 180)):
        chain = load_chain({**dict(paper_chain()), "recovery_cycles": recovery_cycles})
        seconds = _best_of_five(partial(plan_outage, chain, "rm-1", days, policy="optimal"))
        show(f"One optimal plan of about 100 cycles, K = {recovery_cycles}, {days} days", seconds * 1e3, "ms")

    looped = _seconds_per_plan(dict(paper_chain()), 5_000)
    vectorised = _best_of_five(lambda: simulate(paper_chain(), runs=1_000_000)) / 1_000_000
    show("One run of a million simulated", vectorised * 1e6, "µs")
    return {"ten_times_the_size": max(medium / small, large / medium), "simulation_vs_loop": looped / vectorised}


def _seconds_per_plan(chain: dict[str, object], count: int) -> float:
    state = initial_state(load_chain(chain))
    _, durations = OutageDistribution([0]).draw(np.random.default_rng(0), count)
    events = [parse_event(outage(years=years)) for years in durations.tolist()]
    return _best_of_five(lambda: [decide(state, event) for event in events]) / count


def _best_of_five(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, number=1, repeat=5))
