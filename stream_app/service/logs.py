"""Log lines for people or, with REPLAN_LOG_FORMAT=json, for machines."""

import json
import logging
from datetime import UTC, datetime

from stream_app.settings import Settings

_CONTEXT = ("chain_id", "event_id", "partition", "offset")


def configure_logging(settings: Settings) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Json() if settings.log_format == "json" else _Text())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.getLogger("stream_app").setLevel(settings.log_level)
    # The Kafka clients repeat a lost connection many times a second, which the worker reports once. They stay quiet at
    # every level, because their debug lines hold SASL handshakes.
    for name in ("kafka", "aiokafka"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    for name in ("faust", "mode"):
        logging.getLogger(name).setLevel(logging.ERROR)


def _context(record: logging.LogRecord) -> dict[str, object]:
    return {name: value for name in _CONTEXT if (value := getattr(record, name, None)) is not None}


class _Text(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        context = "".join(f" {name}={value!r}" for name, value in _context(record).items())
        return f"{self.formatTime(record, '%Y-%m-%d %H:%M:%S')} {record.levelname:<7} {record.message}{context}"


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(),
            "level": record.levelname,
            "logger": record.name,
            "message": record.getMessage(),
            **_context(record),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line)
