"""Reads and trims the snapshots topic. Its partition N holds the snapshots of the input topic's partition N."""

import logging
from collections.abc import Iterator

from kafka import TopicPartition

from stream_app.adapters.kafka.admin import admin_client, describe
from stream_app.adapters.kafka.reader import TopicReader
from stream_app.delivery.layout import Layout
from stream_app.delivery.snapshot import Snapshot, Survey, pages, survey
from stream_app.settings import Settings

log = logging.getLogger(__name__)


class SnapshotReader(TopicReader):
    def __init__(self, settings: Settings, layout: Layout) -> None:
        super().__init__(settings, settings.topics.snapshots)
        self._log_id = layout.log_id

    def survey(self, partition: int) -> Survey:
        return survey(self.read(self.stated_spans(partition)), self._log_id)

    def pages(self, partition: int, snapshot: Snapshot) -> Iterator[dict[str, bytes]]:
        return pages(snapshot, self.read({partition: range(snapshot.bookmark.start, snapshot.bookmark.stop)}))


def snapshot_partitions(settings: Settings) -> int:
    """0 if the topic is absent, as it is until a worker of this release has run."""
    with admin_client(settings) as admin:
        topic = describe(admin, [settings.topics.snapshots]).get(settings.topics.snapshots)
    return topic.partitions if topic else 0


def delete_snapshots_before(settings: Settings, partition: int, offset: int) -> None:
    with admin_client(settings) as admin:
        admin.delete_records({TopicPartition(settings.topics.snapshots, partition): offset})
