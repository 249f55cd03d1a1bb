import gzip

from hypothesis import given
from hypothesis import strategies as st
from kafka.record import MemoryRecords

from stream_app.adapters.kafka.batches import readable
from tests.support.raw_records import GZIP, batch, record

content = st.none() | st.binary(max_size=200)
records = st.lists(st.tuples(content, content, st.lists(st.tuples(st.binary(max_size=4), content))), min_size=1)


def read(fetched):
    parsed, found = MemoryRecords(readable(fetched)), []
    while (next_batch := parsed.next_batch()) is not None:
        assert next_batch.validate_crc()
        found += next_batch
    return found


@given(records, st.booleans())
def test_every_key_value_and_readable_header_survives(fields, compressed):
    packing = {"codec": GZIP, "compress": gzip.compress} if compressed else {}
    found = read(batch([record(number, *each) for number, each in enumerate(fields)], **packing))
    assert [(each.value, each.key) for each in found] == [(value, key) for value, key, _ in fields]
    for each, (_, _, headers) in zip(found, fields, strict=True):
        for (name, value), (sent_name, sent_value) in zip(each.headers, headers, strict=True):
            is_text = sent_name.decode(errors="ignore").encode() == sent_name
            assert (name.encode(), value) == (sent_name if is_text else b"?" * len(sent_name), sent_value)


def test_a_batch_that_is_cut_short_or_damaged_on_its_way_is_left_for_the_client_to_fetch_again():
    whole = batch([record(0, b"event")], codec=GZIP, compress=gzip.compress)
    for length in range(len(whole)):
        assert [each.value for each in read(whole + whole[:length])] == [b"event"]
    damaged = whole[:-9] + bytes([whole[-9] ^ 1]) + whole[-8:]
    assert readable(damaged) == damaged


def test_a_batch_that_cannot_be_unpacked_keeps_its_offsets():
    found = read(batch([record(number, b"event") for number in range(3)], codec=GZIP))
    assert [(each.offset, b"cannot be read" in each.value) for each in found] == [(0, True), (1, True), (2, True)]


def test_a_fetch_of_many_batches_that_expand_is_taken_in_parts():
    large = batch([record(0, bytes(9_000_000))], codec=GZIP, compress=gzip.compress)
    assert len(read(large * 20)) == 2


def test_a_batch_that_unpacks_past_the_limit_is_not_read(monkeypatch):
    monkeypatch.setattr("stream_app.adapters.kafka.batches.MAX_UNPACKED_BYTES", 2_000_000)
    [stand_in] = read(batch([record(0, bytes(3_000_000))], codec=GZIP, compress=gzip.compress))
    assert b"unpacks to more than 2,000,000 bytes" in stand_in.value
