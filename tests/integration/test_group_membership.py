"""The worker's place in its consumer group: kept through long outages, and never refused in silence."""

import asyncio
import random
import time

import pytest
from aiokafka import ConsumerRebalanceListener

from stream_app.adapters.kafka.consumer import create_consumer
from tests.support.chains import fleet, outage_stream
from tests.support.servers import RedisServer
from tests.support.service import Service, wait_for


def test_a_consumer_that_has_not_polled_for_a_year_still_rejoins(service):
    async def rejoin_without_polling():
        joins = asyncio.Queue()

        class Listener(ConsumerRebalanceListener):
            def on_partitions_revoked(self, revoked):
                pass

            def on_partitions_assigned(self, assigned):
                joins.put_nowait(len(assigned))

        async with create_consumer(service.settings) as consumer, asyncio.timeout(30):
            consumer.subscribe([service.topics.events], listener=Listener())
            await joins.get()
            consumer._subscription._last_fetch_ended -= 365 * 86_400
            consumer._coordinator.request_rejoin()
            return await joins.get()

    assert service.layout.home_partitions == asyncio.run(rejoin_without_polling())


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_workers_resume_after_redis_or_kafka_was_down_for_320_seconds(
    apache_kafka, spare_kafka, redis_server, tmp_path
):
    rng = random.Random(1)
    (tmp_path / "other").mkdir()
    with (
        RedisServer(tmp_path / "other") as other_redis,
        Service(apache_kafka.address, redis_server) as without_redis,
        Service(spare_kafka.address, other_redis) as without_kafka,
    ):
        services = (without_redis, without_kafka)
        for service in services:
            service.start_worker("slow planner")
            service.send(*fleet(8), *outage_stream(rng, 8, 20))
            service.matches_replay()

        redis_server.kill()
        without_redis.send(*outage_stream(rng, 8, 200, first=20))
        without_kafka.send(*outage_stream(rng, 8, 3000, first=20))
        spare_kafka.kill()
        time.sleep(320)  # The length of the outage is the subject.
        redis_server.start()
        spare_kafka.start()

        for service in services:
            service.send(*outage_stream(rng, 8, 50, first=5000))
            service.matches_replay()
            [worker] = service.workers
            wait_for(lambda: worker.status("/healthz") == worker.status("/readyz") == 200, "health")  # noqa: B023


def test_a_session_timeout_that_the_broker_refuses_ends_the_worker_with_the_cause(service):
    worker = service.start_worker(session_timeout_seconds=3)
    assert worker.process.wait(40) == 2
    assert "REPLAN_SESSION_TIMEOUT_SECONDS is 3" in worker.output
    assert "Traceback" not in worker.output
