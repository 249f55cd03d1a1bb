"""Watches the end of the log from a thread and a client of its own, for the health checks and the lag."""

import threading
import time

from stream_app.adapters.kafka.reader import TopicReader
from stream_app.errors import Unavailable
from stream_app.service.progress import Progress
from stream_app.settings import Settings

_EVERY_SECONDS = 1.0
_SILENT_SECONDS = 4.0


class LogWatch:
    def __init__(self, settings: Settings, progress: Progress) -> None:
        self._settings = settings
        self._progress = progress
        self._last_answer = time.monotonic()

    def start(self) -> None:
        threading.Thread(target=self._watch, name="log-watch", daemon=True).start()

    def problem(self) -> str | None:
        silent = time.monotonic() - self._last_answer
        return f"Kafka has not answered for {silent:.0f} seconds." if silent > _SILENT_SECONDS else None

    def _watch(self) -> None:
        while True:
            try:
                with TopicReader(self._settings, self._settings.topics.events) as reader:
                    while True:
                        self._progress.compare_with(reader.stated_spans())
                        self._last_answer = time.monotonic()
                        time.sleep(_EVERY_SECONDS)
            except Unavailable:
                time.sleep(_EVERY_SECONDS)
