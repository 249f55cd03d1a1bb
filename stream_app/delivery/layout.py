"""Which partition a chain lives on."""

from functools import lru_cache

import msgspec
from kafka.partitioner import murmur2


class Layout(msgspec.Struct, frozen=True):
    """Fixed when a namespace is first used, and kept in Kafka, so that adding partitions later moves no chain."""

    log_id: str
    """Tells this log from an earlier one of the same name."""
    home_partitions: int
    plan_partitions: int

    def home(self, chain_id: str) -> int:
        return _hash(chain_id) % self.home_partitions

    def plan_partition(self, chain_id: str) -> int:
        return _hash(chain_id) % self.plan_partitions


@lru_cache(maxsize=65_536)
def _hash(chain_id: str) -> int:
    """As the Java client and kafka-python hash a key, so that their records need no forwarding."""
    return int(murmur2(chain_id.encode())) & 0x7FFFFFFF
