"""Reads the plans topic."""

from collections.abc import Iterator

import msgspec

from stream_app.adapters.kafka.reader import TopicReader
from stream_app.settings import Settings


class _Identity(msgspec.Struct):
    chain_id: str
    version: int


def plan_identity(value: bytes | None) -> tuple[str, int] | None:
    """Chain id and version, or None for a record that is no plan."""
    try:
        identity = msgspec.json.decode(value or b"", type=_Identity)
    except (msgspec.DecodeError, ValueError, RecursionError):
        return None
    return identity.chain_id, identity.version


def read_plans(settings: Settings, chain_id: str | None = None, *, follow: bool = False) -> Iterator[bytes]:
    """Each version once, as a subscriber would take them."""
    versions: dict[str, int] = {}
    with TopicReader(settings, settings.topics.plans) as reader:
        for record in reader.follow() if follow else reader.read(reader.spans()):
            if record.value and (identity := plan_identity(record.value)):
                owner, version = identity
                if chain_id in (None, owner) and version > versions.get(owner, 0):
                    versions[owner] = version
                    yield record.value
