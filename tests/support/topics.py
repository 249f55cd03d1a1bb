"""What an operator, or an earlier release, does to the topics of a `Service`."""

import json
import random

import msgspec
from kafka.admin import ConfigResource, ConfigResourceType

from stream_app.adapters.kafka.admin import describe, read_configs
from stream_app.adapters.kafka.provision import needs
from stream_app.adapters.kafka.reader import TopicReader
from stream_app.adapters.kafka.writer import TopicWriter
from stream_app.delivery.layout import Layout
from tests.support.service import wait_for


def configure(service, topic, **configs):
    configs = {name.replace("_", "."): str(value) for name, value in configs.items()}
    resource = ConfigResource(ConfigResourceType.TOPIC, topic, configs)
    service.admin.alter_configs([resource])

    def in_force():
        described = service.admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, topic)])["topic"][topic]
        return all(described.get(name, {}).get("value") == value for name, value in configs.items())

    wait_for(in_force, "the topic's new settings")


def create(service, name, partitions=1, **configs):
    configs = {key.replace("_", "."): str(value) for key, value in configs.items()}
    service.admin.create_topics({name: {"num_partitions": partitions, "configs": configs}}, wait_for_metadata=True)


def delete(service, name):
    old = describe(service.admin, [name])[name]
    service.admin.delete_topics([name])
    wait_for(lambda: describe(service.admin, [name])[name] != old, "the topic to go")


def as_the_last_release_made_it(service, homes=3, plan_partitions=5):
    topics, layout = service.topics, Layout("0" * 32, homes, plan_partitions)
    create(service, topics.events, homes, max_message_bytes=2_000_000, retention_ms=-1)
    create(service, topics.plans, plan_partitions, max_message_bytes=8_010_000)
    create(service, topics.rejected, max_message_bytes=8_010_000)
    create(service, topics.layout, retention_ms=-1)
    with TopicWriter(service.settings) as writer:
        writer.send(topics.layout, 0, b"layout", msgspec.json.encode(layout))
    return layout


def assert_as_needed(service, layout):
    for name, need in needs(service.settings, layout.home_partitions, layout.plan_partitions).items():
        assert describe(service.admin, [name])[name].partitions == need.partitions, name
        wait_for(lambda: need.configs.items() <= read_configs(service.admin, name).values.items(), name, 10)  # noqa: B023


def large_json(size):
    rng = random.Random(size)
    lanes = ({"from": f"site-{n % 900}", "to": f"site-{n % 701}", "days": rng.randrange(40)} for n in range(size // 60))
    return json.dumps({"lanes": list(lanes)}).encode().ljust(size)


def values_on(service, topic):
    with TopicReader(service.settings, topic) as reader:
        return [record.value for record in reader.read(reader.spans())]
