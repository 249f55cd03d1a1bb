"""Two changes to the client libraries for which they have no setting. `test_faust_internals.py` pins them."""

import functools

import aiokafka.client
import aiokafka.consumer.fetcher
import kafka.consumer.fetcher

from stream_app.adapters.kafka.batches import readable


@functools.cache
def patch_clients() -> None:
    for fetcher in (aiokafka.consumer.fetcher, kafka.consumer.fetcher):
        fetcher.MemoryRecords = lambda fetched, parse=fetcher.MemoryRecords: parse(readable(fetched))
    # Left to aiokafka, a deleted topic would come back at once, with one partition and one replica.
    aiokafka.client.MetadataRequest = functools.partial(
        aiokafka.client.MetadataRequest, allow_auto_topic_creation=False
    )
