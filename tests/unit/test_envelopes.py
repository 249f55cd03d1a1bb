"""An event means the same in whatever envelope a connector sends it."""

import base64
import json
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_app.errors import Rejected
from stream_app.messages.decode import decode_event, parse_event
from stream_app.messages.envelopes import open_message
from tests.support.chains import as_bytes
from tests.support.offline import Replay, subscriber_schedule
from tests.unit.test_network_files import BAKERY

ROW = {"event_id": "7", "chain_id": "paper", "material": "rm-1", "started_at": "2026-03-02", "duration_days": 12.5}
PLAIN = parse_event(ROW)
REGISTRY_HEADER = b"\0\0\0\0\x2a"


def connect(payload, **logical_types):
    fields = [{"field": name, **schema} for name, schema in logical_types.items()]
    return {"schema": {"type": "struct", "fields": fields}, "payload": payload}


def change(op, before, after, lsn=1, at=1772409600000):
    return {"before": before, "after": after, "source": {"lsn": lsn, "ts_ms": at}, "op": op, "ts_ms": at + 5}


def rejection_of(value, headers=()):
    with pytest.raises(Rejected) as caught:
        decode_event(value, headers)
    return caught.value


@pytest.mark.parametrize(
    "message",
    [
        as_bytes(connect(ROW)),
        as_bytes({"schema": None, "payload": ROW | {"event_id": 7}}),
        as_bytes({"schema": {"type": "string"}, "payload": json.dumps(ROW)}),
        REGISTRY_HEADER + as_bytes(ROW),
        REGISTRY_HEADER + as_bytes(connect(ROW)),
        b"\1" + bytes(range(16)) + as_bytes(ROW),
        as_bytes(ROW | {"schema": 1, "payload": {}, "op": "d", "before": {}, "after": None, "notificationId": "x"}),
    ],
    ids=["connect", "no schema", "text", "registry", "registry and connect", "registry by guid", "lookalike fields"],
)
def test_an_envelope_holds_the_plain_event(message):
    assert decode_event(message) == PLAIN


@pytest.mark.parametrize(
    ("name", "ticks"),
    [
        ("org.apache.kafka.connect.data.Date", 20514),
        ("org.apache.kafka.connect.data.Timestamp", 1772409600000),
        ("io.debezium.time.Date", 20514),
        ("io.debezium.time.MicroTimestamp", 1772409600000000),
        ("io.debezium.time.NanoTimestamp", 1772409600000000000),
    ],
)
def test_a_date_is_read_by_its_logical_type_and_in_a_change_event_also_without(name, ticks):
    row = ROW | {"started_at": ticks}
    assert decode_event(as_bytes(connect(row, started_at={"name": name}))) == PLAIN
    assert decode_event(as_bytes(change("c", None, row))).started_at == PLAIN.started_at


def test_a_decimal_is_read_from_its_bytes():
    unscaled = base64.b64encode((1250).to_bytes(2)).decode()
    fixed = {"name": "org.apache.kafka.connect.data.Decimal", "parameters": {"scale": "2"}}
    assert decode_event(as_bytes(connect(ROW | {"duration_days": unscaled}, duration_days=fixed))) == PLAIN
    variable = {"fields": [{"field": "duration_days", "name": "io.debezium.data.VariableScaleDecimal"}]}
    inserted = change("c", None, ROW | {"duration_days": {"scale": 2, "value": unscaled}})
    assert decode_event(as_bytes(connect(inserted, after=variable))).duration_days == 12.5


def test_an_update_revises_a_rows_outage_and_a_delete_cancels_it():
    longer = ROW | {"duration_days": 30}
    changes = [("c", None, ROW), ("u", ROW, longer), ("u", longer, ROW), ("u", ROW, longer), ("d", longer, None)]
    replay, lost = Replay.of_paper_chain(), []
    for lsn, (op, before, after) in enumerate(changes):
        lost.append(replay.apply(connect(change(op, before, after, lsn)))[-1]["lost_units"])
        assert replay.apply(change(op, before, after, lsn) | {"ts_ms": 9}) == [], "delivered twice"
    assert replay.rejections == []
    assert lost[4] == 0 < lost[0] == lost[2] < lost[1] == lost[3]
    assert {plan["outage_id"] for plan in replay.plans()} == {"7"}
    assert {cycle["delay_years"] for cycle in subscriber_schedule(replay.plans()).values()} == {0}


