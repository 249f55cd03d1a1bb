"""The ACLs that docs/operations.md lists are enough, and a missing one is named."""

import random
import re

import pytest
from kafka import TopicPartition
from kafka.admin import ACL, ACLOperation, ACLPermissionType, ACLResourcePatternType, ResourcePattern, ResourceType

from stream_app.adapters.kafka.admin import admin_client, describe
from stream_app.adapters.kafka.writer import TopicWriter
from stream_app.settings import Settings
from tests.support.chains import TABLE_4, chain_event, fleet, outage_stream, paper_chain
from tests.support.offline import write_log
from tests.support.servers import PASSWORD, ROOT
from tests.support.service import Service, wait_for
from tests.support.topics import as_the_last_release_made_it, assert_as_needed, create, delete

ROWS = re.findall(r"^\| (\w+) \| (Topic|Group) \| `(.*)` \| (.*) \|$", (ROOT / "docs/operations.md").read_text(), re.M)
READING = ["plans", "rejected", "export", "replay --from-kafka"]


@pytest.fixture
def service(own_kafka, redis_server):
    with Service(own_kafka.address, redis_server) as service:
        yield service


@pytest.fixture
def account(service, own_kafka):
    def grant(user, without=()):
        """Returns the settings of an account with its documented ACLs, but for those like `Group Read`."""
        acls = []
        for kind, resource, name, operations in ROWS:
            kind_of_name = ACLResourcePatternType["PREFIXED" if name.endswith("*") else "LITERAL"]
            name = name.replace("supply", service.namespace).rstrip("*")
            pattern = ResourcePattern(ResourceType[resource.upper()], name, kind_of_name)
            for operation in operations.split(", "):
                if kind.lower() == user and f"{resource} {operation}" not in without:
                    code = ACLOperation[operation.replace("Configs", "_Configs").upper()]
                    acls.append(ACL(f"User:{user}", "*", code, ACLPermissionType.ALLOW, pattern))
        assert service.admin.create_acls(acls)["failed"] == []
        wait_for(lambda: service.admin.describe_acls(acls[-1])[0], "the ACLs to be in force")
        return {
            "kafka": own_kafka.secure_address,
            "kafka_security_protocol": "SASL_SSL",
            "kafka_username": user,
            "kafka_password": PASSWORD,
            "kafka_ca_file": own_kafka.certificates.ca,
        }

    return grant


@pytest.mark.slow
def test_the_documented_acls_are_enough_for_every_account(service, account, tmp_path):
    as_worker, as_reader, as_sender = map(account, ("worker", "reader", "sender"))
    create(service, service.topics.snapshots)  # With too few partitions, and the broker's retention.
    worker = service.start_worker(**as_worker).ready()
    service.sent += [chain_event(paper_chain()), *TABLE_4]
    results = [
        service.replan("chain", "apply", "stream_app/data/paper-chain.json", **as_sender),
        service.replan("publish", write_log(tmp_path / "log.jsonl", TABLE_4), **as_sender),
    ]
    service.matches_replay()
    assert_as_needed(service, service.layout)
    wait_for(lambda: service.committed_records() == len(service.sent), "the commit")

    commands = [*READING, "chain show paper", "replay --from-kafka --verify"]
    results += [service.replan(*command.split(), **as_reader) for command in commands]
    results.append(service.replan("rebuild", **as_worker))
    assert [(result.args, result.stderr) for result in results if result.returncode] == []
    assert "WARNING" not in worker.output
    assert worker.stop() == 0

    settings = Settings(**service.variables | as_worker)
    with TopicWriter(settings) as writer:
        writer.send(service.topics.snapshots, 0, b"key", b"value")
    with admin_client(settings) as admin:
        [trimmed] = admin.delete_records({TopicPartition(service.topics.snapshots, 0): 1}).values()
    assert trimmed["low_watermark"] == 1


def test_a_reader_can_read_a_namespace_that_no_worker_has_upgraded(service, account):
    as_the_last_release_made_it(service)
    as_reader = account("reader")
    results = [service.replan(*command.split(), **as_reader) for command in READING]
    assert [(result.returncode, result.stderr) for result in results] == [(0, "")] * len(READING)
    assert describe(service.admin, [service.topics.snapshots]) == {service.topics.snapshots: None}


@pytest.mark.slow
def test_a_worker_that_may_not_manage_topics_warns_and_works_until_one_is_missing(service, account):
    service.send(*fleet(2), *outage_stream(random.Random(1), 2, 10))
    managing = ["Topic Create", "Topic Alter", "Topic AlterConfigs", "Topic DescribeConfigs"]
    worker = service.start_worker(**account("worker", without=managing))
    service.matches_replay()
    assert "The settings cannot be read" in worker.output

    delete(service, service.topics.plans)
    assert worker.process.wait(60) == 2
    assert f"Topic {service.topics.plans} does not exist, and Kafka refused" in worker.output


def test_a_worker_that_may_not_join_its_group_exits_with_the_cause(service, account):
    worker = service.start_worker(**account("worker", without=["Group Read"]))
    assert worker.process.wait(60) == 2
    assert f"{service.settings.consumer_group} (GroupAuthorizationFailed). Allow the account Read" in worker.output
    assert "Traceback" not in worker.output


@pytest.mark.parametrize(
    ("user", "lacking", "command"),
    [("reader", "Topic Read", "plans"), ("reader", "Group Describe", "export"), ("sender", "Topic Write", "publish -")],
)
def test_a_command_that_lacks_an_acl_says_so(service, account, user, lacking, command):
    assert service.layout
    event = '{"chain_id": "a", "event_id": "b", "material": "c", "duration_years": 0.1}'
    result = service.replan(*command.split(), stdin=event, **account(user, without=[lacking]))
    assert (result.returncode, "lacks one of the ACLs" in result.stderr) == (2, True), result.stderr
