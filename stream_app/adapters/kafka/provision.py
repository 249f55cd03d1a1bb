"""What each topic of a namespace needs, and how a topic is brought there."""

import logging
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from kafka.admin import ConfigResource, ConfigResourceType
from kafka.errors import (
    AuthorizationError,
    IncompatibleBrokerVersion,
    InvalidPartitionsError,
    InvalidReplicationFactorError,
    KafkaTimeoutError,
    PolicyViolationError,
    TopicAlreadyExistsError,
)

from stream_app.adapters.kafka.admin import Topic, describe, read_configs
from stream_app.errors import CannotContinue
from stream_app.limits import MAX_NETWORK_BYTES, MAX_NETWORK_PLAN_BYTES, MAX_PLAN_BYTES
from stream_app.settings import Settings

log = logging.getLogger(__name__)

SIZE = "max.message.bytes"
FOR_EVER = {"retention.ms": "-1", "retention.bytes": "-1", "cleanup.policy": "delete"}
SAFE_REPLICAS = 3
ENVELOPE_BYTES = 10_000
_INPUT_SIZE_OF_RELEASE_0_1 = "2000000"
_REFUSALS = (AuthorizationError, PolicyViolationError, IncompatibleBrokerVersion)


class Need(NamedTuple):
    partitions: int
    configs: Mapping[str, str]


def needs(settings: Settings, homes: int, plan_partitions: int) -> dict[str, Need]:
    """In the order of creation, so that whoever sees the layout topic also sees the input topic."""
    topics = settings.topics
    plan_size = {SIZE: str(MAX_PLAN_BYTES + ENVELOPE_BYTES)}
    return {
        # Twice the limit, so that a message above it gets a rejection and not just an error at its producer.
        topics.events: Need(homes, {**FOR_EVER, SIZE: str(2 * MAX_NETWORK_BYTES)}),
        topics.layout: Need(1, FOR_EVER),
        topics.plans: Need(plan_partitions, plan_size),
        topics.rejected: Need(1, plan_size),
        topics.network_plans: Need(plan_partitions, {SIZE: str(MAX_NETWORK_PLAN_BYTES + ENVELOPE_BYTES)}),
        topics.snapshots: Need(homes, FOR_EVER),
    }


def provide(admin: Any, settings: Settings, name: str, need: Need, found: Topic | None) -> None:
    """Create a topic, or give it the partitions that it lacks. Raises `CannotContinue` if Kafka will not."""
    if found is not None and found.partitions >= need.partitions:
        return
    try:
        if found is None:
            _create(admin, settings, name, need)
        else:
            with suppress(InvalidPartitionsError):  # Another worker was faster.
                admin.create_partitions({name: need.partitions})
                log.info("Raised topic %s from %d to %d partitions.", name, found.partitions, need.partitions)
    except InvalidReplicationFactorError:
        raise CannotContinue(
            f"Cannot create topic {name}: Kafka has fewer brokers than REPLAN_REPLICATION or its own default asks for."
        ) from None
    except _REFUSALS as refusal:
        state = "does not exist" if found is None else f"has too few partitions ({found.partitions})"
        wanted = ", ".join(f"{key}={value}" for key, value in {"partitions": need.partitions, **need.configs}.items())
        raise CannotContinue(
            f"Topic {name} {state}, and Kafka refused to change that ({type(refusal).__name__}). Give the account the "
            f"ACLs that docs/operations.md lists, or set the topic up with {wanted}."
        ) from None
    if found is not None and ((now := describe(admin, [name]).get(name)) is None or now.partitions < need.partitions):
        raise KafkaTimeoutError(f"topic {name} does not show its new partitions yet")


def configure(admin: Any, settings: Settings, name: str, need: Need) -> None:
    """Replace the defaults that a topic inherits. What an operator set stays, and so does what Kafka will not alter."""
    values, own = read_configs(admin, name)
    changes = {key: value for key, value in need.configs.items() if key not in own and values.get(key, value) != value}
    if name == settings.topics.events:
        # How long input is kept is the operator's choice, even where it is made by leaving the default.
        resize = SIZE in changes or values.get(SIZE) == _INPUT_SIZE_OF_RELEASE_0_1
        changes = {SIZE: need.configs[SIZE]} if resize else {}
    if SIZE in changes and int(values[SIZE]) > int(changes[SIZE]):
        del changes[SIZE]
    if changes:
        resource = ConfigResource(ConfigResourceType.TOPIC, name, changes)
        if admin.alter_configs([resource], raise_on_unknown=False)["topic"][name] == "OK":
            log.info("Set %s on topic %s.", ", ".join(f"{key}={value}" for key, value in changes.items()), name)


def _create(admin: Any, settings: Settings, name: str, need: Need) -> None:
    brokers = len(admin.describe_cluster()["brokers"])
    replicas, in_sync = _cluster_defaults(admin, name) if brokers > 1 else (1, 1)
    replicas = settings.replication or max(replicas, min(brokers, SAFE_REPLICAS))
    configs = dict(need.configs)
    if replicas >= SAFE_REPLICAS and in_sync < 2:
        configs["min.insync.replicas"] = "2"  # Or a write that one broker alone holds would count as confirmed.
    with suppress(TopicAlreadyExistsError):
        options = {"num_partitions": need.partitions, "replication_factor": replicas, "configs": configs}
        admin.create_topics({name: options})
        log.info("Created topic %s: partitions=%d, replicas=%d.", name, need.partitions, replicas)


def _cluster_defaults(admin: Any, name: str) -> tuple[int, int]:
    """Replicas and in-sync replicas. A dry run shows them without the right to read the brokers' own settings."""
    [topic] = admin.create_topics({name: {}}, validate_only=True, raise_errors=False)["topics"]
    in_sync = topic.get("configs", {}).get("min.insync.replicas", {}).get("value")
    return topic.get("replication_factor", 1), int(in_sync or 1)
