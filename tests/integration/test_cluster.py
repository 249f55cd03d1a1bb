"""Three brokers with Kafka's defaults, of which one dies or hangs."""

import random
import signal
from contextlib import contextmanager

import pytest

from stream_app.adapters.kafka.admin import describe, read_configs
from stream_app.adapters.kafka.risks import review_topics
from stream_app.adapters.kafka.topics import open_namespace
from stream_app.settings import Settings
from tests.conftest import need_kafka_jars
from tests.support.chains import fleet, outage_stream
from tests.support.servers import kafka_cluster
from tests.support.service import Service, wait_for
from tests.support.topics import delete

pytestmark = [pytest.mark.slow, pytest.mark.timeout(900)]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    need_kafka_jars()
    with kafka_cluster(tmp_path_factory.mktemp("cluster")) as nodes:
        yield nodes


@pytest.fixture
def service(cluster, redis_server):
    with Service(",".join(node.address for node in cluster.values()), redis_server) as service:
        service.kafka = service.settings.kafka_servers
        wait_for(lambda: len(service.admin.describe_cluster()["brokers"]) == 3, "every broker to register")
        yield service


def partitions_of(service, topic):
    return service.admin.describe_topics([topic])[0]["partitions"]


def leader_of(service, topic):
    return partitions_of(service, topic)[0]["leader_id"]


def wait_until_in_sync(service):
    def in_sync():
        return all(len(each["isr_nodes"]) == 3 for topic in service.topics for each in partitions_of(service, topic))

    wait_for(in_sync, "every replica to catch up", 180)


@contextmanager
def hung(node):
    node.child.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        node.child.process.send_signal(signal.SIGCONT)


def test_topics_get_three_replicas_and_fewer_are_warned_of(service):
    worker = service.start_worker().ready()
    delete(service, service.topics.plans)
    wait_for(lambda: worker.output.count(f"Created topic {service.topics.plans}") == 2, "the topic to come back")
    wait_until_in_sync(service)
    assert {topic.replicas for topic in describe(service.admin, service.topics).values()} == {3}
    assert {read_configs(service.admin, name).values["min.insync.replicas"] for name in service.topics} == {"2"}
    assert review_topics(service.settings).risks == []

    single = Settings(**service.variables | {"namespace": f"{service.namespace}-single", "replication": 1})
    open_namespace(single)
    [risk] = review_topics(single).risks
    assert "Fewer than 3 replicas" in risk and all(name in risk for name in single.topics)


def test_no_plan_is_lost_or_reordered_when_a_leader_is_killed(service, cluster):
    rng = random.Random(1)
    workers = [service.start_worker("slow planner") for _ in range(2)]
    wait_for(lambda: all(len(worker.partitions) == 2 for worker in workers), "both workers")
    service.send(*fleet(8))
    for topic in (service.topics.events, service.topics.plans, "__consumer_offsets"):
        leader, published = cluster[leader_of(service, topic)], len(service.plans.poll())
        service.send(*outage_stream(rng, 8, 2000, first=len(service.sent)))
        wait_for(lambda: len(service.plans.poll()) > published, "the first plans")  # noqa: B023
        leader.kill()
        try:
            service.send(*outage_stream(rng, 8, 100, first=len(service.sent)))
            service.matches_replay()
            service.verifies()
        finally:
            leader.start()
        wait_until_in_sync(service)
    assert [worker.process.poll() for worker in workers] == [None, None]
    assert service.rejected.drain() == []


@pytest.mark.parametrize("node", [1, 2, 3])
def test_workers_and_commands_start_while_a_broker_hangs(service, cluster, node):
    service.send(*fleet(8), *outage_stream(random.Random(node), 8, 40))
    wait_until_in_sync(service)
    service.plans.poll()
    with hung(cluster[node]):  # At first it is still a leader, and one of the three is also the controller.
        workers = [service.start_worker() for _ in range(2)]
        workers.append(service.start_worker(namespace=f"{service.namespace}-new"))
        exports = [service.replan("export") for _ in range(3)]
        assert [(export.stderr, len(export.stdout.splitlines())) for export in exports] == [("", 48)] * 3
        for worker in workers:
            worker.ready()
        wait_for(lambda: service.stored_records() == len(service.sent), "every event to be applied")
    service.matches_replay()
