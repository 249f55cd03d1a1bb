"""All chains by cost at risk."""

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

_CHAINS_AT_ONCE = 200
_SHARE_OF_TIME = 0.05
_CHEAP_SECONDS = 0.05


class _Read(NamedTuple):
    """One partition's chains."""

    offset: bytes | None
    summaries: list[ChainSummary]
    holds_until: float
    """The instant at which a lot ends, and so lowers a cost at risk with no event."""


class Ranking:
    """Reads only the partitions that changed. With many chains it rests, to leave the processor to the stream."""

    def __init__(
        self, chains: StoredChains, partitions: int, clock: Callable[[], datetime] = lambda: datetime.now(UTC)
    ) -> None:
        self._clock = clock
        self._chains = chains
        self._by_partition = dict.fromkeys(range(partitions), _Read(None, [], math.inf))
        self._ranked: list[ChainSummary] = []
        self._rest_until = 0.0
        self._refreshing = asyncio.Lock()

    async def current(self) -> list[ChainSummary]:
        async with self._refreshing:
            if time.monotonic() >= self._rest_until:
                started = time.thread_time()
                await self._refresh()
                spent = time.thread_time() - started
                self._rest_until = time.monotonic() + (spent / _SHARE_OF_TIME if spent > _CHEAP_SECONDS else 0)
        return self._ranked

    async def _refresh(self) -> None:
        now = to_instant(self._clock())
        for partition, known in self._by_partition.items():
            if (offset := await self._chains.offset(partition)) == known.offset and now < known.holds_until:
                continue
            chain_ids = await self._chains.chain_ids(partition)
            summaries, holds_until = [], math.inf
            for start in range(0, len(chain_ids), _CHAINS_AT_ONCE):
                states = await self._chains.states(partition, chain_ids[start : start + _CHAINS_AT_ONCE])
                for state in states.values():
                    at_risk = exposure(state, now)
                    summaries.append(chain_summary(state, at_risk))
                    holds_until = min(holds_until, at_risk.holds_until)
            self._by_partition[partition] = _Read(offset, summaries, holds_until)
        everything = (summary for read in self._by_partition.values() for summary in read.summaries)
        self._ranked = sorted(everything, key=lambda summary: (-summary.cost_at_risk, summary.chain_id))
