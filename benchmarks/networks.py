"""Replanning a network, against building its programme anew and solving that cold.

`python -m benchmarks.networks [--outages N] [FILE ...]` needs no server. Times are CPU time.
"""

import argparse
import json
import math
import multiprocessing
import re
import statistics
import time
from pathlib import Path
from typing import Any

import highspy
import numpy as np
import psutil

from benchmarks.report import show
from stream_app import load_chain
from stream_app.messages.decode import decode_event
from stream_app.messages.network import Network, parse_network
from stream_app.model.network.solver import LinearProblem
from stream_app.planner.decide import decide, initial_state
from stream_app.planner.networks.memory import NetworkState, load_plan
from stream_app.planner.networks.outages import Disruption
from stream_app.planner.networks.prepared import PreparedNetwork
from stream_app.planner.networks.views import plan_without_tables
from tests.support.networks import on_day, outage_series, realistic_network

SIZES = (150, 500, 2_000)
OUTAGES = 12


def measure(_: object = None, networks: list[Network] | None = None, outages: int = OUTAGES) -> dict[str, float]:
    """The ratio of a network is the baseline's time for the whole series over the planner's."""
    ratios, worst = [], 0.0
    for network in networks or [parse_network(realistic_network(size)) for size in SIZES]:
        replans, baselines = _series(network, outages)
        ratios.append(sum(baselines) / sum(replans))
        each = [baseline / replan for replan, baseline in zip(replans, baselines, strict=True)]
        worst = max(worst, 1 / min(each))
        print(
            f"{network.chain_id}, {len(network.items):,} items: a replan takes {statistics.mean(replans):.3f} s and "
            f"the baseline {statistics.mean(baselines):.3f} s, {ratios[-1]:.1f} times as long "
            f"(single replans: least {min(each):.1f}, median {statistics.median(each):.1f})",
            flush=True,
        )
    result = {"network_replan_vs_cold": statistics.median(ratios), "worst_replan_over_cold": worst}
    return result if networks else result | _ten_times_the_items()


def _series(network: Network, outages: int) -> tuple[list[float], list[float]]:
    state, replans, baselines = initial_state(network), [], []
    for fields in outage_series(network.model_dump(mode="json", exclude_none=True), OUTAGES)[:outages]:
        message, started = json.dumps(fields).encode(), time.process_time()
        state, _ = decide(state, decode_event(message))
        replans.append(time.process_time() - started)
        baselines.append(baseline(network, state))
    return replans, baselines


def baseline(network: Network, state: NetworkState, within: float = 1e-6) -> float:
    """Its time. It is handed the parsed network and the periods that have begun, and writes no message."""
    plan, started = load_plan(state.memory), time.process_time()
    prepared = PreparedNetwork(network)
    programme, limits = prepared.programme, Disruption(prepared, state.memory.outages).limits
    (_, upper, totals), matrix = map(np.ravel, programme.inputs(limits)), programme.matrix
    lower = np.zeros(len(upper))
    for columns, kept in zip(programme.columns.values(), plan.flows, strict=False):
        past = slice(plan.open_from + plan.history.done.any())
        lower[columns[:, past]] = upper[columns[:, past]] = kept[:, past]

    items = prepared.structure.items
    least = solved_cold(LinearProblem(matrix, programme.cost, lower, upper, totals))
    least += (items.holding_cost * items.safety_stock).sum() * network.periods
    seconds, ours = time.process_time() - started, plan_without_tables(state)

    # The baseline knows no lots, and does not put customers before safety stock. Its cost is then only a bound.
    allowance = ours.costs.shortfall + ours.costs.final_shortfall if ours.shortages else 0
    allowance = math.inf if prepared.structure.sources.in_lots.any() else allowance
    if not -1e-6 * least <= ours.costs.total - least <= within * least + allowance:
        raise SystemExit(f"{ours.plan_id} costs {ours.costs.total}, and the baseline's plan {least}.")
    return seconds


def solved_cold(problem: LinearProblem) -> float:
    """The least cost, by HiGHS with its own defaults on one thread."""
    solver, (matrix, cost, lower, upper, totals) = highspy.Highs(), problem
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)
    entries, continuous = (matrix.indptr, matrix.indices, matrix.data), np.zeros(len(upper), np.int32)
    solver.passModel(
        len(upper), len(totals), matrix.nnz, 1, 1, 0.0, cost, lower, upper, totals, totals, *entries, continuous
    )
    solver.run()
    return solver.getObjectiveValue()


def peak_memory() -> int:
    """Linux only. `getrusage` would give the peak of the process that started this one."""
    [peak] = re.findall(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    return int(peak) * 1024


def _ten_times_the_items() -> dict[str, float]:
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as fresh_processes:
        small, large = (fresh_processes.apply(_one_outage, (size,)) for size in (200, 2_000))
    for size, (seconds, memory) in ((200, small), (2_000, large)):
        show(f"One part out for eight weeks, {size:,} items", seconds * 1e3, "ms")
        show(f"Memory for the first plan and that replan, {size:,} items", memory / 1e6, "MB")
    return {"ten_times_the_items_time": large[0] / small[0], "ten_times_the_items_memory": large[1] / small[1]}


def _one_outage(size: int) -> tuple[float, float]:
    """The median time over five parts that both sizes have, and the growth of the process at its peak."""
    network, at_rest = parse_network(realistic_network(size)), psutil.Process().memory_info().rss
    state, times = initial_state(network), []
    for part in range(5):
        outage: dict[str, Any] = {"material": f"part-0-{part}", "started_at": on_day(14), "duration_days": 56}
        event = decode_event(json.dumps({"event_id": "e", "chain_id": network.chain_id, **outage}).encode())
        started = time.process_time()
        decide(state, event)
        times.append(time.process_time() - started)
    return statistics.median(times), peak_memory() - at_rest


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="networks to use in place of the generated ones")
    parser.add_argument("--outages", type=int, default=OUTAGES, help="stop each series after this many reports")
    options = parser.parse_args()
    ratios = measure(None, [load_chain(path) for path in options.files], options.outages)
    print(json.dumps({name: round(ratio, 2) for name, ratio in ratios.items()}))
