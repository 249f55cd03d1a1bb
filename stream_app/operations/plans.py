"""Reads the topics of plans."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import msgspec

from stream_app.adapters.kafka.admin import admin_client, describe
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


@contextmanager
def plan_readers(settings: Settings) -> Iterator[dict[str, TopicReader]]:
    """By topic. That of networks is absent where only an earlier release could create topics."""
    topics = settings.topics
    with admin_client(settings) as admin:
        has_networks = describe(admin, [topics.network_plans]).get(topics.network_plans)
    with ExitStack() as stack:
        names = [topics.plans, topics.network_plans] if has_networks else [topics.plans]
        yield {name: stack.enter_context(TopicReader(settings, name)) for name in names}


def read_plans(settings: Settings, chain_id: str | None = None, *, follow: bool = False) -> Iterator[bytes]:
    """Each version once, as a subscriber would take them. Without `follow`, chains come before networks."""
    versions: dict[str, int] = {}
    with plan_readers(settings) as readers:
        if follow:
            rounds = zip(*(reader.follow() for reader in readers.values()), strict=True)
            records = (record for polls in rounds for poll in polls for record in poll)
        else:
            records = (record for reader in readers.values() for record in reader.read(reader.spans()))
        for record in records:
            if record.value and (identity := plan_identity(record.value)):
                owner, version = identity
                if chain_id in (None, owner) and version > versions.get(owner, 0):
                    versions[owner] = version
                    yield record.value
