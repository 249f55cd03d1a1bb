"""Runs one contender on one backlog, and measures it from outside."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import confluent_kafka
import confluent_kafka.admin
import psutil

from benchmarks.workloads import Event
from stream_app.adapters.processes import LOOPBACK, Child, free_port
from tests.support.chains import as_bytes
from tests.support.offline import REPLAN, environment
from tests.support.servers import ROOT, RedisServer, best_broker
from tests.support.service import Service

OURS = "supply-replan"
CONTENDERS = {
    OURS: [*REPLAN, "serve"],
    "tutorial_faust": [sys.executable, "-m", "benchmarks.contenders.tutorial_faust"],
    "quix": [str(ROOT / ".venv-quix/bin/python"), "-m", "benchmarks.contenders.quix"],
    "bare_aiokafka": [sys.executable, "-m", "benchmarks.contenders.bare_aiokafka"],
    "ceiling": [sys.executable, "-m", "benchmarks.contenders.ceiling"],
}
WITHOUT_SNAPSHOTS = "without_snapshots"
_COMMANDS = CONTENDERS | {WITHOUT_SNAPSHOTS: [sys.executable, "-m", "benchmarks.contenders.without_snapshots"]}
PARTITIONS = 8


class Sample(NamedTuple):
    seconds: float
    plans: int
    cpu_seconds: float
    megabytes: float


class Run(NamedTuple):
    """Between the first plans and the last, so that start-up does not count."""

    events_per_second: float
    cpu_microseconds_per_event: float
    peak_megabytes: float

    @classmethod
    def of(cls, samples: list[Sample], plans_per_event: float = 1.0) -> "Run":
        first, last = samples[0], samples[-1]
        events = (last.plans - first.plans) / plans_per_event
        return cls(
            events / (last.seconds - first.seconds),
            (last.cpu_seconds - first.cpu_seconds) / events * 1e6,
            max(sample.megabytes for sample in samples),
        )


class Heat:
    """A namespace of its own, for one run."""

    def __init__(self, service: Service) -> None:
        self.service = service
        self._partitions = [confluent_kafka.TopicPartition(service.topics.plans, n) for n in range(PARTITIONS)]
        self._layout = service.layout
        common = {"bootstrap.servers": service.kafka, "socket.nagle.disable": True, "log_level": 2}
        self.producer = confluent_kafka.Producer({**common, "linger.ms": 0, "queue.buffering.max.messages": 0})
        self.consumer = service.enter_context(
            closing(confluent_kafka.Consumer({**common, "group.id": "unused", "enable.auto.commit": False}))
        )
        self._admin = confluent_kafka.admin.AdminClient(common)

    def send(self, events: Iterable[Event]) -> None:
        for event in events:
            chain_id = event["chain_id"]
            self.producer.produce(self.service.topics.events, as_bytes(event), chain_id, self._layout.home(chain_id))
        assert self.producer.flush(120) == 0

    def start(self, contender: str) -> Child:
        variables = environment(**self.service.variables, http=f"{LOOPBACK}:{free_port()}") | {"PYTHONPATH": str(ROOT)}
        return self.service.enter_context(Child(contender, _COMMANDS[contender], variables))

    def watch(self, worker: Child, plans: int, time_cap: float = 600) -> Iterator[Sample]:
        """Samples from the first plans on, until there are `plans` of them."""
        process, deadline, count = psutil.Process(worker.process.pid), time.monotonic() + 600, 0
        while count < plans and time.monotonic() < deadline:
            worker.check_running()
            time.sleep(0.05)
            ends = self._admin.list_offsets(dict.fromkeys(self._partitions, confluent_kafka.admin.OffsetSpec.latest()))
            if (total := sum(end.result().offset for end in ends.values())) > count:
                count, deadline = total, min(deadline, time.monotonic() + time_cap)
                yield Sample(time.monotonic(), count, sum(process.cpu_times()[:2]), process.memory_info().rss / 1e6)

    def read_from_start(self) -> None:
        self.consumer.assign([confluent_kafka.TopicPartition(p.topic, p.partition, 0) for p in self._partitions])

    def plans(self, count: int) -> set[bytes]:
        self.read_from_start()
        values: list[bytes] = []
        while len(values) < count:
            values += [message.value() for message in self.consumer.consume(min(5_000, count - len(values)), 30)]
        return set(values)


class Arena(NamedTuple):
    kafka: str
    redis: RedisServer

    @contextmanager
    def heat(self, events: Iterable[Event]) -> Iterator[Heat]:
        with Service(self.kafka, self.redis, partitions=PARTITIONS) as service:
            heat = Heat(service)
            heat.send(events)
            yield heat
        self.redis.client.flushall()


@contextmanager
def open_arena() -> Iterator[Arena]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        broker = stack.enter_context(best_broker(folder, quick_start=False))
        if broker.why_not_apache:
            sys.exit(f"The benchmark needs Apache Kafka, but {broker.why_not_apache}.")
        yield Arena(broker.address, stack.enter_context(RedisServer(folder)))
