"""All chains and networks by cost at risk."""

import asyncio
import math
import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import NamedTuple

from stream_app.operations.chains import StoredChains
from stream_app.planner.chains.exposure import exposure
from stream_app.planner.chains.views import ChainSummary, chain_summary
from stream_app.planner.instants import to_instant
from stream_app.planner.networks.periods import Periods
from stream_app.planner.networks.views import NetworkSummary, network_summary

_CHAINS_AT_ONCE = 200
_SHARE_OF_TIME = 0.05
_CHEAP_SECONDS = 0.05


class _Read(NamedTuple):
    """One partition's chains."""

    offset: bytes | None
    chains: list[ChainSummary]
    networks: list[NetworkSummary]
    holds_until: float
    """The instant at which a lot or a period ends, and so lowers a cost at risk with no event."""


class Ranking:
    """Reads only the partitions that changed. With many chains it rests, to leave the processor to the stream."""

    def __init__(
        self, chains: StoredChains, partitions: int, clock: Callable[[], datetime] = lambda: datetime.now(UTC)
    ) -> None:
        self._clock = clock
        self._chains = chains
        self._by_partition = dict.fromkeys(range(partitions), _Read(None, [], [], math.inf))
        self._ranked_chains: list[ChainSummary] = []
        self._ranked_networks: list[NetworkSummary] = []
        self._rest_until = 0.0
        self._refreshing = asyncio.Lock()

    async def chains(self) -> list[ChainSummary]:
        await self._refresh_unless_resting()
        return self._ranked_chains

    async def networks(self) -> list[NetworkSummary]:
        await self._refresh_unless_resting()
        return self._ranked_networks

    async def _refresh_unless_resting(self) -> None:
        async with self._refreshing:
            if time.monotonic() >= self._rest_until:
                started = time.thread_time()
                await self._refresh()
                spent = time.thread_time() - started
                self._rest_until = time.monotonic() + (spent / _SHARE_OF_TIME if spent > _CHEAP_SECONDS else 0)

    async def _refresh(self) -> None:
        now = self._clock()
        for partition, known in self._by_partition.items():
            if (offset := await self._chains.offset(partition)) != known.offset or to_instant(now) >= known.holds_until:
                self._by_partition[partition] = await self._read(partition, offset, now)
        reads = self._by_partition.values()
        self._ranked_chains = sorted(
            (chain for read in reads for chain in read.chains), key=lambda one: (-one.cost_at_risk, one.chain_id)
        )
        self._ranked_networks = sorted(
            (network for read in reads for network in read.networks),
            key=lambda one: (-one.cost_at_risk, -one.extra_cost_ahead, one.chain_id),
        )

    async def _read(self, partition: int, offset: bytes | None, now: datetime) -> _Read:
        chain_ids, instant = await self._chains.chain_ids(partition), to_instant(now)
        chains, networks, holds_until = [], [], math.inf
        for start in range(0, len(chain_ids), _CHAINS_AT_ONCE):
            states = await self._chains.outlines(partition, chain_ids[start : start + _CHAINS_AT_ONCE])
            for state in states.values():
                if state.kind == "network":
                    networks.append(network_summary(state, now))
                    holds_until = min(holds_until, _end_of_period(networks[-1], instant))
                    await asyncio.sleep(0)  # Hundreds in a row would keep a health check waiting.
                else:
                    at_risk = exposure(state, instant)
                    chains.append(chain_summary(state, at_risk))
                    holds_until = min(holds_until, at_risk.holds_until)
        return _Read(offset, chains, networks, holds_until)


def _end_of_period(network: NetworkSummary, now: int) -> float:
    periods = Periods(to_instant(network.as_of), network.period_days, network.periods)
    return periods.start(periods.holding(now) + 1) if now < periods.end else math.inf
