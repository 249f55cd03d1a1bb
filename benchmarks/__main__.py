"""`python -m benchmarks [SECTION ...]`. The last line is JSON with the ratios."""

import json
import sys

from benchmarks import (
    endurance,
    hedging,
    latency,
    lots,
    network_service,
    networks,
    planning,
    snapshots,
    stress,
    throughput,
    updates,
)
from benchmarks.arena import open_arena

SECTIONS = {
    "throughput": throughput,
    "latency": latency,
    "planning": planning,
    "endurance": endurance,
    "snapshots": snapshots,
    "networks": networks,
    "updates": updates,
    "hedging": hedging,
    "lots": lots,
    "stress": stress,
    "network-service": network_service,
}

if __name__ == "__main__":
    chosen = sys.argv[1:] or ["throughput", "latency", "planning"]
    if not SECTIONS.keys() >= set(chosen):
        sys.exit(f"The sections are {', '.join(SECTIONS)}.")
    ratios: dict[str, float] = {}
    with open_arena() as arena:
        for name in chosen:
            ratios |= SECTIONS[name].measure(arena)
    print(json.dumps({name: round(ratio, 2) for name, ratio in ratios.items()}))
