import json

import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import stream_app
from stream_app import Chain, Rejected, load_chain
from tests.support.chains import paper_chain

AS_JSON, AS_YAML = json.dumps(paper_chain()), yaml.safe_dump(paper_chain())


def as_toml(chain):
    def inline(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{name} = {inline(inner)}" for name, inner in value.items()) + "}"
        return f"[{', '.join(map(inline, value))}]" if isinstance(value, list) else json.dumps(value)

    return "".join(f"{name} = {inline(value)}\n" for name, value in chain.items())


@pytest.fixture
def load(tmp_path):
    def load(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_chain(tmp_path / name)

    return load


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("c.json", AS_JSON.encode("utf-8-sig")),
        ("c.yml", AS_YAML.encode("utf-16")),
        ("c.yaml", AS_YAML.replace("100000", "1e5").replace("'2026-01-01T00:00:00Z'", "1 January 2026")),
        ("c.toml", as_toml(paper_chain()).replace('"2026-01-01T00:00:00Z"', "2026-01-01")),
        ("json", AS_JSON),
        ("yaml", AS_YAML),
        ("toml", as_toml(paper_chain())),
    ],
    ids=range(7),
)
def test_every_format_gives_the_same_chain(load, name, content):
    assert load(name, content) == stream_app.paper_chain()


def test_ids_in_yaml_stay_text(load):
    chain = load("c.yaml", AS_YAML.replace("id: r-1", "id: NO").replace("id: r-2", "id: 010"))
    assert [retailer.id for retailer in chain.retailers[:2]] == ["NO", "010"]


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        (
            "c.yaml",
            AS_YAML.replace("100000", "85000"),
            "c.yaml: manufacturer.production_rate is 85,000 a year, but the retailers need 90,000. "
            "It must be higher than demand.",
        ),
        ("c.yaml", AS_YAML.replace("policy:", "polcy:"), "polcy is not a known field"),
        ("c.yaml", AS_YAML.replace("setup_cost: 150", "setup_cost: 1,50"), "manufacturer.setup_cost is '1,50'"),
        ("c.yaml", AS_YAML + "policy: optimal\n", "'policy' is given twice"),
        ("c.json", AS_JSON[:-1] + ', "policy": "optimal"}', "'policy' is given twice"),
        ("c.json", AS_JSON[:-1], "not valid JSON"),
        ("c.toml", "chain_id = \n", "line 1"),
        ("c.yaml", "just text", "must be an object"),
        ("c.toml", "", "is empty"),
    ],
    ids=range(9),
)
def test_a_bad_chain_names_the_cause(load, name, content, reason):
    with pytest.raises(Rejected) as caught:
        load(name, content)
    assert reason in caught.value.reason


@pytest.mark.filterwarnings("ignore:.*Reading")
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(["", AS_JSON, AS_YAML, as_toml(paper_chain())]),
    st.floats(0, 1),
    st.binary(max_size=9) | st.text("&*!?[]{}:-<\n \"'%a1", max_size=6).map(str.encode),
)
def test_damaged_files_are_read_or_rejected(load, sample, where, noise):
    at = int(where * len(sample))
    try:
        assert isinstance(load("chain", sample[:at].encode() + noise + sample[at:].encode()), Chain)
    except Rejected as rejection:
        assert "chain: " in rejection.reason
