"""Redis. Each partition is one hash, so that a lost or evicted key is always a whole checkpoint, and is noticed."""

import asyncio
import uuid
from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from itertools import chain, islice
from types import TracebackType
from typing import Any, Self
from urllib.parse import urlsplit

from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import ConnectionError as RedisConnectionError
from redis.exceptions import MasterDownError, ReadOnlyError, RedisError, ResponseError

from stream_app.delivery.chain_fields import Fields
from stream_app.delivery.checkpoint import FORMAT
from stream_app.delivery.partition import Mark
from stream_app.errors import ReplanError, Unavailable
from stream_app.settings import Settings

_CONNECTIONS = 32
_CONNECT_SECONDS = 3
_ANSWER_SECONDS = 5
_DRAFT_SECONDS = 600
_VOTE_SECONDS = 24 * 3600
_FIELDS_PER_COMMAND = 500

# Each script first checks that the checkpoint stands where its caller believes. This fences a replaced worker.
_ONLY_AT_MARK = f"""
local offset, step, format = unpack(redis.call('HMGET', KEYS[1], 'offset', 'step', 'format'))
if (offset or '0') ~= ARGV[1] or (step or '0') ~= ARGV[2] or (tonumber(format) or 0) > {FORMAT} then return false end
"""
# Redis refuses a script for lack of memory only at its first write, so this one happens whole or not at all.
_WRITE = """
for i = 3, #ARGV, 1000 do
    redis.call('HSET', KEYS[1], unpack(ARGV, i, math.min(i + 999, #ARGV)))
end
return 1
"""
_READ_SOME = """
local values, budget, group = {}, tonumber(ARGV[3]), tonumber(ARGV[4])
for i = 1, #ARGV - 4 do
    values[i] = redis.call('HGET', KEYS[1], ARGV[i + 4])
    budget = budget - #(values[i] or '')
    if budget < 0 and i % group == 0 then break end
end
return values
"""
_SWAP_IN = "redis.call('RENAME', KEYS[2], KEYS[1]); return redis.call('PERSIST', KEYS[1])"
_CLEAR_OUTBOX = "return redis.call('HDEL', KEYS[1], 'outbox')"


class Superseded(Exception):
    """Redis no longer holds the checkpoint that the caller knows."""


