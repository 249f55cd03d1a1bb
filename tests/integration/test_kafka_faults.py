"""The broker, the topics and the producers misbehave."""

import random
import signal
from contextlib import closing

import confluent_kafka
import pytest
from kafka import KafkaProducer, OffsetAndMetadata, TopicPartition

from stream_app.service.worker import STOP_SECONDS
from tests.support.chains import (
    as_bytes,
    chain_event,
    fleet,
    large_chain,
    outage,
    outage_stream,
    paper_chain,
    supplier_outage,
)
from tests.support.service import Service, wait_for
from tests.support.topics import configure


@pytest.mark.slow
def test_the_broker_restarts_and_sigterm_works_while_servers_are_down(own_kafka, redis_server):
    rng = random.Random(5)
    with Service(own_kafka.address, redis_server) as service:
        survivor, leaver = service.start_worker("slow planner"), service.start_worker()
        wait_for(lambda: len(survivor.partitions) == len(leaver.partitions) == 2, "both workers")
        service.send(*fleet(8), *outage_stream(rng, 8, 2000))
        wait_for(service.plans.poll, "the first plans")

        own_kafka.kill()
        try:
            wait_for(lambda: survivor.status("/readyz") == 503, "readiness to fail")
            assert "Kafka" in survivor.http.get("/readyz").text
            assert survivor.http.post("/v1/events", json=outage("unsent")).status_code == 503
            leaver.send_signal(signal.SIGTERM)
            assert leaver.process.wait(STOP_SECONDS + 2) == 0
        finally:
            own_kafka.start()

        service.send(*outage_stream(rng, 8, 100, first=2000))
        service.matches_replay()
        wait_for(lambda: survivor.status("/readyz") == 200, "readiness to return")
        assert service.rejected.drain() == []

        redis_server.kill()
        survivor.logs("Cannot use Redis")
        survivor.send_signal(signal.SIGTERM)
        assert survivor.process.wait(STOP_SECONDS + 2) == 0


def test_a_failed_delivery_is_retried_and_no_later_plan_overtakes_it(service):
    service.send(*fleet(1), *outage_stream(random.Random(6), 1, 1200))
    # The broker now refuses any batch that took as much as a millisecond to reach it.
    configure(service, service.topics.plans, message_timestamp_before_max_ms=0)
    worker = service.start_worker()
    worker.logs("InvalidTimestamp")
    assert service.committed_records() < len(service.sent)

    configure(service, service.topics.plans, message_timestamp_before_max_ms=10**9)
    service.matches_replay()
    assert service.rejected.drain() == []


@pytest.mark.slow
def test_a_broker_with_a_small_message_limit_jams_no_partition(service):
    service.send(*fleet(1), *outage_stream(random.Random(7), 1, 200))
    service.send(chain_event(large_chain()), outage("compressed", 0.25, chain_id="large"))
    configure(service, service.topics.plans, max_message_bytes=20_000)
    configure(service, service.topics.events, retention_ms=10**9)
    service.redis.client.config_set("maxmemory-policy", "allkeys-lru")
    worker = service.start_worker()
    assert len(service.matches_replay().published["large"][0]) > 20_000
    for warning in ("max.message.bytes=20000", "retention.ms=1000000000", "maxmemory-policy allkeys-lru"):
        assert warning in worker.output

    service.send(outage("hopeless", 3, 50, "large"), outage("next", 0.25, 500, "large"))
    [notice] = service.rejections(1)
    assert (notice["code"], "plan large:2" in notice["reason"]) == ("undeliverable", True)
    wait_for(lambda: b'"event_id":"next"' in service.first_copies()["large"][-1], "the plan behind it")


@pytest.mark.slow
def test_events_reach_their_chain_whatever_their_key(service):
    rng = random.Random(8)
    other_client = confluent_kafka.Producer({"bootstrap.servers": service.kafka})
    assert service.layout

    def send_with_librdkafka(events):
        for event in events:
            other_client.produce(service.topics.events, as_bytes(event), event["chain_id"])
        assert other_client.flush(30) == 0
        service.sent += events

    # The supplier's event is there before any worker has forwarded the chains, and must still reach them all.
    send_with_librdkafka([chain_event(paper_chain(f"dated-{number}")) for number in range(12)])
    service.send(supplier_outage("down", 10, 18))
    service.start_worker()
    assert len(service.matches_replay().published) == 12

    service.send(*fleet(8, materials=[{**paper_chain()["materials"][0], "supplier": "elsewhere"}]))
    send_with_librdkafka(outage_stream(rng, 8, 100))
    service.matches_replay()
    service.send(*outage_stream(rng, 8, 100, first=100), key=b"wrong")
    service.matches_replay()
    for event in outage_stream(rng, 8, 6, first=200):  # Without a key Kafka keeps no order, so one at a time.
        service.send(event, key=None)
        service.matches_replay()
    assert service.workers[0].metric("replan_events_total", outcome="forwarded") > 100
    service.verifies()


@pytest.mark.slow
def test_the_topics_gain_partitions_and_no_chain_moves(service):
    rng = random.Random(9)
    worker = service.start_worker()
    service.send(*fleet(8), *outage_stream(rng, 8, 100))
    service.matches_replay()

    service.admin.create_partitions({service.topics.events: 7, service.topics.plans: 7})
    wait_for(lambda: len(worker.partitions) == 7, "the worker to take the new partitions")
    service.producer = service.enter_context(closing(KafkaProducer(bootstrap_servers=service.kafka)))
    assert max(sent.partition for sent in service.send(*outage_stream(rng, 8, 100, first=100))) > 3
    service.matches_replay()

    worker.stop()
    service.redis.client.flushall()
    service.start_worker()
    service.send(*outage_stream(rng, 8, 100, first=200))
    service.matches_replay()
    service.verifies()


@pytest.mark.slow
def test_repeated_events_and_reset_offsets_change_nothing(service):
    rng = random.Random(10)
    events = [*fleet(8), *outage_stream(rng, 8, 100)]
    service.send(*events, *events)

    for reset_to_end in (False, True, False):
        worker = service.start_worker()
        service.matches_replay()
        assert worker.stop() == 0
        service.send(*outage_stream(rng, 8, 50, first=len(service.sent)))
        partitions = [TopicPartition(service.topics.events, number) for number in range(4)]
        records = service.tail(service.topics.events, 4).drain()
        ends = {
            partition: sum(record.partition == partition.partition for record in records) for partition in partitions
        }
        offsets = {partition: OffsetAndMetadata(end * reset_to_end, "", -1) for partition, end in ends.items()}
        service.admin.alter_group_offsets(service.settings.consumer_group, offsets)
        assert service.committed_records() == len(service.sent) * reset_to_end
    assert len(service.plans.records) == 200


def test_only_committed_transactions_count(service):
    service.start_worker()
    service.send(*fleet(1))
    producer = confluent_kafka.Producer({"bootstrap.servers": service.kafka, "transactional.id": service.namespace})
    producer.init_transactions()
    for number in range(5):
        event = outage(f"e-{number}", 0.01, 2, "chain-0")
        producer.begin_transaction()
        producer.produce(service.topics.events, as_bytes(event), partition=service.layout.home("chain-0"))
        producer.flush()
        if number % 2:
            producer.abort_transaction()
        else:
            producer.commit_transaction()
            service.sent.append(event)

    service.matches_replay()
    wait_for(lambda: service.stored_records() == 11, "the checkpoint to pass the last marker")
    assert "Reading the log again" not in service.workers[0].output
    service.verifies()
