"""Whatever cannot be used is rejected with its field and value, and leaves the state as it was."""

import base64
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_app.model.chain import optimal
from tests.support.chains import chain_event, dated, large_chain, outage, paper_chain
from tests.support.offline import Replay

MATERIAL, RETAILER = paper_chain()["materials"][0], paper_chain()["retailers"][0]
FREE_TO_HOLD = {"manufacturer": {"holding_cost": 0}, "materials": [MATERIAL | {"holding_cost": 0}]}
FREE_TO_ORDER = {"manufacturer": {"setup_cost": 0}, "materials": [MATERIAL | {"ordering_cost": 0}]}


def changed(**changes):
    return chain_event(paper_chain(**changes), "x")


def without(event, field):
    return {name: value for name, value in event.items() if name != field}


def cloud_event(**attributes):
    return {"specversion": "1.0", "source": "/monitor", "id": "7", "type": "outage", **attributes}


@pytest.mark.parametrize(
    ("message", "code", "reason"),
    [
        (b"", "not_json", "empty"),
        (b'{"event_id": ', "not_json", "not JSON"),
        (b'{"event_id": "\\ud800"}', "not_json", "not JSON"),
        (b"[1]", "not_json", "[1]. It must be a JSON object"),
        (b'{"a":' * 40 + b"1" + b"}" * 40, "over_limit", "32 levels"),
        (b"[" * 100_000, "over_limit", "32 levels"),
        (b" " * 1_000_001, "over_limit", "1,000,001 bytes"),
        (outage("x", type="flood"), "invalid_field", "type is 'flood'"),
        (without(outage(), "event_id"), "invalid_field", "event_id is missing"),
        (without(outage("x"), "material"), "invalid_field", "material is missing"),
        (without(outage("x"), "chain_id"), "invalid_field", "chain_id is missing"),
        (without(outage("x"), "duration_years"), "invalid_field", "duration_years is missing"),
        (outage("x"), "invalid_field", "cycles_since_previous is missing"),
        (outage("x" * 513), "over_limit", "at most 512"),
        (outage("x\n"), "invalid_field", "event_id is 'x\\n'"),
        (outage("x", -0.5, 1), "invalid_field", "duration_years is -0.5"),
        (outage("x", float("inf"), 1), "invalid_field", "duration_years is inf"),
        (outage("x", True, 1), "invalid_field", "duration_years is True"),
        (outage("x", 10.5, 1), "over_limit", "duration_years is 10.5"),
        (outage("x", 0.1, 1.5), "invalid_field", "cycles_since_previous is 1.5"),
        (outage("x", 0.1, -1), "invalid_field", "cycles_since_previous is -1"),
        (outage("x", 0.1, 10**8), "over_limit", "year 9999"),
        (outage("x", 0.1, 1, status="cancelled"), "invalid_field", "started_at is missing"),
        (outage("x", 0.1, 1, chain_id="other"), "unknown_chain", "chain_id is 'other'"),
        (outage("x", 0.1, 1, material="rm-9"), "unknown_material", "material is 'rm-9'"),
        (outage("x", 0.1, 1, supplier="s-2"), "unknown_supplier", "'rm-1' comes from 's-1'"),
        (outage("e-1", 0.02), "conflicting_event_id", "event_id is 'e-1'"),
        (dated("x", 0, 3), "wrong_form", "the paper's form"),
        (dated("x", 5, 3), "invalid_field", "ends_at is 2026-01-04T00:00:00Z, before started_at"),
        (dated("x", 0, 4000), "over_limit", "4,000 days"),
        (dated("x", 0, 3, duration_days=4), "invalid_field", "duration_days is 4"),
        (dated("x", 0, duration_years=0.1), "invalid_field", "duration_years is 0.1"),
        (dated("x", 0, status="closed"), "invalid_field", "status is 'closed'"),
        (dated("x", 0) | {"started_at": 20260302}, "invalid_field", "started_at is 20260302"),
        (dated("x", 0) | {"started_at": "9999-12-31"}, "invalid_field", "started_at is 9999-12-31"),
        (
            changed(manufacturer={"production_rate": 90_000}),
            "invalid_field",
            "chain.manufacturer.production_rate is 90,000",
        ),
        (changed(manufacturer={"setup_time_years": 0.003}), "invalid_field", "setup_time_years is 0.003"),
        (
            changed(materials=[MATERIAL | {"holding_cost": -2}]),
            "invalid_field",
            "chain.materials[0].holding_cost is -2",
        ),
        (changed(materials=[MATERIAL] * 2), "invalid_field", "the id 'rm-1' 2 times"),
        (changed(retailers=[]), "invalid_field", "chain.retailers is []"),
        (changed(**FREE_TO_HOLD, retailers=[RETAILER | {"holding_cost": 0}]), "invalid_field", "endless"),
        (changed(**FREE_TO_ORDER, retailers=[RETAILER | {"ordering_cost": 0}]), "invalid_field", "setup_cost is 0"),
        (changed() | {"chain_id": "other"}, "invalid_field", "chain_id is 'other'"),
        (chain_event(large_chain(1001, 1)), "over_limit", "materials has 1,001 entries"),
        (chain_event(large_chain(1, 2001)), "over_limit", "retailers has 2,001 entries"),
        (cloud_event(), "invalid_field", "data is missing"),
        (cloud_event(specversion="0.3", data={}), "invalid_field", "specversion is '0.3'"),
        (cloud_event(data_base64="%"), "invalid_field", "data_base64 is '%'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_message_is_rejected_with_its_cause(message, code, reason):
    replay = Replay.of_paper_chain(outage("e-1"))
    before = dict(replay.ledger.states)
    assert replay.apply(message) == []
    [rejection] = replay.rejections
    assert reason in rejection.reason
    assert rejection.code == code
    assert replay.ledger.states == before


def test_a_start_long_before_the_schedule_is_rejected():
    replay = Replay.of_paper_chain(dated("a", -3650, -3640), dated("b", 0) | {"started_at": "0201-11-03"})
    [rejection] = replay.rejections
    assert "started_at is 0201-11-03T00:00:00Z, more than 10 years before" in rejection.reason


def test_plans_above_a_limit_are_rejected(monkeypatch):
    quick_cycles = paper_chain("quick", manufacturer={"holding_cost": 3000, "setup_time_years": 0})
    replay = Replay(
        chain_event(large_chain(1000, 2000)), chain_event(quick_cycles), chain_event(paper_chain(policy="optimal"))
    )
    monkeypatch.setattr(optimal, "MAX_SOLVER_PIECES", 50)
    for chain_id in ("large", "quick", "paper"):
        assert replay.apply(outage(years=9, chain_id=chain_id)) == []
    assert [rejection.code for rejection in replay.rejections] == ["over_limit"] * 3
    for rejection, limit in zip(replay.rejections, ("8,000,000", "2,000", "too long"), strict=True):
        assert limit in rejection.reason


def test_a_repeat_is_known_however_it_is_spelled():
    event = dated("a", 0, 3)
    respelled = {
        **without(event, "ends_at"),
        "type": "outage",
        "outage_id": "a",
        "supplier": None,
        "started_at": "2026-01-01T01:00:00+01:00",
        "duration_days": 3,
        "note": "unknown fields are ignored",
    }
    wrapped = cloud_event(data_base64=base64.b64encode(json.dumps(event).encode()).decode())
    replay = Replay.of_paper_chain(
        event, respelled, wrapped, b"\xef\xbb\xbf" + json.dumps(event).encode(), note="ignored"
    )
    assert (len(replay.plans()), replay.rejections) == (1, [])


LEAVES = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(),
    st.floats(),
    st.sampled_from([0, 1e-320, 1e-300, 1e-9, 1e15, 10**400, "0001-01-01T00:00:00+10:00", "9999-12-31", "9980-01-01"]),
    st.text(max_size=8),
    st.datetimes().map(str),
)
VALUES = st.recursive(
    LEAVES, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3)
)


def paths(value, prefix=()):
    parts = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    return [path for key, inner in parts for path in [(*prefix, key), *paths(inner, (*prefix, key))]]


def assert_is_handled(*messages):
    replay = Replay.of_paper_chain(*messages)
    assert [rejection.__cause__ for rejection in replay.rejections if rejection.code == "internal_error"] == []
    assert all(rejection.reason.isprintable() for rejection in replay.rejections)
    assert all(b"null" not in plan.replace(b'"null"', b"") for plans in replay.published.values() for plan in plans)


@given(st.binary() | VALUES.map(lambda value: json.dumps(value).encode()))
def test_arbitrary_bytes_and_json_are_planned_or_rejected(message):
    assert_is_handled(message)


@pytest.mark.parametrize(
    "valid",
    [
        changed(policy="optimal", assumed_outage_days=7, materials=[MATERIAL], retailers=[RETAILER]),
        dated("x", 0, 3, 1, status="open", supplier="s-1", outage_id="o"),
        dated("x", 0, duration_days=3),
        outage("x", 0.01, 1),
        cloud_event(data=without(outage(), "event_id")),
    ],
    ids=["chain", "dated", "days", "paper", "cloud event"],
)
@given(st.data())
def test_an_arbitrary_value_in_any_field_is_planned_or_rejected(valid, data):
    message = part = json.loads(json.dumps(valid))
    *parents, key = data.draw(st.sampled_from(paths(message)))
    for parent in parents:
        part = part[parent]
    part[key] = data.draw(LEAVES | VALUES)
    assert_is_handled(message, dated("after", 0, 30), outage("after", 0.1, 2))


@pytest.mark.parametrize("field", ["source_id", "line_id", "capacity_left"])
def test_the_fields_of_networks_never_get_an_event_of_a_chain_rejected(field):
    replay = Replay.of_paper_chain(outage(**{field: [7]}), outage(**{field: "a repeat with another value"}))
    assert (len(replay.plans()), replay.rejections) == (1, [])