class RedisStore:
    """Every method raises `Unavailable` if Redis does not answer or refuses."""

    def __init__(self, settings: Settings) -> None:
        self._namespace = settings.namespace
        url = settings.redis_url.get_secret_value()
        options: dict[str, Any] = {}
        if settings.redis_password:
            options["password"] = settings.redis_password.get_secret_value()
        if settings.redis_ca_file and url.startswith("rediss:"):
            options["ssl_ca_certs"] = str(settings.redis_ca_file)
        try:
            parts = urlsplit(url)
            if "@" in parts.path + parts.query + parts.fragment:
                raise ValueError("an unescaped password would be taken for the host")
            self._address = parts.path if parts.scheme == "unix" else f"{parts.hostname}:{parts.port or 6379}"
            pool = BlockingConnectionPool.from_url(
                url,
                # A burst of requests waits for a connection, where the default pool would refuse it.
                max_connections=_CONNECTIONS,
                timeout=_ANSWER_SECONDS,
                socket_connect_timeout=_CONNECT_SECONDS,
                socket_timeout=_ANSWER_SECONDS,
                # One new connection, for a server that has restarted. Longer outages are the caller's to handle.
                retry=Retry(NoBackoff(), 1, supported_errors=(RedisConnectionError,)),
                **options,
            )
        except ValueError:
            raise ReplanError(
                "REPLAN_REDIS_URL must look like redis://host:6379/0, or rediss:// for TLS. A password with special "
                "characters goes into REPLAN_REDIS_PASSWORD."
            ) from None
        self._redis: Any = Redis.from_pool(pool)
        self._write, self._read_some, self._clear_outbox = (
            self._redis.register_script(_ONLY_AT_MARK + script) for script in (_WRITE, _READ_SOME, _CLEAR_OUTBOX)
        )

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        await self._redis.aclose()

    async def ping(self) -> None:
        async with self._reaching():
            await self._redis.ping()

    async def check_writable(self) -> None:
        """A node that a failover has demoted still answers a ping."""
        async with self._reaching():
            await self._redis.delete(f"{self._namespace}:probe")

    async def read(self, partition: int, names: Sequence[str]) -> Fields:
        async with self._reaching():
            return dict(zip(names, await self._redis.hmget(self._key(partition), names), strict=True))

    async def read_all(self, partition: int) -> Fields:
        async with self._reaching():
            return {name.decode(): value for name, value in (await self._redis.hgetall(self._key(partition))).items()}

    async def read_some(self, partition: int, at: Mark, names: Sequence[str], budget: int, group: int = 1) -> Fields:
        """The first of `names`, in whole groups, until they pass `budget` bytes. Raises `Superseded`."""
        names = names[: group * _FIELDS_PER_COMMAND]
        values = await self._run(self._read_some, partition, [*at, budget, group, *names])
        return dict(zip(names, values, strict=False))

    async def write(self, partition: int, at: Mark, fields: Mapping[str, bytes]) -> None:
        """Write atomically. Raises `Superseded`."""
        await self._run(self._write, partition, [*at, *chain.from_iterable(fields.items())])

    async def clear_outbox(self, partition: int, at: Mark) -> None:
        with suppress(Superseded):
            await self._run(self._clear_outbox, partition, [*at])

    async def replace(self, partition: int, pages: Iterator[Mapping[str, bytes]], at: Mark | None = None) -> None:
        """Swap in a whole checkpoint at once. `pages` may block. With `at`, it raises `Superseded`."""
        key, names = self._key(partition), set[str]()
        draft = f"{key}:draft:{uuid.uuid4().hex}"
        while (page := await asyncio.to_thread(next, pages, None)) is not None:
            names.update(page)
            items = iter(page.items())
            async with self._reaching():
                while part := dict(islice(items, _FIELDS_PER_COMMAND)):
                    await self._redis.pipeline().hset(draft, mapping=part).expire(draft, _DRAFT_SECONDS).execute()
        async with self._reaching():
            if await self._redis.hlen(draft) != len(names):
                raise Unavailable(f"Redis at {self._address} lost data while it was being written. Try again.")
            if at is None:
                await self._redis.eval(_SWAP_IN, 2, key, draft)
            elif not await self._redis.eval(_ONLY_AT_MARK + _SWAP_IN, 2, key, draft, *at):
                await self._redis.delete(draft)
                raise Superseded

    async def vote(self, broadcast_id: str, partition: int) -> int:
        """Record that a supplier event reached no chain of `partition`, and count the partitions that say so."""
        key = f"{self._namespace}:unreached:{broadcast_id}"
        async with self._reaching():
            *_, count = (
                await self._redis.pipeline().sadd(key, partition).expire(key, _VOTE_SECONDS).scard(key).execute()
            )
        return int(count)

    async def risks(self) -> list[str]:
        async with self._reaching():
            try:
                policy = (await self._redis.info("memory")).get("maxmemory_policy", "")
            except ResponseError:  # Managed servers may withhold INFO.
                return []
        if not policy.startswith("allkeys"):
            return []
        return [
            f"Redis has maxmemory-policy {policy}, so it may evict state, which then has to be restored from a "
            "snapshot. Set it to noeviction."
        ]

    async def _run(self, script: Any, partition: int, arguments: list[Any]) -> Any:
        async with self._reaching():
            result = await script([self._key(partition)], arguments)
        if result is None or result is False:
            raise Superseded
        return result

    def _key(self, partition: int) -> str:
        return f"{self._namespace}:partition:{partition}"

    @asynccontextmanager
    async def _reaching(self) -> AsyncIterator[None]:
        try:
            yield
        except (RedisError, OSError) as error:
            if isinstance(error, ReadOnlyError | MasterDownError):
                # The address may by now lead to the new primary, but an open connection stays with the old one.
                with suppress(RedisError, OSError):
                    await self._redis.connection_pool.disconnect()
            cause = str(error).rstrip(".") or type(error).__name__
            raise Unavailable(f"Cannot use Redis at {self._address} (REPLAN_REDIS_URL): {cause}.") from None
