"""The worker's consumer, on aiokafka."""

from typing import Any

import aiokafka
from aiokafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor

from stream_app.adapters.kafka.client import PATIENCE_SECONDS, live_connection_options
from stream_app.settings import Settings


def create_consumer(settings: Settings) -> Any:
    session_ms = int(settings.session_timeout_seconds * 1000)
    return aiokafka.AIOKafkaConsumer(
        **live_connection_options(settings),
        group_id=settings.consumer_group,
        partition_assignment_strategy=[RoundRobinPartitionAssignor],
        enable_auto_commit=False,
        auto_offset_reset="earliest",
        isolation_level="read_committed",
        # A fetch for idle partitions holds up the next one for a busy partition. Faust fixes this at 1,500 ms.
        fetch_max_wait_ms=100,
        max_partition_fetch_bytes=256 * 1024,
        max_poll_records=8_000,
        session_timeout_ms=session_ms,
        rebalance_timeout_ms=session_ms,
        heartbeat_interval_ms=session_ms // 6,
        request_timeout_ms=session_ms + PATIENCE_SECONDS * 1000,
        metadata_max_age_ms=5_000,
    )
