"""What Kafka says about topics, through kafka-python's admin client."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

from kafka import KafkaAdminClient
from kafka.admin import ConfigResource, ConfigResourceType
from kafka.errors import TopicAlreadyExistsError, TopicAuthorizationFailedError, UnknownTopicOrPartitionError, for_code

from stream_app.adapters.kafka.client import connect, reaching
from stream_app.settings import Settings


class Topic(NamedTuple):
    topic_id: str | None
    """Changes when a topic is deleted and created again. Brokers before Kafka 2.8 have none."""
    partitions: int
    replicas: int
    """Of the partition that has the fewest."""


class Configs(NamedTuple):
    values: dict[str, str]
    """Empty if the account may not read them."""
    own: frozenset[str]
    """The names that are set on the topic itself. It inherits the others from the broker."""


@contextmanager
def admin_client(settings: Settings) -> Iterator[Any]:
    """A `KafkaAdminClient`, whose errors leave the block as `Unavailable`."""
    with reaching(settings), closing(connect(settings, KafkaAdminClient)) as admin:
        yield admin


def describe(admin: Any, names: Iterable[str]) -> dict[str, Topic | None]:
    """None stands for a topic that does not exist. One that the account may not see is left out."""
    topics: dict[str, Topic | None] = {}
    for topic in admin.describe_topics(list(names)):
        name, error, partitions = topic["name"], for_code(topic["error_code"]), topic["partitions"]
        if error is UnknownTopicOrPartitionError:
            topics[name] = None
        elif not topic["error_code"]:
            replicas = min((len(partition["replica_nodes"]) for partition in partitions), default=0)
            topics[name] = Topic(topic.get("topic_id"), len(partitions), replicas)
        elif error is not TopicAuthorizationFailedError:
            raise error(name)
    return topics


def is_gone(admin: Any, name: str) -> bool:
    """Whether a topic does not exist. One broker of several may just be behind, so the controller is asked too."""
    if describe(admin, [name]).get(name, "hidden") is not None:
        return False
    if len(admin.describe_cluster()["brokers"]) > 1:
        [answer] = admin.create_topics({name: {}}, validate_only=True, raise_errors=False)["topics"]
        if for_code(answer["error_code"]) is TopicAlreadyExistsError:
            raise UnknownTopicOrPartitionError(f"not every broker knows topic {name} yet")
    return True


def read_configs(admin: Any, name: str) -> Configs:
    described = admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, name)], config_filter="all")
    configs = described.get("topic", {}).get(name, {})
    return Configs(
        {key: config["value"] for key, config in configs.items() if config["value"] is not None},
        frozenset(key for key, config in configs.items() if config["config_source"] == "DYNAMIC_TOPIC_CONFIG"),
    )
