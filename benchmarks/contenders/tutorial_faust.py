"""Faust the tutorial way: GET, plan, SET and send for each event. It does not wait for the broker's answer."""

import tempfile
from typing import Any

import faust
from redis.asyncio import Redis

from benchmarks.contenders.per_event import plan
from stream_app.settings import Settings

settings = Settings()
folder = tempfile.TemporaryDirectory()
app = faust.App(
    settings.consumer_group,
    broker=f"kafka://{settings.kafka}",
    datadir=folder.name,
    key_serializer="raw",
    value_serializer="raw",
    topic_disable_leader=True,
    topic_allow_declare=False,
    web_enabled=False,
)
plans = app.topic(settings.topics.plans)


@app.agent(app.topic(settings.topics.events))
async def replan(events: Any) -> None:
    redis = Redis.from_url(settings.redis_url.get_secret_value())
    async for key, value in events.items():
        name = settings.namespace.encode() + key
        state, messages = plan(await redis.get(name), key, value)
        await redis.set(name, state)
        for message, headers in messages:
            await plans.send(key=key, value=message, headers=headers)


if __name__ == "__main__":
    # Faust's default level would log at DEBUG, which nearly halves its speed.
    faust.Worker(app, loglevel="WARNING").execute_from_commandline()
