"""All chains and networks by cost at risk."""

import asyncio
import math
import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any, NamedTuple

from stream_app.operations.chains import StoredChains
from stream_app.planner.chains.views import ChainSummary
from stream_app.planner.instants import to_instant
from stream_app.planner.interface import Standing
from stream_app.planner.kinds import MODELS
from stream_app.planner.networks.views import NetworkSummary
from stream_app.planner.state import Kind

_CHAINS_AT_ONCE = 200
_SHARE_OF_TIME = 0.05
_CHEAP_SECONDS = 0.05


class _Read(NamedTuple):
    """One partition's chains."""

    offset: bytes | None
    standings: list[tuple[Kind, Standing]]
    holds_until: float


class Ranking:
    """Reads only the partitions that changed. With many chains it rests, to leave the processor to the stream."""

    def __init__(
        self, chains: StoredChains, partitions: int, clock: Callable[[], datetime] = lambda: datetime.now(UTC)
    ) -> None:
        self._clock = clock
        self._chains = chains
        self._by_partition = dict.fromkeys(range(partitions), _Read(None, [], math.inf))
        self._ranked: dict[Kind, list[Any]] = {kind: [] for kind in MODELS}
        self._rest_until = 0.0
        self._refreshing = asyncio.Lock()

    async def chains(self) -> list[ChainSummary]:
        await self._refresh_unless_resting()
        return self._ranked["chain"]

    async def networks(self) -> list[NetworkSummary]:
        await self._refresh_unless_resting()
        return self._ranked["network"]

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
        standings = [entry for read in self._by_partition.values() for entry in read.standings]
        standings.sort(key=lambda entry: (entry[1].rank, entry[1].summary.chain_id))
        self._ranked = {wanted: [one.summary for kind, one in standings if kind == wanted] for wanted in MODELS}

    async def _read(self, partition: int, offset: bytes | None, now: datetime) -> _Read:
        chain_ids, standings = await self._chains.chain_ids(partition), []
        for start in range(0, len(chain_ids), _CHAINS_AT_ONCE):
            states = await self._chains.outlines(partition, chain_ids[start : start + _CHAINS_AT_ONCE])
            for state in states.values():
                standings.append((state.kind, MODELS[state.kind].standing(state, now)))
                await asyncio.sleep(0)  # Hundreds in a row would keep a health check waiting.
        return _Read(offset, standings, min((one.holds_until for _, one in standings), default=math.inf))
