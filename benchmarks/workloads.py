"""Seeded backlogs."""

import random
from collections.abc import Iterator
from typing import Any

import numpy as np

from stream_app.analysis.outages import OutageDistribution
from tests.support.chains import chain_event, dated, outage, paper_chain

Event = dict[str, Any]
CHAINS = 1_000


def chains(count: int = CHAINS, policy: str = "paper") -> Iterator[Event]:
    """Of the paper's size, each with a set-up cost of its own, so that no two share a plan."""
    for number in range(count):
        yield chain_event(
            paper_chain(f"chain-{number}", policy=policy, manufacturer={"setup_cost": 150 + number / 100})
        )


def paper_form(count: int, chain_count: int = CHAINS) -> Iterator[Event]:
    """Durations as in the paper's simulation, two to eight cycles apart as in its Table 4."""
    rng = np.random.default_rng(0)
    materials, durations = OutageDistribution([1, 2, 3]).draw(rng, count)
    for number, (material, years, gap) in enumerate(zip(materials, durations, rng.integers(2, 9, count), strict=True)):
        yield outage(f"e-{number}", float(years), int(gap), f"chain-{number % chain_count}", f"rm-{material}")


def dated_form(count: int, chain_count: int = CHAINS) -> Iterator[Event]:
    """Each outage is opened, revised, and resolved only after the next has been opened. Most hit a lot."""
    rng = random.Random(0)
    for number in range(count):
        turn, chain = divmod(number, chain_count)
        latest, step = divmod(turn, 3)
        index = max(0, latest - (step == 2))
        start = 40 * index + chain % 11
        fields = {"outage_id": f"o-{index}", "status": "resolved" if step == 2 else "open"}
        yield dated(f"e-{number}", start, start + rng.uniform(5, 18), turn, f"chain-{chain}", **fields)


def ageing_chains(count: int, chain_count: int = 1) -> Iterator[Event]:
    """Closer together than in the paper, or the last would fall after the year 9999."""
    rng = random.Random(0)
    yield from chains(chain_count)
    for number in range(count):
        yield outage(f"e-{number}", rng.uniform(0.0001, 0.008), 2, f"chain-{number % chain_count}")
