"""A hedged replan with five ends, against building the whole tree and solving that cold.

`python -m benchmarks.hedging [FILE ...]` needs no server. Times are CPU time.
"""

import json
import multiprocessing
import sys
import time
from collections import Counter
from datetime import timedelta
from typing import Any

import numpy as np
import psutil
from msgspec.structs import replace

from benchmarks.networks import peak_memory, solved_cold
from stream_app import load_chain
from stream_app.messages.decode import decode_event
from stream_app.messages.network import Network, parse_network
from stream_app.model.network.builder import Builder
from stream_app.planner.decide import decide, initial_state
from stream_app.planner.networks.memory import NetworkState, load_plan
from stream_app.planner.networks.outages import Disruption
from stream_app.planner.networks.prepared import PreparedNetwork
from stream_app.planner.networks.views import plan_without_tables
from tests.support.networks import realistic_network

SIZES = (500, 2_000)
_WEEKS = (2, 4, 6, 9, 14)
_OUTAGES = 3


def measure(_: object = None, networks: list[Network] | None = None) -> dict[str, float]:
    speed, memory = [], []
    for network in networks or (parse_network(realistic_network(size)) for size in SIZES):
        state = initial_state(network)
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as fresh_processes:
            plain, hedged = (
                fresh_processes.apply(_replans, (network, state, is_hedged)) for is_hedged in (False, True)
            )
        replan, cold = np.mean(hedged[0]), _whole_tree(network, hedged[2])
        speed.append(cold / replan)
        memory.append(hedged[1] / plain[1])
        print(
            f"{network.chain_id}, {len(network.items):,} items: a hedged replan takes {replan:.2f} s, an unhedged one "
            f"{np.mean(plain[0]):.2f} s, and the whole tree {cold:.1f} s, {speed[-1]:.0f} times as long. "
            f"Memory: {hedged[1] / 1e6:.0f} MB against {plain[1] / 1e6:.0f} MB",
            flush=True,
        )
    return {"hedged_replan_vs_cold_tree": min(speed), "hedged_memory": max(memory)}


def _replans(network: Network, state: NetworkState, is_hedged: bool) -> tuple[list[float], int, NetworkState]:
    """Of a worker that takes over a planned network: the times, the growth of its process, and the last state.

    Each of the suppliers with the most sources is out alone, from the third week on.
    """
    at_rest, times, start = psutil.Process().memory_info().rss, [], network.as_of + timedelta(weeks=2)
    ends = [{"ends_at": str(start + timedelta(weeks=weeks)), "probability": 0.2} for weeks in _WEEKS]
    for supplier, _ in Counter(source.supplier for source in network.sources if source.supplier).most_common(_OUTAGES):
        outage: dict[str, Any] = {"supplier": supplier, "started_at": str(start), "reported_at": str(start)}
        outage |= (
            {"ends_at": ends[0]["ends_at"], "possible_ends": ends} if is_hedged else {"ends_at": ends[2]["ends_at"]}
        )
        message = json.dumps({"event_id": "e", "chain_id": network.chain_id, **outage}).encode()
        started = time.process_time()
        after = decide(state, decode_event(message)).state
        times.append(time.process_time() - started)
    return times, peak_memory() - at_rest, after


def _whole_tree(network: Network, state: NetworkState) -> float:
    """Its time. It has a copy of the programme for each end, and equations that tie their decisions together."""
    plan, [outage], started = load_plan(state.memory), state.memory.outages, time.process_time()
    prepared, builder, earlier = PreparedNetwork(network), Builder(), None
    programme, items = prepared.programme, prepared.structure.items
    decisions = np.concatenate([programme.columns[name] for name in plan.flows._fields])
    past = decisions[:, : plan.open_from]
    for end, chance in reversed(outage.possible_ends):
        _, upper, totals = map(
            np.ravel, programme.inputs(Disruption(prepared, [replace(outage, planned_end=end)]).limits)
        )
        lower = np.zeros(len(upper))
        lower[past] = upper[past] = np.concatenate(plan.flows)[:, : plan.open_from]
        columns = builder.columns(chance * programme.cost, lower, upper)
        builder.add_matrix(builder.rows(totals), columns, programme.matrix)
        if earlier is not None:
            shared = decisions[:, plan.open_from : prepared.periods.first_from(end)]
            rows = builder.rows(np.zeros(shared.shape))
            builder.add(rows, columns[shared], 1)
            builder.add(rows, earlier[shared], -1)
        earlier = columns
    least = solved_cold(builder.problem()) + (items.holding_cost * items.safety_stock).sum() * network.periods
    seconds, ours = time.process_time() - started, plan_without_tables(state)

    expected = ours.costs.total - ours.extra_cost + (ours.expected_extra_cost or 0)
    if not -1e-6 * least <= expected - least <= 0.001 * least:  # The tree does not put customers before safety stock.
        raise SystemExit(f"{ours.plan_id} is expected to cost {expected}, and the tree's plan {least}.")
    return seconds


if __name__ == "__main__":
    ratios = measure(None, [load_chain(path) for path in sys.argv[1:]])
    print(json.dumps({name: round(float(ratio), 2) for name, ratio in ratios.items()}))
