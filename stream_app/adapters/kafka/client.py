"""What every use of kafka-python shares: short timeouts, and failures as one clear line."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from kafka.errors import KafkaError

from stream_app.adapters.kafka.security import connection_options
from stream_app.errors import Unavailable
from stream_app.settings import Settings

PATIENCE_SECONDS = 10
_BOOTSTRAP_SECONDS = 4


def client_options(settings: Settings) -> dict[str, Any]:
    return {
        **connection_options(settings),
        "bootstrap_timeout_ms": _BOOTSTRAP_SECONDS * 1000,
        "request_timeout_ms": PATIENCE_SECONDS * 1000,
        "reconnect_backoff_max_ms": 1000,
    }


def unavailable(settings: Settings, cause: object) -> Unavailable:
    hint = "" if settings.kafka_security_protocol == "PLAINTEXT" else " Check the certificate and the credentials too."
    text = " ".join(str(cause).split()).rstrip(".") or type(cause).__name__
    return Unavailable(f"Cannot use Kafka at {settings.kafka} (REPLAN_KAFKA): {text}.{hint}")


@contextmanager
def reaching(settings: Settings) -> Iterator[None]:
    try:
        yield
    except (KafkaError, OSError) as error:
        raise unavailable(settings, error) from None
