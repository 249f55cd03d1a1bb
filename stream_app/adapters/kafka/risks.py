"""Settings of the topics that an operator should hear about when a worker starts."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from stream_app.adapters.kafka.admin import Topic, admin_client, describe, read_configs
from stream_app.adapters.kafka.client import patiently
from stream_app.adapters.kafka.provision import ENVELOPE_BYTES, FOR_EVER, SAFE_REPLICAS, SIZE, needs
from stream_app.limits import MAX_NETWORK_BYTES
from stream_app.settings import Settings


class Review(NamedTuple):
    risks: list[str]
    """What endangers the delivery promise."""
    remarks: list[str]


@patiently
def review_topics(settings: Settings) -> Review:
    with admin_client(settings) as admin:
        brokers = len(admin.describe_cluster()["brokers"])
        topics = {name: topic for name, topic in describe(admin, settings.topics).items() if topic}
        configs = {name: read_configs(admin, name).values for name in topics}
    events = settings.topics.events
    remarks = [
        f"Topic {events} has {key}={value}, so old events expire, and replay and export will be partial."
        for key in ("retention.ms", "retention.bytes")
        if (value := configs.get(events, {}).get(key, "-1")) != "-1"
    ]
    risks = [*_durability(topics, configs, brokers), *_expiry(settings, configs), *_sizes(settings, configs)]
    return Review(risks, remarks)


def _durability(topics: Mapping[str, Topic], configs: Mapping[str, Mapping[str, str]], brokers: int) -> Iterator[str]:
    wanted = min(brokers, SAFE_REPLICAS)
    checks = {
        f"Fewer than {wanted} replicas on a cluster of {brokers} brokers, so a lost broker can lose records. Reassign "
        "the partitions to more brokers": [name for name, topic in topics.items() if topic.replicas < wanted],
        "min.insync.replicas=1, so a record that only one broker holds counts as confirmed. Set it to 2": [
            name
            for name, topic in topics.items()
            if topic.replicas >= SAFE_REPLICAS and configs[name].get("min.insync.replicas") == "1"
        ],
        "unclean.leader.election.enable=true, so a new leader may drop confirmed records. Set it to false": [
            name for name in topics if configs[name].get("unclean.leader.election.enable") == "true"
        ],
        "The settings cannot be read, so retention, compaction and message size go unchecked. Allow the account "
        "DescribeConfigs": [name for name in topics if not configs[name]],
    }
    for risk, names in checks.items():
        if names:
            yield f"{risk}: {', '.join(sorted(names))}."


def _expiry(settings: Settings, configs: Mapping[str, Mapping[str, str]]) -> Iterator[str]:
    topics = settings.topics
    for name, keys, loss in (
        (topics.events, ["cleanup.policy"], "events will be removed, and a lost Redis could then not be restored"),
        (topics.layout, list(FOR_EVER), "the record of where each chain lives may be removed, which stops the workers"),
        (topics.snapshots, list(FOR_EVER), "snapshots may be removed, and a lost Redis could then not be restored"),
    ):
        for key in keys:
            if (value := configs.get(name, {}).get(key, FOR_EVER[key])) != FOR_EVER[key]:
                yield f"Topic {name} has {key}={value}, so {loss}. Set it to {FOR_EVER[key]}."


def _sizes(settings: Settings, configs: Mapping[str, Mapping[str, str]]) -> Iterator[str]:
    topics, wanted = settings.topics, needs(settings, 1, 1)
    for name, content in ((topics.events, "networks"), (topics.plans, "plans"), (topics.network_plans, "plans")):
        best = int(wanted[name].configs[SIZE])
        enough = MAX_NETWORK_BYTES if name == topics.events else best - ENVELOPE_BYTES
        if (size := int(configs.get(name, {}).get(SIZE, best))) < enough:
            yield f"Topic {name} has {SIZE}={size}, so the largest {content} may not fit. Set it to {best}."
