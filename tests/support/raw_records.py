"""Batches that no client library would write, and that Kafka accepts all the same."""

import asyncio
import struct

from aiokafka import AIOKafkaClient
from aiokafka.protocol.produce import ProduceRequest
from aiokafka.record.util import calc_crc32c, encode_varint_py

GZIP, SNAPPY, LZ4, ZSTD = 1, 2, 3, 4


def varint(number):
    encoded = bytearray()
    encode_varint_py(number, encoded.append)
    return bytes(encoded)


def sized(value):
    return varint(-1) if value is None else varint(len(value)) + value


def record(number, value, key=None, headers=()):
    """Header names are bytes here."""
    fields = b"\0" + varint(0) + varint(number) + sized(key) + sized(value) + varint(len(headers))
    return sized(fields + b"".join(sized(name) + sized(content) for name, content in headers))


def batch(records, *, timestamp=1_700_000_000_000, codec=0, compress=bytes):
    count = len(records)
    checked = struct.pack(">hiqqqhii", codec, count - 1, timestamp, timestamp, -1, -1, -1, count)
    checked += compress(b"".join(records))
    return struct.pack(">qiibI", 0, len(checked) + 9, -1, 2, calc_crc32c(checked)) + checked


def produce(address, topic, partition, *batches):
    async def send():
        client = AIOKafkaClient(bootstrap_servers=address)
        try:
            await client.bootstrap()
            await client.add_topic(topic)
            for content in batches:
                request = ProduceRequest(None, -1, 30_000, [(topic, [(partition, content)])])
                response = await client.send(client.get_random_node(), request)
                [(_, [(_, error_code, *_)])] = response.topics
                assert error_code == 0, f"Kafka refused the batch: {response}"
        finally:
            await client.close()

    asyncio.run(send())
