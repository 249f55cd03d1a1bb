"""The event ids that a chain remembers, so that a repeat changes nothing."""

from hashlib import blake2b

import msgspec

from stream_app.limits import KEPT_EVENT_IDS

_DIGEST = 8
_ENTRY = 2 * _DIGEST
_RECENT_ENTRIES = 32


def digest(content: bytes) -> bytes:
    return blake2b(content, digest_size=_DIGEST).digest()


def find_entry(entries: bytes, key: bytes, entry_size: int) -> int:
    """Where the packed entry that begins with `key` stands, or -1."""
    at = entries.find(key)
    while at > 0 and at % entry_size:
        at = entries.find(key, at + 1)
    return at


class SeenEvents(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """Packed pairs of digests, of the id and of the content, oldest first.

    New pairs gather in `recent`, so that the large `older` is copied and stored only now and then.
    """

    older: bytes = b""
    recent: bytes = b""

    def content_of(self, id_digest: bytes) -> bytes | None:
        for entries in (self.recent, self.older):
            if (at := find_entry(entries, id_digest, _ENTRY)) >= 0:
                return entries[at + _DIGEST : at + _ENTRY]
        return None

    def adding(self, id_digest: bytes, content_digest: bytes) -> "SeenEvents":
        recent = self.recent + id_digest + content_digest
        if len(recent) < _RECENT_ENTRIES * _ENTRY:
            return SeenEvents(self.older, recent)
        return SeenEvents((self.older + recent)[-KEPT_EVENT_IDS * _ENTRY :])
