"""Keeps the consumer where the checkpoint is, and stops the worker if the log no longer fits the checkpoint."""

import logging
import time

from stream_app.delivery.fingerprint import LOST_EVENTS, Fingerprint
from stream_app.errors import CannotContinue
from stream_app.service.input_topic import Fetch, InputTopic
from stream_app.service.tools import Tools

log = logging.getLogger(__name__)

_MOVE_SECONDS = 1.0
"""How long fetches from before a move may still arrive."""
_NEAR_RECORDS = 10_000


class Follower:
    def __init__(self, number: int, source: InputTopic, tools: Tools) -> None:
        self._number = number
        self._source = source
        self._tools = tools
        self._where = f"{tools.settings.topics.events}[{number}]"
        self._last_move = (-1, 0.0)

    async def check_log(self, last_record: Fingerprint | None) -> None:
        if last_record is not None and not self._tools.compacted:
            last_record.check(self._where, *await self._tools.events.record(self._number, last_record.offset))

    async def catch_up(self, fetch: Fetch, offset: int) -> int:
        """For a fetch that does not hold the checkpoint's `offset`. Returns the offset to go on from."""
        number, source = self._number, self._source
        target, moved_at = self._last_move
        is_moving = target == offset and time.monotonic() - moved_at < _MOVE_SECONDS
        # The consumer runs a few fetches ahead, so a short move forwards would really be one backwards.
        gets_there_by_itself = fetch.records and 0 < offset - fetch.end < _NEAR_RECORDS
        if is_moving or gets_there_by_itself:
            return offset

        await source.move_to(number, offset)
        if number >= self._tools.layout.home_partitions and offset < source.published_until(number):
            offset = source.published_until(number)  # It holds no chains, and these records have been forwarded.
            await source.move_to(number, offset)
        # The span is read last. Another worker may be running ahead, and its progress must not look like a loss.
        known = max(offset, source.published_until(number))
        span = await source.span(number)
        if offset < span.start or (self._tools.compacted and offset < fetch.start):
            lost = "the topic is compacted" if offset >= span.start else f"the log now starts at {span.start}"
            raise CannotContinue(
                f"Redis and the snapshots hold {self._where} up to offset {offset}, but {lost}, so the state cannot be "
                "derived. Restore a newer Redis backup, or publish the chains again under a new REPLAN_NAMESPACE."
            )
        if known > span.stop:
            raise CannotContinue(
                f"{self._where} was read up to offset {known}, but now ends at {span.stop}: {LOST_EVENTS}"
            )
        self._last_move = (offset, time.monotonic())
        self._tools.observer.progress.reached(number, offset)
        if offset < fetch.start:
            log.warning(
                "The checkpoint is behind. Reading the log again.", extra={"partition": number, "offset": offset}
            )
        return offset
