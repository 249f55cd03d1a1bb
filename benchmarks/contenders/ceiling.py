"""Consume and produce only: every outage gets the same ready-made plan, through our consumer and publisher."""

import asyncio

from stream_app import paper_chain, plan_outage
from stream_app.adapters.kafka.consumer import create_consumer
from stream_app.adapters.kafka.publisher import Publisher
from stream_app.delivery.outbox import Outgoing
from stream_app.delivery.records import Position
from stream_app.messages.cloudevents import plan_headers
from stream_app.settings import Settings


async def serve(settings: Settings) -> None:
    plan = plan_outage(paper_chain(), "rm-1", 4).model_dump_json().encode()
    topic, headers, cause = settings.topics.plans, plan_headers(b"/ceiling", b"paper", 1), Position(0, 0, 0)
    publisher = Publisher(settings, lambda message: message)
    async with create_consumer(settings) as consumer:
        consumer.subscribe([settings.topics.events])
        while True:
            polled = await consumer.getmany(timeout_ms=500)
            outages = [record for records in polled.values() for record in records if b'"chain":' not in record.value]
            if outages:
                await publisher.publish(Outgoing(topic, r.partition, r.key, plan, headers, cause) for r in outages)
                await consumer.commit()


if __name__ == "__main__":
    asyncio.run(serve(Settings()))
