"""Topics are deleted, made by someone else, or left by an earlier release."""

import asyncio
import json
import random

import pytest

from stream_app.adapters.kafka.admin import describe
from stream_app.adapters.kafka.publisher import Publisher
from stream_app.adapters.kafka.risks import review_topics
from stream_app.adapters.kafka.topics import open_namespace, repair_topics
from stream_app.adapters.kafka.writer import TopicWriter
from stream_app.delivery.outbox import Outgoing
from stream_app.delivery.records import Position
from stream_app.errors import CannotContinue, Unavailable
from stream_app.limits import MAX_NETWORK_BYTES
from tests.support.chains import fleet, outage_stream
from tests.support.networks import bakery
from tests.support.service import wait_for
from tests.support.topics import (
    as_the_last_release_made_it,
    assert_as_needed,
    configure,
    create,
    delete,
    large_json,
    values_on,
)


def test_a_namespace_of_the_last_release_gains_the_new_topics_in_its_own_sizes(service):
    layout = as_the_last_release_made_it(service)
    assert open_namespace(service.settings) == layout
    assert_as_needed(service, layout)
    assert review_topics(service.settings) == ([], [])


def test_output_topics_are_repaired_whether_deleted_or_made_with_the_brokers_defaults(service):
    topics, layout = service.topics, service.layout
    for name in (topics.plans, topics.rejected, topics.network_plans, topics.snapshots):
        delete(service, name)
    create(service, topics.plans)
    create(service, topics.snapshots)
    for _ in range(2):
        repair_topics(service.settings, layout)
        assert_as_needed(service, layout)


def test_a_running_worker_goes_on_when_its_plans_topic_is_deleted(service):
    rng = random.Random(1)
    service.send(*fleet(8), *outage_stream(rng, 8, 20))
    worker = service.start_worker()
    service.matches_replay()
    wait_for(lambda: service.committed_records() == len(service.sent), "the commit")

    delete(service, service.topics.plans)
    service.send(*outage_stream(rng, 8, 40, first=20))
    wait_for(lambda: service.committed_records() == len(service.sent) or worker.check_running(), "the later plans")
    assert len(set(values_on(service, service.topics.plans))) == 40
    assert_as_needed(service, service.layout)


@pytest.mark.parametrize("partitions", [None, 1, 4])
def test_a_deleted_input_topic_is_never_a_fresh_start(service, partitions):
    layout = service.layout
    delete(service, service.topics.events)
    if partitions:
        create(service, service.topics.events, partitions)
    for attempt in (lambda: open_namespace(service.settings), lambda: repair_topics(service.settings, layout)):
        with pytest.raises(CannotContinue, match=f"{service.topics.events} has been deleted"):
            attempt()


def test_a_deleted_layout_topic_stops_everything_until_rebuild_restores_it(service):
    service.send(*fleet(4), *outage_stream(random.Random(2), 4, 20))
    worker = service.start_worker()
    service.matches_replay()
    assert worker.stop() == 0

    delete(service, service.topics.layout)
    for command in ("plans", "export"):
        result = service.replan(command)
        assert (result.returncode, f"{service.topics.layout} has been deleted" in result.stderr) == (2, True)
    assert service.replan("rebuild").returncode == 0
    assert open_namespace(service.settings) == service.layout
    service.verifies()


def test_producers_may_start_before_the_first_worker(service):
    create(service, service.topics.events, 2)
    with TopicWriter(service.settings) as writer:
        writer.send(service.topics.events, 0, b"key", b"{}")
    assert service.layout.home_partitions == 2


def test_dangerous_settings_are_warned_of_and_left_as_the_operator_set_them(service):
    topics = service.topics
    assert service.layout
    configure(service, topics.events, retention_ms=10**9, cleanup_policy="compact", max_message_bytes=3_000_000)
    configure(service, topics.layout, retention_ms=10**9, unclean_leader_election_enable="true")
    configure(service, topics.snapshots, retention_bytes=10**9, cleanup_policy="compact")
    repair_topics(service.settings, service.layout)

    risks, [remark] = review_topics(service.settings)
    expected = [
        f"Set it to false: {topics.layout}.",
        f"{topics.events} has cleanup.policy=compact",
        f"{topics.layout} has retention.ms=1000000000",
        f"{topics.snapshots} has retention.bytes=1000000000",
        f"{topics.snapshots} has cleanup.policy=compact",
        f"{topics.events} has max.message.bytes=3000000",
    ]
    assert all(text in risk for text, risk in zip(expected, risks, strict=True))
    assert "replay and export will be partial" in remark


