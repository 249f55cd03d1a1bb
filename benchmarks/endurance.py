"""Whether time per event and memory stay level as logs grow long."""

import subprocess
import time
from itertools import chain
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import psutil

from benchmarks import workloads
from benchmarks.arena import OURS, Arena, Run
from benchmarks.report import show
from benchmarks.throughput import EVENTS
from tests.support.chains import as_bytes
from tests.support.offline import REPLAN, environment

_AGED_EVENTS = 100_000
_REPLAYED_EVENTS = 1_000_000


def measure(arena: Arena) -> dict[str, float]:
    return _ten_times_the_events(arena) | _one_ageing_chain(arena) | _offline_replay()


def _ten_times_the_events(arena: Arena) -> dict[str, float]:
    def run(count: int) -> Run:
        with arena.heat(chain(workloads.chains(), workloads.paper_form(count))) as heat:
            result = Run.of(list(heat.watch(heat.start(OURS), count)))
            redis_bytes = sum(arena.redis.client.memory_usage(key, samples=0) for key in arena.redis.client.scan_iter())
        show(f"{count:,} events", result.events_per_second, "events/s")
        show(f"{count:,} events, worker", result.peak_megabytes, "MB")
        show(f"{count:,} events, Redis", redis_bytes / workloads.CHAINS / 1000, "kB a chain")
        return result

    before, long, *after = (run(count) for count in (EVENTS, 10 * EVENTS, EVENTS, EVENTS))
    short = Run(*map(median, zip(before, *after, strict=True)))
    return {
        "ten_times_the_events_time": short.events_per_second / long.events_per_second,
        "ten_times_the_events_memory": long.peak_megabytes / short.peak_megabytes,
    }


def _one_ageing_chain(arena: Arena) -> dict[str, float]:
    with arena.heat(workloads.ageing_chains(_AGED_EVENTS)) as heat:
        key = f"{heat.service.namespace}:partition:{heat.service.layout.home('chain-0')}"
        samples, sizes = [], []
        for sample in heat.watch(heat.start(OURS), _AGED_EVENTS):
            samples.append(sample)
            sizes.append(
                sum(arena.redis.client.hstrlen(key, f"{part}:chain-0") for part in ("chain", "ids", "state", "plan"))
            )
    fifths = [[s for s in samples if fifth <= 5 * s.plans / _AGED_EVENTS <= fifth + 1] for fifth in range(5)]
    for number, fifth in enumerate(fifths, 1):
        show(f"One chain, fifth {number}", Run.of(fifth).events_per_second, "events/s")
        show(f"One chain, fifth {number}, its state", sizes[samples.index(fifth[-1])] / 1000, "kB")
    return {"aged_chain_time": Run.of(fifths[0]).events_per_second / Run.of(fifths[-1]).events_per_second}


def _offline_replay() -> dict[str, float]:
    """A hundred chains, so that each fills its span of event ids halfway through."""
    with TemporaryDirectory() as folder:
        log = Path(folder, "log.jsonl")
        with log.open("wb") as file:
            events = chain(workloads.chains(100), workloads.paper_form(_REPLAYED_EVENTS, 100))
            file.writelines(as_bytes(event) + b"\n" for event in events)
        started, megabytes = time.monotonic(), []
        with subprocess.Popen([*REPLAN, "replay", log], stdout=subprocess.PIPE, env=environment()) as replay:
            for count, _ in enumerate(replay.stdout, 1):
                if count % 100_000 == 99_000:
                    megabytes.append(psutil.Process(replay.pid).memory_info().rss / 1e6)
    assert (replay.returncode, count) == (0, _REPLAYED_EVENTS)
    show("Offline replay", count / (time.monotonic() - started), "events/s")
    print("Offline replay, MB at each tenth:", " ".join(f"{size:.0f}" for size in megabytes))
    return {"offline_replay_memory": megabytes[-1] / megabytes[0]}
