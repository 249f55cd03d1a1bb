"""Lets the revision of an outage that was sent later win, even if it arrives first.

A record that a worker has to forward reaches its chain after those that were sent straight there in the meantime. So
each chain remembers when, and to which partition, the latest revisions of its recent outages were sent.
"""

import struct

from stream_app.delivery.records import Position
from stream_app.limits import KEPT_ARRIVALS
from stream_app.messages.outage import OutageEvent
from stream_app.planner.instants import to_instant
from stream_app.planner.seen import digest, find_entry

_ENTRY = struct.Struct("<8siqq")
"""The outage id's digest; the partition, Kafka timestamp and `reported_at` of its latest revision."""
_NOT_STATED = -(2**63)


def is_overtaken(arrivals: bytes, event: OutageEvent, sent: Position) -> bool:
    """Whether a forwarded `event` would have been replaced, had the revisions come in the order of their sending."""
    at = find_entry(arrivals, _key(event), _ENTRY.size)
    if at < 0:
        return False
    _, partition, timestamp_ms, reported_at = _ENTRY.unpack_from(arrivals, at)
    # Within a partition the log's order counts, whatever the producers' clocks say.
    was_sent_earlier: bool = partition != sent.partition and sent.timestamp_ms < timestamp_ms
    is_newer_report: bool = _NOT_STATED < reported_at < _reported_at(event)
    return was_sent_earlier and not is_newer_report


def with_arrival(arrivals: bytes, event: OutageEvent, sent: Position) -> bytes:
    key, reported_at = _key(event), _reported_at(event)
    if (at := find_entry(arrivals, key, _ENTRY.size)) >= 0:
        if _NOT_STATED < reported_at < _ENTRY.unpack_from(arrivals, at)[-1]:
            return arrivals  # The report was out of date, and replaced nothing.
        arrivals = arrivals[:at] + arrivals[at + _ENTRY.size :]
    entry = _ENTRY.pack(key, sent.partition, sent.timestamp_ms, reported_at)
    return (arrivals + entry)[-KEPT_ARRIVALS * _ENTRY.size :]


def _key(event: OutageEvent) -> bytes:
    return digest((event.outage_id or event.event_id).encode())


def _reported_at(event: OutageEvent) -> int:
    return _NOT_STATED if event.reported_at is None else to_instant(event.reported_at)
