"""Catena-X notifications that are read against the input topic, which holds what their earlier revisions became."""

from collections.abc import Callable
from contextlib import suppress

from stream_app.adapters.kafka.reader import TopicReader
from stream_app.delivery.layout import Layout
from stream_app.errors import Rejected
from stream_app.messages.catena_x import OUTAGE_ID_PREFIX, Notification, Notifications
from stream_app.messages.decode import decode_event
from stream_app.messages.outage import OutageEvent
from stream_app.settings import Settings

_MARK = f'"{OUTAGE_ID_PREFIX}'.encode()


class LoggedNotifications(Notifications):
    """Redis would not do, as it lags behind the topic, and `publish` needs no worker."""

    def __init__(self, settings: Settings, layout: Layout, *, follow: bool) -> None:
        """With `follow`, it looks for what others have sent before each notification, and else only once."""
        super().__init__()
        self._settings = settings
        self._layout = layout
        self._follow = follow
        self._read_until: dict[int, int] = {}

    def events(
        self, notification: Notification, chain_id: str | None, notify: Callable[[str], None]
    ) -> list[OutageEvent]:
        # An event with no chain is on every home partition, so any one of them will do for it.
        partition = 0 if chain_id is None else self._layout.home(chain_id)
        if self._follow or partition not in self._read_until:
            self._catch_up(partition)
        return super().events(notification, chain_id, notify)

    def _catch_up(self, partition: int) -> None:
        with TopicReader(self._settings, self._settings.topics.events) as reader:
            span = reader.spans()[partition]
            unread = range(max(span.start, self._read_until.get(partition, 0)), span.stop)
            for record in reader.read({partition: unread}):
                if record.value and _MARK in record.value:
                    with suppress(Rejected):
                        if isinstance(event := decode_event(record.value), OutageEvent):
                            self.remember(event)
        self._read_until[partition] = span.stop
