"""Turns whatever Kafka has accepted into record batches that both client libraries can read, and read alike.

Kafka checks less than they do. Either would fail for ever on one header name that is not UTF-8, and would unpack a
small batch into any amount of memory.
"""

import gzip
import io
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import lz4.frame  # type: ignore[import-untyped]
import zstandard
from aiokafka.codec import snappy_decode
from aiokafka.record.default_records import DefaultRecordBatch
from aiokafka.record.util import calc_crc32c, decode_varint_py, encode_varint_py

MAX_UNPACKED_BYTES = 256_000_000
_ENOUGH_FOR_ONE_FETCH = 16_000_000
_CHUNK_BYTES = 1 << 20

# Places in the header of a batch: https://kafka.apache.org/documentation/#recordbatch
_LENGTH, _LENGTH_END, _MAGIC, _CRC, _CRC_END, _CODEC, _LAST_DELTA, _COUNT, _RECORDS = 8, 12, 16, 17, 21, 22, 23, 57, 61
_CODEC_MASK = 0b111
_INT, _CHECKSUM = struct.Struct(">i"), struct.Struct(">I")

_UNPACKERS: dict[int, Callable[[bytes], Any]] = {
    1: lambda data: gzip.open(io.BytesIO(data)),  # noqa: SIM115
    2: lambda data: io.BytesIO(snappy_decode(data)),  # Snappy cannot expand more than about twentyfold.
    3: lambda data: lz4.frame.open(io.BytesIO(data)),
    4: lambda data: zstandard.ZstdDecompressor().stream_reader(data, read_across_frames=True),
}


def readable(fetched: bytes | None) -> bytes:
    """One partition's part of a fetch, uncompressed. It may end sooner, and the client then fetches the rest again."""
    batches, size = [], 0
    for batch in _split(bytes(fetched or b"")):
        batches.append(_readable_batch(batch))
        size += len(batches[-1])
        if size > _ENOUGH_FOR_ONE_FETCH:
            break
    return b"".join(batches)


def _split(fetched: bytes) -> Iterator[bytes]:
    start = 0
    while start < len(fetched):
        length = _INT.unpack_from(fetched, start + _LENGTH)[0] if start + _LENGTH_END <= len(fetched) else 0
        end = start + _LENGTH_END + length if length > 0 else len(fetched)
        yield fetched[start:end]
        start = end


def _readable_batch(batch: bytes) -> bytes:
    """What is cut short, in an older format, or damaged on its way is the client's to handle."""
    if len(batch) < _RECORDS or len(batch) != _LENGTH_END + _INT.unpack_from(batch, _LENGTH)[0] or batch[_MAGIC] != 2:
        return batch
    codec = batch[_CODEC] & _CODEC_MASK
    if not codec and _parses(batch):
        return batch
    if _CHECKSUM.unpack_from(batch, _CRC)[0] != calc_crc32c(batch[_CRC_END:]):
        return batch
    try:
        plain = _with_records(batch, _unpack(codec, batch[_RECORDS:]) if codec else batch[_RECORDS:])
        if _parses(plain) or _parses(plain := _with_text_header_names(plain)):
            return plain
        raise ValueError("its records are malformed")
    except MemoryError:
        raise
    except Exception as cause:  # Each codec has errors of its own.
        return _with_stand_ins(batch, f"This record's batch cannot be read: {cause}.".encode())


def _parses(batch: bytes) -> bool:
    try:
        for _ in DefaultRecordBatch(batch):
            pass
    except MemoryError:
        raise
    except Exception:
        return False
    return True


def _unpack(codec: int, packed: bytes) -> bytes:
    stream, chunks, size = _UNPACKERS[codec](packed), [], 0
    # Kafka ignores what follows the last record. If a record is missing, parsing will tell.
    with suppress(OSError, EOFError, RuntimeError, zlib.error, zstandard.ZstdError):
        while chunk := stream.read1(_CHUNK_BYTES):
            chunks.append(chunk)
            size += len(chunk)
            if size > MAX_UNPACKED_BYTES:
                raise ValueError(f"it unpacks to more than {MAX_UNPACKED_BYTES:,} bytes")
    return b"".join(chunks)


def _with_text_header_names(batch: bytes) -> bytes:
    """Overwrites each name that is not UTF-8 with question marks. No such name means anything to the service."""
    data, at = bytearray(batch), _RECORDS

    def number() -> int:
        nonlocal at
        value, at = decode_varint_py(data, at)
        return int(value)

    def field() -> slice:
        nonlocal at
        length = max(0, number())
        at += length
        return slice(at - length, at)

    for _ in range(_INT.unpack_from(data, _COUNT)[0]):
        number()  # The record's length.
        at += 1  # Its attributes.
        _timestamp, _offset, _key, _value = number(), number(), field(), field()
        for _ in range(number()):
            name, _content = field(), field()
            try:
                data[name].decode()
            except UnicodeDecodeError:
                data[name] = b"?" * len(data[name])
    return _with_records(batch, bytes(data[_RECORDS:at]))


def _with_stand_ins(batch: bytes, note: bytes) -> bytes:
    """Each record gets `note` as its value, so that it is rejected with its position."""
    count = _INT.unpack_from(batch, _COUNT)[0]
    first = _INT.unpack_from(batch, _LAST_DELTA)[0] - count + 1
    # Attributes and timestamp, offset, no key, the value, and no headers.
    records = (b"\0\0" + _varint(first + n) + _varint(-1) + _varint(len(note)) + note + b"\0" for n in range(count))
    return _with_records(batch, b"".join(_varint(len(record)) + record for record in records))


def _with_records(batch: bytes, records: bytes) -> bytes:
    rebuilt = bytearray(batch[:_RECORDS]) + records
    rebuilt[_CODEC] &= ~_CODEC_MASK
    _INT.pack_into(rebuilt, _LENGTH, len(rebuilt) - _LENGTH_END)
    _CHECKSUM.pack_into(rebuilt, _CRC, calc_crc32c(memoryview(rebuilt)[_CRC_END:]))
    return bytes(rebuilt)


def _varint(value: int) -> bytes:
    encoded = bytearray()
    encode_varint_py(value, encoded.append)
    return bytes(encoded)
