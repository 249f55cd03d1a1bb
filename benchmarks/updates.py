"""A stock count and a week's roll, against building the network that they lead to and solving that cold.

`python -m benchmarks.updates [--weeks N] [FILE ...]` needs no server. Times are CPU time.
"""

import argparse
import json
import random
import statistics
import time
from datetime import timedelta
from pathlib import Path
from typing import Any

from benchmarks.networks import baseline
from stream_app import load_chain
from stream_app.delivery.chain_fields import encode_chain
from stream_app.messages.decode import decode_event
from stream_app.messages.network import Network, parse_network
from stream_app.planner.decide import decide, initial_state
from stream_app.planner.networks.memory import NetworkState
from stream_app.planner.networks.views import definition
from tests.support.networks import realistic_network

SIZES = (500, 2_000)
WEEKS = 4
_COUNTS_A_WEEK = 3


def measure(_: object = None, networks: list[Network] | None = None, weeks: int = WEEKS) -> dict[str, float]:
    """Each ratio is the least of the networks'."""
    ratios = [_weeks(network, weeks) for network in networks or (parse_network(realistic_network(n)) for n in SIZES)]
    result = {"count_vs_cold": min(count for count, _ in ratios), "roll_vs_cold": min(roll for _, roll in ratios)}
    return result if networks else result | _a_thousand_rolls()


def _weeks(network: Network, weeks: int) -> tuple[float, float]:
    """Each week a roll, and then counts of single items that find a fifth of their stock missing."""
    state, rng, rolls, counts, colds = initial_state(network), random.Random(0), [], [], []
    for week in range(1, weeks + 1):
        as_of = network.as_of + timedelta(weeks=week)
        state, seconds = _timed(state, network.chain_id, as_of=as_of.isoformat())
        rolls.append(seconds)
        for item in rng.choices([item for item in definition(state).items if item.stock], k=_COUNTS_A_WEEK):
            count = {"id": item.id, "stock": 0.8 * item.stock}
            state, seconds = _timed(state, network.chain_id, as_of=as_of.isoformat(), items=[count])
            counts.append(seconds)
        colds.append(baseline(definition(state), state, within=0.001))
    count, roll, cold = map(statistics.mean, (counts, rolls, colds))
    print(
        f"{network.chain_id}, {len(network.items):,} items: the baseline takes {cold:.3f} s; a count {count:.3f} s, "
        f"{cold / count:.1f} times less; a roll {roll:.3f} s, {cold / roll:.1f} times less",
        flush=True,
    )
    return cold / count, cold / roll


def _a_thousand_rolls() -> dict[str, float]:
    """The last hundred against the second hundred, by when the network has all the open orders that it will."""
    network = parse_network(realistic_network(50, periods=90) | {"period_days": 1})
    state, times, sizes = initial_state(network), [], []
    for day in range(1, 1_001):
        state, seconds = _timed(state, network.chain_id, as_of=(network.as_of + timedelta(days=day)).isoformat())
        times.append(seconds)
        sizes.append(sum(len(value) for name, value in encode_chain("", state).items() if name != "ids:"))
    early, late = (
        [statistics.mean(row[span]) for row in (times, sizes)] for span in (slice(100, 200), slice(900, None))
    )
    for name, (seconds, size) in (("second", early), ("last", late)):
        print(f"The {name} hundred of 1,000 daily rolls of 50 items: {seconds:.3f} s and {size:,.0f} bytes of state")
    return {"thousandth_roll_time": late[0] / early[0], "thousandth_roll_state": late[1] / early[1]}


def _timed(state: NetworkState, chain_id: str, **fields: Any) -> tuple[NetworkState, float]:
    message = json.dumps({"type": "update", "event_id": f"u-{state.version}", "chain_id": chain_id, **fields}).encode()
    started = time.process_time()
    return decide(state, decode_event(message)).state, time.process_time() - started


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="networks to use in place of the generated ones")
    parser.add_argument("--weeks", type=int, default=WEEKS)
    options = parser.parse_args()
    ratios = measure(None, [load_chain(path) for path in options.files], options.weeks)
    print(json.dumps({name: round(ratio, 2) for name, ratio in ratios.items()}))
