"""What snapshots cost, and whether the time to recover from a lost Redis grows with the log."""

import time
from itertools import chain
from statistics import median

from benchmarks import workloads
from benchmarks.arena import OURS, WITHOUT_SNAPSHOTS, Arena, Heat, Run
from benchmarks.report import show
from stream_app.limits import KEPT_EVENT_IDS
from tests.support.chains import outage

_EVENTS = 100_000
_ROUNDS = 3
_FULL_CHAINS = 12


def measure(arena: Arena) -> dict[str, float]:
    return _cost(arena) | _recovery(arena)


def _cost(arena: Arena) -> dict[str, float]:
    speeds: dict[str, list[float]] = {OURS: [], WITHOUT_SNAPSHOTS: []}
    for contender in [*speeds] * _ROUNDS:
        with arena.heat(chain(workloads.chains(), workloads.paper_form(_EVENTS))) as heat:
            speeds[contender].append(Run.of(list(heat.watch(heat.start(contender), _EVENTS))).events_per_second)
    for contender, results in speeds.items():
        show(f"{_EVENTS:,} events, {contender}", median(results), "events/s")
    return {"with_vs_without_snapshots": median(speeds[OURS]) / median(speeds[WITHOUT_SNAPSHOTS])}


def _recovery(arena: Arena) -> dict[str, float]:
    """Both logs leave every chain with as many event ids and outages as it keeps."""
    seconds = []
    for events in (_FULL_CHAINS * (KEPT_EVENT_IDS + 100) * times for times in (1, 10)):
        with arena.heat(workloads.ageing_chains(events, _FULL_CHAINS)) as heat:
            with heat.start(OURS) as worker:
                samples = list(heat.watch(worker, events))
            seconds.append(median(_recover(heat, events + turn * _FULL_CHAINS) for turn in range(_ROUNDS)))
        show(f"Planning a log of {events:,} events", samples[-1].seconds - samples[0].seconds, "s")
        show("Recovering from its snapshots", seconds[-1], "s")
    return {"recovery_with_ten_times_the_events": seconds[1] / seconds[0]}


def _recover(heat: Heat, plans: int) -> float:
    """From a new worker's getting its partitions until every chain has the plan for one more event."""
    heat.service.redis.client.flushall()
    heat.send(outage(f"after-{plans}", 0.001, 2, f"chain-{number}") for number in range(_FULL_CHAINS))
    with heat.start(OURS) as worker:
        worker.wait_until(lambda: "Serving partitions" in worker.output, "get partitions")
        started = time.monotonic()
        *_, last = heat.watch(worker, plans + _FULL_CHAINS)
    return last.seconds - started