def test_the_largest_network_is_written_in_order_and_read_on_either_broker(any_service):
    service, values = any_service, [b"before", large_json(MAX_NETWORK_BYTES), b"after"]
    assert service.layout
    with TopicWriter(service.settings) as writer:
        for value in values:
            writer.send(service.topics.events, 0, b"key", value)
    assert values_on(service, service.topics.events) == values


def test_an_input_topic_of_the_old_size_takes_a_compressed_network_and_names_the_fix_for_a_larger(service):
    as_the_last_release_made_it(service)
    with TopicWriter(service.settings) as writer:
        writer.send(service.topics.events, 0, b"key", large_json(8_000_000))
    refusal = rf"3,000,000 bytes as too large for topic {service.topics.events}. Raise that topic's max.message.bytes"
    with pytest.raises(Unavailable, match=refusal), TopicWriter(service.settings) as writer:
        writer.send(service.topics.events, 0, b"key", random.Random(3).randbytes(3_000_000))
    assert values_on(service, service.topics.events) == [large_json(8_000_000)]


@pytest.mark.parametrize("topic", ["events", "layout"])
def test_a_running_worker_stops_when_a_topic_that_cannot_be_made_again_is_deleted(service, topic):
    worker, name = service.start_worker().ready(), getattr(service.topics, topic)
    delete(service, name)
    assert worker.process.wait(60) == 2
    assert f"Topic {name} has been deleted" in worker.output
    assert describe(service.admin, [name]) == {name: None}


def test_the_publisher_repairs_a_topic_that_came_back_with_one_partition(service):
    async def publish_twice():
        publisher = Publisher(service.settings, lambda message: message, service.layout)
        plans = [Outgoing(service.topics.plans, 3, b"key", b"plan", [], Position(0, 0, 0))]
        with pytest.raises(Unavailable, match="has no partition 3"):
            await publisher.publish(plans)
        await publisher.publish(plans)
        await publisher.close()

    assert service.layout
    delete(service, service.topics.plans)
    create(service, service.topics.plans)
    asyncio.run(publish_twice())
    assert values_on(service, service.topics.plans) == [b"plan"]


@pytest.mark.slow
def test_the_worker_reads_a_large_record_and_forwards_one_to_a_topic_of_the_old_size(service):
    async def forward(value):
        publisher = Publisher(service.settings, lambda message: message, service.layout)
        await publisher.publish([Outgoing(service.topics.events, 1, b"key", value, [], Position(0, 0, 0))])
        await publisher.close()

    service.send(*fleet(8))
    with TopicWriter(service.settings) as writer:
        writer.send(service.topics.events, 2, b"key", large_json(MAX_NETWORK_BYTES))
    configure(service, service.topics.events, max_message_bytes=2_000_001)
    asyncio.run(forward(large_json(8_000_000)))
    service.send(*outage_stream(random.Random(4), 8, 20))
    service.start_worker()
    service.matches_replay()
    reasons = {rejection["partition"]: rejection["reason"] for rejection in service.rejections(2)}
    assert "8,000,000 bytes" in reasons[1] and "16,000,000 bytes" in reasons[2]


@pytest.mark.slow
def test_a_network_of_8_mb_with_a_wrong_key_is_forwarded_and_planned_on_a_topic_of_the_old_size(service):
    network, layout = bakery(), service.layout
    event = {"type": "network", "event_id": "large", "chain_id": network["chain_id"], "network": network}
    value = json.dumps(event | {"note": large_json(6_600_000).decode()}).encode()
    assert len(value) > 7_000_000
    configure(service, service.topics.events, max_message_bytes=2_000_001)  # One more, or the worker would raise it.
    with TopicWriter(service.settings) as writer:
        writer.send(service.topics.events, (layout.home(network["chain_id"]) + 1) % 4, b"wrong", value)
    worker = service.start_worker()
    [plan] = wait_for(service.tail(service.topics.network_plans, layout.plan_partitions).poll, "the network's plan")
    assert json.loads(plan.value)["event_id"] == "large"
    assert worker.metric("replan_events_total", outcome="forwarded") == 1
    assert values_on(service, service.topics.events) == [value, value]
    service.verifies()
