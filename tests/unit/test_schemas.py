import json
import re
from functools import reduce

import pytest
from jsonschema import Draft202012Validator

from stream_app.web.write_schemas import documents
from tests.support.chains import TABLE_4, chain_event, dated, outage, paper_chain, supplier_outage
from tests.support.offline import Replay
from tests.support.servers import ROOT

SCHEMAS = {path.name: json.loads(path.read_text()) for path in (ROOT / "schemas").iterdir()}


def validator(name):
    Draft202012Validator.check_schema(SCHEMAS[f"{name}.schema.json"])
    return Draft202012Validator(SCHEMAS[f"{name}.schema.json"])


def test_the_schemas_match_the_models():
    assert documents() == SCHEMAS, "Run `make schemas`."


def test_real_messages_meet_their_schemas():
    events = [*TABLE_4, chain_event({**paper_chain(), "note": "ignored"}), supplier_outage("a", 1), dated("b", 1, 2)]
    for event in events:
        validator("event").validate(event)
    for plan in Replay.of_paper_chain(dated("long", 0, 90), dated("between two lots", 400.1, 400.2)).plans():
        validator("plan").validate(plan)
    validator("chain").validate(paper_chain())


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("event", outage(years=-1)),
        ("event", {"chain_id": "paper"}),
        ("chain", paper_chain(note="unknown")),
        ("chain", paper_chain(materials=[])),
        ("plan", {}),
    ],
)
def test_wrong_messages_do_not(name, message):
    assert not validator(name).is_valid(message)


@pytest.mark.parametrize("name", ["asyncapi.json", "openapi.json"])
def test_every_reference_resolves(name):
    references = set(re.findall(r'"\$ref": "([^"]+)"', json.dumps(SCHEMAS[name])))
    assert references
    for reference in references:
        assert reduce(dict.__getitem__, reference.removeprefix("#/").split("/"), SCHEMAS[name])
