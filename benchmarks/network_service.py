"""From sending an outage of a network to the running service to receiving its plan."""

import time
from statistics import median

import confluent_kafka
import psutil

from benchmarks.arena import OURS, PARTITIONS, Arena
from benchmarks.report import show
from tests.support.chains import network_event
from tests.support.networks import outage_series, realistic_network

_SIZES = (150, 500, 2_000)


def measure(arena: Arena) -> dict[str, float]:
    medians = []
    for items in _SIZES:
        network, seconds = realistic_network(items), []
        with arena.heat([]) as heat:
            topic = heat.service.topics.network_plans
            heat.consumer.assign([confluent_kafka.TopicPartition(topic, number, 0) for number in range(PARTITIONS)])
            worker = heat.start(OURS)
            for event in (network_event(network), *outage_series(network)):
                started = time.perf_counter()
                heat.send([event])
                assert heat.consumer.poll(300) is not None
                seconds.append(time.perf_counter() - started)
            process = psutil.Process(worker.process.pid)
            megabytes = sum(member.memory_info().rss for member in (process, *process.children())) / 1e6
        medians.append(median(seconds[1:]))
        show(f"{items:,} items, event to plan, median", medians[-1] * 1000, "ms")
        show(f"{items:,} items, event to plan, worst", max(seconds[1:]) * 1000, "ms")
        show(f"{items:,} items, worker and side process", megabytes, "MB")
    return {"network_service_largest_vs_smallest": medians[-1] / medians[0]}
