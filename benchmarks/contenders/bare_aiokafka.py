"""Our pipeline with the same consumer settings, but no Faust and no web server. It can only read forwards."""

import asyncio
from collections import defaultdict
from typing import Any

from stream_app.adapters.kafka.consumer import create_consumer
from stream_app.adapters.kafka.topics import open_namespace
from stream_app.adapters.redis_store import RedisStore
from stream_app.service.observer import Observer
from stream_app.service.pipeline import Pipeline
from stream_app.service.source import Fetch
from stream_app.service.worker import tune_memory_for_batches
from stream_app.settings import Settings


class ForwardOnly:
    def owns(self, partition: int) -> bool:
        return True

    def acknowledge(self, partition: int, offset: int) -> None:
        """The loop commits after each poll."""

    def published_until(self, partition: int) -> int:
        return 0


async def serve(settings: Settings) -> None:
    source: Any = ForwardOnly()
    positions: dict[int, int] = defaultdict(int)
    async with RedisStore(settings) as store, create_consumer(settings) as consumer:
        pipeline = Pipeline(settings, open_namespace(settings), store, Observer(settings))
        consumer.subscribe([settings.topics.events])
        tune_memory_for_batches()
        while True:
            fetches = []
            for (_, number), records in (await consumer.getmany(timeout_ms=500)).items():
                fetches.append(Fetch(number, positions[number], records[-1].offset + 1, records))
                positions[number] = fetches[-1].end
            if fetches:
                await pipeline.process(source, fetches)
                await consumer.commit()


if __name__ == "__main__":
    asyncio.run(serve(Settings()))
