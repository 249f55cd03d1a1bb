import json
from pathlib import Path

import pytest

from stream_app.errors import Rejected
from stream_app.messages.decode import decode_event
from stream_app.messages.events import announcing, encode_event
from stream_app.messages.network import Network, network_problems, parse_network


def bakery():
    return json.loads((Path(__file__).parents[1] / "fixtures/bakery.json").read_text())


def with_sources(*recipes):
    sources = [{"id": f"s{n}", "item": item, "inputs": inputs} for n, (item, inputs) in enumerate(recipes)]
    return {
        "chain_id": "n",
        "as_of": "2026-01-01",
        "periods": 3,
        "items": [{"id": i} for i in "abc"],
        "sources": sources,
    }


def test_a_network_comes_through_its_event_and_its_stored_form_unchanged():
    data = bakery()
    data["demands"][0]["from"] = "2026-03-04"
    data["lines"][0]["closed_on"] = ["Sun", "2026-04-03"]
    network = parse_network(data)
    assert network.lines[0].closed_on == ["sunday", "2026-04-03"]
    assert network.suppliers == ["north-mill", "south-mill"]
    assert decode_event(encode_event(announcing(network, "n-1"))).definition == network
    assert Network.model_validate_json(network.model_dump_json(exclude_defaults=True)) == network


@pytest.mark.parametrize(
    ("part", "field", "value", "blamed"),
    [
        ("sources", "item", "rye", "sources[1].item"),
        ("sources", "inputs", {"rye": 1}, "sources[1].inputs.rye"),
        ("sources", "inputs", {"cakes": 0}, "sources[1].inputs.cakes"),
        ("sources", "line", "oven", "sources[1].hours_per_unit"),
        ("sources", "id", "flour-north", "sources[1].id"),
        ("sources", "closed_on", ["someday"], "sources[1].closed_on[0]"),
        ("items", "stock", -1, "items[1].stock"),
        ("items", "stok", 1, "items[1].stok"),
        ("demands", "quantity", 5, "demands[1].quantity"),
        ("demands", "per_day", None, "demands[1].per_day"),
    ],
)
def test_a_rejection_names_the_part_and_the_field(part, field, value, blamed):
    data = bakery()
    data[part][1][field] = value
    with pytest.raises(Rejected) as caught:
        parse_network(data)
    assert caught.value.field == blamed
    assert data[part][1]["id"] in caught.value.reason


def test_all_problems_are_listed_at_once_whatever_their_kind():
    data = bakery() | {"periods": "many", "open_orders": [{"id": "o", "source": "x", "quantity": 1}]}
    data["items"][0]["stock"] = "lots"
    data["sources"][2]["inputs"] = {"rye": 2}
    assert {(p.part, p.row, p.field, p.key) for p in network_problems(data)} == {
        (None, None, "periods", None),
        ("items", 0, "stock", None),
        ("sources", 2, "inputs", "rye"),
        ("open_orders", 0, "source", None),
        ("open_orders", 0, "arrives", None),
    }
    assert network_problems(bakery()) == []


@pytest.mark.parametrize("recipes", [[("a", {"a": 0.5})], [("a", {"b": 2}), ("b", {"c": 0.1}), ("c", {"a": 4.9})]])
def test_a_loop_that_makes_material_from_nothing_is_rejected(recipes):
    with pytest.raises(Rejected, match="from nothing"):
        parse_network(with_sources(*recipes))


@pytest.mark.parametrize(
    "recipes",
    [
        [("a", {"b": 1}), ("b", {"a": 1})],
        [("a", {"b": 100}), ("b", {"a": 0.01})],
        [("a", {"a": 0.1, "b": 1})],
        [("a", {"b": 0.5, "c": 0.6}), ("b", {"a": 1}), ("c", {"a": 1})],
    ],
)
def test_transfers_repacking_and_a_starter_culture_are_loops_that_gain_nothing(recipes):
    assert network_problems(with_sources(*recipes)) == []


def test_a_network_with_too_many_cells_is_over_the_limit():
    data = {"chain_id": "n", "as_of": "2026-01-01", "periods": 1000, "items": [{"id": str(n)} for n in range(2000)]}
    with pytest.raises(Rejected, match="longer periods") as caught:
        parse_network(data)
    assert caught.value.code == "over_limit"
