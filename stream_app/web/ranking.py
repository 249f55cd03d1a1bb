"""All chains by cost at risk."""

import asyncio
import time

from stream_app.operations.chains import StoredChains
from stream_app.planner.chains.views import ChainSummary, chain_summary

_CHAINS_AT_ONCE = 200
_SHARE_OF_TIME = 0.05
_CHEAP_SECONDS = 0.05


class Ranking:
    """Reads only the partitions that changed. With many chains it rests, to leave the processor to the stream."""

    def __init__(self, chains: StoredChains, partitions: int) -> None:
        self._chains = chains
        self._by_partition: dict[int, tuple[bytes | None, list[ChainSummary]]] = dict.fromkeys(
            range(partitions), (None, [])
        )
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
        for partition, (known_offset, _) in self._by_partition.items():
            if (offset := await self._chains.offset(partition)) == known_offset:
                continue
            chain_ids = await self._chains.chain_ids(partition)
            summaries: list[ChainSummary] = []
            for start in range(0, len(chain_ids), _CHAINS_AT_ONCE):
                states = await self._chains.states(partition, chain_ids[start : start + _CHAINS_AT_ONCE])
                summaries += map(chain_summary, states.values())
            self._by_partition[partition] = (offset, summaries)
        everything = (summary for _, summaries in self._by_partition.values() for summary in summaries)
        self._ranked = sorted(everything, key=lambda summary: (-summary.cost_at_risk, summary.chain_id))
