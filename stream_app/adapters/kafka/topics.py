"""A namespace in Kafka: its topics, and the layout topic's record of them."""

import uuid
from contextlib import suppress
from typing import Any

import msgspec
from kafka import TopicPartition
from kafka.admin import OffsetSpec

from stream_app.adapters.kafka.admin import Topic, admin_client, describe, is_gone, read_configs
from stream_app.adapters.kafka.client import Forbidden, Unsettled, patiently, unavailable
from stream_app.adapters.kafka.provision import Need, configure, needs, provide
from stream_app.adapters.kafka.reader import TopicReader
from stream_app.adapters.kafka.writer import TopicWriter
from stream_app.delivery.layout import Layout
from stream_app.delivery.marks import published_until
from stream_app.errors import CannotContinue, ReplanError
from stream_app.settings import Settings

_RESTORE_LAYOUT = "If no partitions were ever added to the topics, run `replan rebuild` to write it again"


@patiently
def open_namespace(settings: Settings, *, create: bool = True, restore_layout: bool = False) -> Layout:
    """Return the layout, and repair the topics as far as the account may.

    A new namespace is set up, but without `create` its input topic must exist. One that has been used and has lost
    its layout is an error, unless `restore_layout` vouches that its topics never gained partitions.
    """
    topics = settings.topics
    with admin_client(settings) as admin:
        found = describe(admin, topics)
        if hidden := [name for name in (topics.layout, topics.events) if name not in found]:
            raise unavailable(settings, f"this account may not see topic {hidden[0]}", Forbidden)
        layout = _first_layout(settings) if found[topics.layout] else None
        if layout is None:
            if not create and found[topics.events] is None:
                raise ReplanError(f"Kafka at {settings.kafka} has no topic {topics.events}. Check REPLAN_NAMESPACE.")
            layout = _write_layout(admin, settings, found, restore_layout)
        _check_input(admin, settings, layout)
        for name, need in needs(settings, layout.home_partitions, layout.plan_partitions).items():
            if name in found:
                with suppress(CannotContinue):  # Only a worker needs every topic, and it calls `repair_topics`.
                    _repair(admin, settings, name, need)
    return layout


@patiently
def repair_topics(settings: Settings, layout: Layout) -> None:
    """Give every topic the partitions and settings that the layout needs, or raise `CannotContinue`. Blocks.

    The input and the layout cannot be made again, so their loss is an error.
    """
    with admin_client(settings) as admin:
        if is_gone(admin, settings.topics.layout) or _first_layout(settings) != layout:
            raise _layout_is_lost(settings)
        _check_input(admin, settings, layout)
        for name, need in needs(settings, layout.home_partitions, layout.plan_partitions).items():
            _repair(admin, settings, name, need)


@patiently
def published_marks(settings: Settings, layout: Layout) -> dict[int, int]:
    """For each partition, the offset before which the workers have published everything."""
    with admin_client(settings) as admin:
        return {number: published_until(layout, at.metadata) for number, at in _commits(admin, settings).items()}


@patiently
def committed_offsets(settings: Settings) -> dict[int, int]:
    """Unlike the marks, these are kept by the embedded broker too. But an operator may have reset them."""
    with admin_client(settings) as admin:
        return {number: at.offset for number, at in _commits(admin, settings).items()}


@patiently
def has_workers(settings: Settings) -> bool:
    """Whether the group has a member. A worker that died counts until its session times out."""
    with admin_client(settings) as admin:
        # The embedded broker grants operations that do not exist, on which kafka-python would fail.
        admin._process_acl_operations = lambda group: group
        return bool(admin.describe_groups([settings.consumer_group])[settings.consumer_group]["members"])


@patiently
def is_compacted(settings: Settings) -> bool:
    with admin_client(settings) as admin:
        return "compact" in read_configs(admin, settings.topics.events).values.get("cleanup.policy", "")


def _repair(admin: Any, settings: Settings, name: str, need: Need) -> None:
    found = describe(admin, [name]).get(name)
    provide(admin, settings, name, need, found)
    if found is None:
        admin.wait_for_topics([name])
        # A producer may have had the broker create it in the meantime.
        provide(admin, settings, name, need, _existing(admin, settings, name))
    configure(admin, settings, name, need)


