"""What the pipeline needs of whoever reads the input topic for it."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from stream_app.delivery.records import Record


class Fetch(NamedTuple):
    """All of a partition's records with offsets in [start, end). An idle partition gets an empty one every second."""

    partition: int
    start: int
    end: int
    records: Sequence[Record]


class InputTopic(Protocol):
    held: set[int]
    """Partitions that have enough to do, and for which nothing is to be fetched meanwhile."""

    def owns(self, partition: int) -> bool: ...

    def acknowledge(self, partition: int, offset: int) -> None:
        """Everything before `offset` is stored and published."""

    def published_until(self, partition: int) -> int:
        """The offset before which, as far as is known, some worker has published everything."""

    async def span(self, partition: int) -> range:
        """The offsets that the log holds now."""

    async def move_to(self, partition: int, offset: int) -> None:
        """Have a later fetch start at `offset`."""
