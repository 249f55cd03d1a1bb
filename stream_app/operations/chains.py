"""Reads chains' current state from Redis, whichever worker owns them."""

from collections.abc import Collection
from typing import Any

from stream_app.adapters.redis_store import RedisStore
from stream_app.delivery.chain_fields import chain_fields, decode_chain, decode_plan, plan_field
from stream_app.delivery.checkpoint import check_format, decode_directory
from stream_app.delivery.layout import Layout
from stream_app.errors import Rejected, shown
from stream_app.planner.state import State


class StoredChains:
    def __init__(self, store: RedisStore, layout: Layout) -> None:
        self._store = store
        self._layout = layout

    async def state(self, chain_id: str) -> State[Any]:
        """Raises `Rejected` for an unknown chain."""
        for state in (await self.states(self._layout.home(chain_id), [chain_id])).values():
            return state
        raise Rejected("unknown_chain", f"chain_id is {shown(chain_id)}, but no such chain is known.", "chain_id")

    async def states(self, partition: int, chain_ids: Collection[str]) -> dict[str, State[Any]]:
        fields = await self._store.read(partition, ["format", *chain_fields(chain_ids)])
        check_format(fields)
        return {
            chain_id: decode_chain(chain_id, fields)
            for chain_id in chain_ids
            if any(fields[name] is not None for name in chain_fields([chain_id]))
        }

    async def latest_plan(self, chain_id: str) -> bytes | None:
        return decode_plan(chain_id, await self._store.read(self._layout.home(chain_id), [plan_field(chain_id)]))

    async def offset(self, partition: int) -> bytes | None:
        return (await self._store.read(partition, ["offset"]))["offset"]

    async def chain_ids(self, partition: int) -> list[str]:
        fields = await self._store.read(partition, ["format", "directory"])
        check_format(fields)
        return list(decode_directory(fields))
