"""Administration of a namespace's topics, through kafka-python."""

import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

import msgspec
from kafka import KafkaAdminClient
from kafka.admin import ConfigResource, ConfigResourceType
from kafka.errors import BrokerResponseError, TopicAlreadyExistsError

from stream_app.adapters.kafka.client import client_options, reaching
from stream_app.adapters.kafka.reader import TopicReader
from stream_app.adapters.kafka.writer import TopicWriter
from stream_app.delivery.layout import Layout
from stream_app.delivery.marks import published_until
from stream_app.errors import CannotContinue, ReplanError
from stream_app.limits import MAX_MESSAGE_BYTES, MAX_NETWORK_PLAN_BYTES, MAX_PLAN_BYTES
from stream_app.settings import Settings

_FOR_EVER = {"retention.ms": "-1", "retention.bytes": "-1", "cleanup.policy": "delete"}
_ENVELOPE_BYTES = 10_000


def open_namespace(settings: Settings, *, create: bool = True) -> Layout:
    """Create whatever topics are missing, and return the layout. Without `create`, the input topic must exist."""
    topics = settings.topics
    large = {"max.message.bytes": str(MAX_PLAN_BYTES + _ENVELOPE_BYTES)}
    wanted = {
        # Twice the limit, so that a message above it gets a rejection and not just an error at its producer.
        topics.events: (settings.partitions, {**_FOR_EVER, "max.message.bytes": str(2 * MAX_MESSAGE_BYTES)}),
        topics.plans: (settings.partitions, large),
        topics.rejected: (1, large),
        topics.layout: (1, _FOR_EVER),
        topics.network_plans: (
            settings.partitions,
            {"max.message.bytes": str(MAX_NETWORK_PLAN_BYTES + _ENVELOPE_BYTES)},
        ),
        topics.snapshots: (settings.partitions, _FOR_EVER),
    }
    with _admin(settings) as admin:
        existing = set(admin.list_topics())
        if not create and topics.events not in existing:
            raise ReplanError(f"Kafka at {settings.kafka} has no topic {topics.events}. Check REPLAN_NAMESPACE.")
        for name, (partitions, configs) in wanted.items():
            if name not in existing:
                options = {"num_partitions": partitions, "replication_factor": settings.replication or -1}
                with suppress(TopicAlreadyExistsError):
                    admin.create_topics({name: {**options, "configs": configs}})
        if missing := wanted.keys() - existing:
            admin.wait_for_topics(missing)
        if layout := _first_layout(settings):
            return layout
        counts = {topic["name"]: len(topic["partitions"]) for topic in admin.describe_topics(list(wanted))}

    # Several processes may get here at once. All of them go by the record that lands first.
    proposal = Layout(uuid.uuid4().hex, counts[topics.events], counts[topics.plans])
    with TopicWriter(settings) as writer:
        writer.send(topics.layout, 0, b"layout", msgspec.json.encode(proposal))
    return _first_layout(settings) or proposal


def published_marks(settings: Settings, layout: Layout) -> dict[int, int]:
    """For each partition, the offset before which the workers have published everything."""
    with _admin(settings) as admin:
        offsets = admin.list_group_offsets(settings.consumer_group)[settings.consumer_group]
    return {
        position.partition: published_until(layout, committed.metadata)
        for position, committed in offsets.items()
        if position.topic == settings.topics.events
    }


def is_compacted(settings: Settings) -> bool:
    return "compact" in _configs(settings, settings.topics.events).get("cleanup.policy", "")


def topic_risks(settings: Settings) -> list[str]:
    """Topic settings that endanger the delivery promise."""
    topics = settings.topics
    events = _configs(settings, topics.events)
    risks = [
        f"Topic {topics.events} has {name}={events[name]}, so events will be deleted, and a lost Redis could then not "
        f"be restored. Set it to {safe}."
        for name, safe in _FOR_EVER.items()
        if events.get(name, safe) != safe
    ]
    largest = int(_configs(settings, topics.plans).get("max.message.bytes", MAX_PLAN_BYTES))
    if largest < MAX_PLAN_BYTES:
        risks.append(
            f"Topic {topics.plans} has max.message.bytes={largest}, so the largest plans may not fit. "
            f"Set it to {MAX_PLAN_BYTES + _ENVELOPE_BYTES}."
        )
    return risks


def _configs(settings: Settings, topic: str) -> dict[str, str]:
    with _admin(settings) as admin:
        try:
            described = admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, topic)], config_filter="all")
        except BrokerResponseError:  # The account may lack the right to see them.
            return {}
    configs = described.get("topic", {}).get(topic, {})
    return {name: config["value"] for name, config in configs.items() if config["value"] is not None}


def _first_layout(settings: Settings) -> Layout | None:
    topic = settings.topics.layout
    with TopicReader(settings, topic) as reader:
        span = reader.spans()[0]
        first = next(reader.read({0: span}), None)
    try:
        if span.start == 0:
            return None if first is None else msgspec.json.decode(first.value or b"", type=Layout)
    except msgspec.DecodeError:
        pass
    raise CannotContinue(
        f"The first record of topic {topic} is gone or damaged, and it says where each chain lives. If no partitions "
        "were ever added, delete that topic and run `replan rebuild`."
    )


@contextmanager
def _admin(settings: Settings) -> Iterator[Any]:
    with reaching(settings), closing(KafkaAdminClient(**client_options(settings))) as admin:
        yield admin
