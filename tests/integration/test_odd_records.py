"""No record that Kafka accepts stops a worker or a command."""

import gzip
import json
import random

import confluent_kafka
import lz4.frame
import pytest
import zstandard

from tests.support.chains import as_bytes, fleet, outage, outage_stream
from tests.support.offline import json_lines
from tests.support.raw_records import GZIP, LZ4, ZSTD, batch, produce, record
from tests.support.service import wait_for
from tests.support.topics import create

CODECS = ["gzip", "snappy", "lz4", "zstd"]


def forged_route(service, partition, origin):
    route = {"log_id": service.layout.log_id, "destination": partition, "origin": origin}
    return [(b"replan-route", json.dumps(route).encode())]


def in_two_frames(compress):
    return lambda data: compress(data[:20]) + compress(data[20:])


ODDITIES = {
    "header name": lambda value, *_: batch([record(0, value, headers=[(b"\xff\xfe", b"x"), (b"", None)])]),
    "compressed header name": lambda value, *_: batch(
        [record(0, value, b"\xff", [(b"ce_id\xc3", None)])], codec=GZIP, compress=gzip.compress
    ),
    "no timestamp": lambda value, *_: batch([record(0, value)], timestamp=-1),
    "earliest timestamp": lambda value, *_: batch([record(0, value)], timestamp=-(2**62)),
    "two zstd frames": lambda value, *_: batch(
        [record(0, value)], codec=ZSTD, compress=in_two_frames(zstandard.compress)
    ),
    "bytes after gzip": lambda value, *_: batch(
        [record(0, value)], codec=GZIP, compress=lambda data: gzip.compress(data) + b"tail"
    ),
    "bytes after lz4": lambda value, *_: batch(
        [record(0, value)], codec=LZ4, compress=lambda data: lz4.frame.compress(data, block_linked=False) + b"tail"
    ),
    "origin beyond 64 bits": lambda value, *where: batch(
        [record(0, value, headers=forged_route(*where, [1, 2**70, 0]))]
    ),
}


def test_odd_records_are_planned_or_rejected_like_any_other(service):
    service.send(*fleet(1))
    home, topic = service.layout.home("chain-0"), service.topics.events
    worker = service.start_worker().ready()
    for number, (name, odd) in enumerate(ODDITIES.items()):
        events = [outage(f"{name} {where}", 0.01, 2, "chain-0") for where in ("at home", "astray")]
        for event, partition in zip(events, (home, (home + 1) % 4), strict=True):
            produce(service.kafka, topic, partition, odd(as_bytes(event), service, partition))
            service.sent.append(event)
            wait_for(lambda: worker.check_running() or len(service.plans.poll()) >= len(service.sent) - 1, name, 20)
        produce(service.kafka, topic, home, odd(None if number % 2 else b"no event", service, home))
    service.matches_replay()
    assert [rejection["code"] for rejection in service.rejections(len(ODDITIES))] == ["not_json"] * len(ODDITIES)

    export = service.replan("export")
    assert (export.returncode, len(json_lines(export.stdout))) == (0, len(service.sent) + len(ODDITIES))
    service.verifies()


@pytest.mark.slow
def test_a_small_batch_that_unpacks_to_a_huge_one_is_rejected_unread(service):
    service.send(*fleet(1))
    home = service.layout.home("chain-0")
    huge = [record(number, bytes(100_000_000)) for number in range(3)]
    produce(service.kafka, service.topics.events, home, batch(huge, codec=ZSTD, compress=zstandard.compress))
    service.send(outage("behind it", 0.01, 2, "chain-0"))
    service.start_worker()
    service.matches_replay()
    rejections = service.rejections(3)
    assert [rejection["offset"] for rejection in rejections] == [1, 2, 3]
    assert "unpacks to more than" in rejections[0]["value"]
    service.verifies()


def test_every_command_reads_what_producers_have_compressed(service):
    rng = random.Random(1)
    service.send(*fleet(1))
    for codec in CODECS:
        producer = confluent_kafka.Producer({"bootstrap.servers": service.kafka, "compression.type": codec})
        for event in outage_stream(rng, 1, 30, first=len(service.sent)):
            producer.produce(service.topics.events, as_bytes(event), partition=service.layout.home("chain-0"))
            service.sent.append(event)
        assert producer.flush(30) == 0
    service.start_worker()
    service.matches_replay()
    assert len(service.replan("export").stdout.splitlines()) == len(service.sent)
    assert service.replan("rebuild").returncode == 0
    service.verifies()


@pytest.mark.parametrize("first", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_a_worker_starts_where_the_broker_compresses_every_topic(service, first):
    for number, name in enumerate(service.topics):
        create(service, name, compression_type=CODECS[(number + 2 * first) % 4])
    service.start_worker().ready()
    service.send(*fleet(2), *outage_stream(random.Random(2), 2, 20), b"no event")
    service.matches_replay()
    assert len(service.rejections(1)) == len(service.replan("rejected").stdout.splitlines()) == 1
    service.verifies()