def _existing(admin: Any, settings: Settings, name: str) -> Topic:
    """A topic that is known to exist, although a broker may not have heard of it yet."""
    if topic := describe(admin, [name]).get(name):
        return topic
    raise unavailable(settings, f"topic {name} is not available", Unsettled)


def _write_layout(admin: Any, settings: Settings, found: dict[str, Topic | None], restore: bool) -> Layout:
    topics = settings.topics
    if not restore and _has_output(admin, settings, found):
        # Another process may have set the namespace up, and used it, since it was looked at.
        if not is_gone(admin, topics.layout) and (layout := _first_layout(settings)):
            return layout
        raise _layout_is_lost(settings)
    wanted = needs(settings, settings.partitions, settings.partitions)
    missing = [name for name in (topics.events, topics.layout, topics.plans) if not found.get(name)]
    for name in missing:
        provide(admin, settings, name, wanted[name], None)
    admin.wait_for_topics(missing)

    homes, plan_partitions = (_existing(admin, settings, name).partitions for name in (topics.events, topics.plans))
    # Forwarded records and stored state carry the log's id, so a restored layout keeps it if a worker noted it.
    notes = [at.metadata or "" for at in _commits(admin, settings).values()] if restore else []
    noted_ids = [note.split()[0] for note in notes if " published " in note]
    proposal = Layout(noted_ids[0] if noted_ids else uuid.uuid4().hex, homes, plan_partitions)
    # Several processes may get here at once. All of them go by the record that lands first.
    with TopicWriter(settings) as writer:
        writer.send(topics.layout, 0, b"layout", msgspec.json.encode(proposal))
    return _first_layout(settings) or proposal


def _has_output(admin: Any, settings: Settings, found: dict[str, Topic | None]) -> bool:
    """Whether a worker has ever run. Input alone does not say so, as producers may start first."""
    topics = settings.topics
    partitions = {
        TopicPartition(name, number): OffsetSpec.LATEST
        for name in (topics.plans, topics.network_plans, topics.snapshots, topics.rejected)
        if (topic := found.get(name))
        for number in range(topic.partitions)
    }
    return any(end.offset > 0 for end in admin.list_partition_offsets(partitions).values())


def _check_input(admin: Any, settings: Settings, layout: Layout) -> None:
    """The layout topic notes the input topic's id, for each cluster, so that a mirror of both topics is accepted."""
    name = settings.topics.events
    topic = None if is_gone(admin, name) else _existing(admin, settings, name)
    if topic is not None and topic.partitions >= layout.home_partitions:
        key, topic_id = f"input in {admin.describe_cluster()['cluster_id']}".encode(), str(topic.topic_id).encode()
        with TopicReader(settings, settings.topics.layout) as reader:
            noted = next((record.value for record in reader.read(reader.spans()) if record.key == key), None)
        if noted is None and topic.topic_id is not None:
            with suppress(Forbidden), TopicWriter(settings) as writer:
                writer.send(settings.topics.layout, 0, key, topic_id)
        if noted in (None, topic_id):
            return
    raise CannotContinue(
        f"Topic {name} has been deleted{' and created again' if topic else ''}, and its events are gone. Publish the "
        f"chains again under a new REPLAN_NAMESPACE. If you have restored the topic whole, with "
        f"{layout.home_partitions} partitions, delete {settings.topics.layout} and run `replan rebuild`."
    )


def _commits(admin: Any, settings: Settings) -> dict[int, Any]:
    offsets = admin.list_group_offsets(settings.consumer_group)[settings.consumer_group]
    return {
        position.partition: committed
        for position, committed in offsets.items()
        if position.topic == settings.topics.events
    }


def _first_layout(settings: Settings) -> Layout | None:
    topic = settings.topics.layout
    with TopicReader(settings, topic) as reader:
        span = reader.spans()[0]
        first = next(reader.read({0: span}), None)
    with suppress(msgspec.DecodeError):
        if span.start == 0:
            return None if first is None else msgspec.json.decode(first.value or b"", type=Layout)
    raise CannotContinue(
        f"The first record of topic {topic} is gone or damaged, and it says where each chain lives. Delete that topic. "
        f"{_RESTORE_LAYOUT}."
    )


def _layout_is_lost(settings: Settings) -> CannotContinue:
    return CannotContinue(
        f"Topic {settings.topics.layout} has been deleted, and it says where each chain lives. {_RESTORE_LAYOUT}. "
        "To start afresh, choose a new REPLAN_NAMESPACE."
    )
