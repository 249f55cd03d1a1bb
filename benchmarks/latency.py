"""From sending one event to an idle worker to receiving its plan. The two workers take turns."""

import random
import time
from collections import defaultdict
from contextlib import ExitStack

import numpy as np

from benchmarks import workloads
from benchmarks.arena import OURS, Arena
from benchmarks.report import show

_WARM_UP, _SAMPLES = 100, 1_000
_CHAINS = 100


def measure(arena: Arena) -> dict[str, float]:
    rng, milliseconds = random.Random(0), defaultdict(list)
    with ExitStack() as stack:
        heats = {name: stack.enter_context(arena.heat(workloads.chains(_CHAINS))) for name in (OURS, "tutorial_faust")}
        for name, heat in heats.items():
            heat.start(name)
            heat.read_from_start()
        for event in workloads.paper_form(_WARM_UP + _SAMPLES, _CHAINS):
            for name, heat in heats.items():
                time.sleep(rng.uniform(0.005, 0.015))  # So that the worker is idle, and at no fixed phase.
                started = time.perf_counter()
                heat.send([event])
                assert heat.consumer.poll(60) is not None
                milliseconds[name].append((time.perf_counter() - started) * 1000)

    ratios = {}
    for percentile in (50, 99):
        ours, theirs = (float(np.percentile(times[_WARM_UP:], percentile)) for times in milliseconds.values())
        show(f"Idle latency, p{percentile}, {OURS}", ours, "ms")
        show(f"Idle latency, p{percentile}, tutorial_faust", theirs, "ms")
        ratios[f"latency_p{percentile}_vs_tutorial_faust"] = ours / theirs
    return ratios
