"""A network is the same from YAML, JSON and TOML."""

import json
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
import yaml

from stream_app.adapters.files.chain_file import read_chain, read_paper_chain
from stream_app.adapters.files.options import ReadOptions
from stream_app.errors import Rejected, ReplanError
from stream_app.messages.network import parse_network
from tests.support.servers import ROOT
from tests.unit.test_chain_files import as_toml

BAKERY_FILE = ROOT / "tests/fixtures/bakery.json"
BAKERY = json.loads(BAKERY_FILE.read_text())
ODD_NAMES = """
chain_id: 007
as_of: 2 March 2026
periods: 10
items: [{id: 00123}, {id: NO}, {id: line, value: }, {id: 1e3}]
lines: [{id: 01, hours_per_day: 8, closed_on: "Sat, Sundays; April 3, 2026"}]
sources:
  - {id: 010, item: NO, supplier: 0042, inputs: {00123: 2, line: 3}, line: 01, hours_per_unit: 1, closed_on: [6.4.2026]}
  - {id: b, item: 1e3, supplier: null}
demands: [{id: d, item: NO, customer: 1.50, per_day: 1, from: 03/04/2026, until: 25/04/2026}]
open_orders:
"""


@pytest.fixture
def load(tmp_path):
    def load(name, content, **options):
        (tmp_path / name).write_text(content)
        return read_chain(tmp_path / name, ReadOptions(notify=print, **options))

    return load


@pytest.mark.parametrize(("name", "write"), [("n.json", json.dumps), ("n.yaml", yaml.safe_dump), ("n.toml", as_toml)])
def test_every_format_gives_the_same_network(load, name, write):
    assert load(name, write(BAKERY)) == parse_network(BAKERY)


def test_names_stay_text_and_dates_take_their_usual_spellings(load):
    network = load("n.yaml", ODD_NAMES)
    made, bought = network.sources
    assert [network.chain_id, *(item.id for item in network.items)] == ["007", "00123", "NO", "line", "1e3"]
    assert (made.id, made.supplier, made.line, made.inputs) == ("010", "0042", "01", {"00123": 2, "line": 3})
    assert (bought.supplier, network.demands[0].customer) == (None, "1.50")
    assert network.lines[0].closed_on + made.closed_on == ["saturday", "sunday", "2026-04-03", "2026-04-06"]
    assert network.demands[0].from_ == datetime(2026, 4, 3, tzinfo=UTC)
    assert load("n.yaml", ODD_NAMES, timezone=ZoneInfo("Europe/Berlin")).as_of == datetime(2026, 3, 1, 23, tzinfo=UTC)


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("items:", "itmes:", "itmes is not a known field"),
        ("25/04/2026", "soon", "n.yaml: demands[0].from is '03/04/2026'. It could be day/month"),
        ("Sat,", "Sa,", "lines[0].closed_on is"),
        ("periods: 10", "periods: ten", "periods is 'ten'"),
    ],
)
def test_a_bad_network_gets_a_networks_errors(load, old, new, reason):
    with pytest.raises(Rejected) as caught:
        load("n.yaml", ODD_NAMES.replace(old, new))
    assert reason in caught.value.reason


def test_what_needs_the_papers_model_refuses_a_network_by_name():
    with pytest.raises(ReplanError, match="is a network"):
        read_paper_chain(BAKERY_FILE)