def test_a_delete_is_reported_when_it_happened_but_never_before_the_row_was():
    def reported(at):
        deleted = change("d", ROW | {"reported_at": "2026-03-05", "started_at": 0}, None, at=at)
        return decode_event(as_bytes(deleted)).reported_at

    assert reported(1773100800000) == datetime(2026, 3, 10, tzinfo=UTC)
    assert reported(1772409600000) == datetime(2026, 3, 5, tzinfo=UTC)


@pytest.mark.parametrize("message", [connect(ROW), change("u", ROW, ROW), change("d", ROW, None)])
def test_the_opened_fields_are_a_plain_event_that_means_the_same(message):
    """`export` writes them."""
    assert decode_event(as_bytes(open_message(as_bytes(message)))) == decode_event(as_bytes(message))


@pytest.mark.parametrize(
    ("value", "headers", "reason"),
    [
        (REGISTRY_HEADER + b"\x027\x0apaper", [], "Avro or Protobuf, of Schema Registry's schema 42"),
        (REGISTRY_HEADER + b"\0\x0a\x017\x12\x05paper", [], "Avro or Protobuf"),
        (b"Obj\x01\x04\x14avro.codec", [], "is Avro."),
        (b"\xc3\x01" + bytes(8), [], "is Avro."),
        (b"\x027", [("content-type", b"application/cloudevents+avro")], "is Avro."),
        (b"\x0a\x017", [("Content-Type", b"application/x-protobuf")], "is Protobuf."),
        (b"\x0a\x017", [], "may be Avro or Protobuf"),
        (REGISTRY_HEADER + b'{"event_id": ', [], "not JSON"),
        (json.dumps(ROW).encode("utf-16-be"), [], "not JSON"),
        (None, [], "tombstones.on.delete=false"),
        (as_bytes(connect(None)), [], "tombstone"),
        (as_bytes(change("t", None, None)), [], "op is 't'"),
        (as_bytes(change("d", {"event_id": "7", "chain_id": None}, None)), [], "REPLICA IDENTITY"),
        (as_bytes({"notificationId": "1", "effect": "capacity-reduction"}), [], "Catena-X notification"),
    ],
)
def test_what_cannot_be_read_is_rejected_by_name(value, headers, reason):
    assert reason in rejection_of(value, headers).reason


def test_only_a_network_may_be_large():
    padding = {"note": "network " * 200_000}
    network = {"type": "network", "event_id": "n", "chain_id": BAKERY["chain_id"], "network": BAKERY} | padding
    for message in (as_bytes(network), REGISTRY_HEADER + as_bytes(connect(network))):
        assert decode_event(message).network.periods == 70
    assert rejection_of(as_bytes(ROW | padding)).code == "over_limit"
    assert "16,000,000" in rejection_of(as_bytes(network) + b" " * 15_000_000).reason


WORDS = ["schema", "payload", "op", "before", "after", "source", "ts_ms", "fields", "field", "name", "parameters"]
WORDS += ["scale", "value", "id", "started_at", "reported_at", "header", "content", "notificationId", "d", "c"]
WORDS += ["io.debezium.time.Date", "io.debezium.data.VariableScaleDecimal", "org.apache.kafka.connect.data.Decimal"]
ANYTHING = st.recursive(
    st.none() | st.integers() | st.floats() | st.sampled_from(WORDS),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(WORDS), inner, max_size=4),
    max_leaves=8,
)


@given(ANYTHING, ANYTHING, ANYTHING)
def test_a_damaged_envelope_is_read_or_rejected(one, other, third):
    for message in (
        {"schema": one, "payload": other},
        connect(ROW | {"duration_days": one}, duration_days={"name": other, "parameters": third}),
        {"op": one, "after": other, "source": third},
        {"op": "d", "before": ROW | {"reported_at": one, "event_id": other}, "ts_ms": third},
    ):
        try:
            assert decode_event(as_bytes(message)).chain_id == "paper"
        except Rejected as rejection:
            assert rejection.reason
