"""A network gives the same plan from YAML, a workbook and a folder of CSV files, as people really save them."""

import csv
import io
import json
from datetime import datetime

import openpyxl
import pytest

from stream_app import load_chain
from stream_app.adapters.files.network_tables import LAYOUT
from stream_app.adapters.files.template import network_workbook, tables_of
from stream_app.messages.network import parse_network
from tests.support.networks import realistic_network
from tests.support.offline import replan
from tests.support.servers import ROOT

EXAMPLE = load_chain(ROOT / "examples/network.yaml")


def plans(network):
    result = replan("replay", "examples/network-outages.csv", "--chain", network)
    assert result.returncode == 0, result.stderr
    return result.stdout


def save_folder(
    folder, network=EXAMPLE, *, delimiter=",", encoding="utf-8", spell=str, heading=str, above="", name="{}.csv"
):
    for table, rows in tables_of(network).items():
        text = io.StringIO()
        writer = csv.writer(text, delimiter=delimiter)
        writer.writerow(map(heading, LAYOUT[table]))
        writer.writerows([spell(row[column]) if column in row else "" for column in LAYOUT[table]] for row in rows)
        (folder / name.format(table)).write_text(above + text.getvalue(), encoding, newline="")
    return folder


def german(value):
    if isinstance(value, datetime):
        return f"{value:%d.%m.%Y}"
    return f"{value:,}".translate(str.maketrans(",.", ".,")) if isinstance(value, int | float) else value


def american(value):
    return f"{value:%b %d, %Y}" if isinstance(value, datetime) else f"{value:,}" if isinstance(value, int) else value


@pytest.fixture
def template(tmp_path):
    assert replan("chain", "template", tmp_path / "network.xlsx").returncode == 0
    return tmp_path / "network.xlsx"


def test_the_template_gives_the_plans_of_the_example_and_has_a_note_on_each_column(template):
    assert plans(template) == plans("examples/network.yaml")
    book = openpyxl.load_workbook(template)
    assert book.sheetnames == [
        "settings",
        "items",
        "sources",
        "inputs",
        "source_lines",
        "lines",
        "demands",
        "open_orders",
    ]
    notes = [cell.comment.text for sheet in book for cell in sheet[1]] + [c.comment.text for c in book["settings"]["A"]]
    assert all(len(note) > 5 and "None" not in note for note in notes)


def test_the_template_overwrites_nothing(template):
    template.write_text("a week of work")
    assert (replan("chain", "template", template).returncode, template.read_text()) == (2, "a week of work")


@pytest.mark.parametrize(
    "style",
    [
        {},
        {"delimiter": ";", "spell": german, "encoding": "cp1252", "above": "Übersicht\r\n\r\n"},
        {"delimiter": "\t", "encoding": "utf-16", "name": "{}.txt"},
        {"spell": american, "encoding": "utf-8-sig", "heading": lambda name: name.replace("_", " ").title()},
        {"above": "sep=,\r\n", "name": "My network - {}.CSV"},
    ],
    ids=["plain", "German Excel", "Unicode text", "American Excel", "Google Sheets"],
)
def test_a_folder_of_tables_gives_the_same_plans(tmp_path, style):
    assert plans(save_folder(tmp_path, **style)) == plans("examples/network.yaml")


def test_a_workbook_as_an_erp_exports_it_gives_the_same_plans(template):
    book = openpyxl.load_workbook(template)
    inputs = book["inputs"]
    inputs["A2"] = "roasted-beans"  # The parent's part number, and not the source's id.
    inputs["A4"] = None
    inputs["A6"] = None
    inputs.merge_cells("A5:A6")
    inputs["C6"] = 0.25
    inputs.append([None, "bags", 0.75])  # A second position of the same part.
    book["items"].insert_rows(1, 2)
    book["items"]["A1"], book["items"]["H3"], book["items"]["H4"] = "Stock list", "Description", "Arabica"
    book["open_orders"].title = "Open Orders"
    book.create_sheet("Notes")["A1"] = "Ask purchasing"
    book.save(template)
    assert plans(template) == plans("examples/network.yaml")


def test_every_field_and_awkward_names_survive_both_kinds_of_table(tmp_path):
    # A workbook keeps 15 digits of a number.
    data = json.loads(json.dumps(realistic_network(30, lots=True)), parse_float=lambda text: round(float(text), 6))
    names = ["00123", "1e5", "=1+1", "NA", "3-4", 'Müller; "süß"']
    data["items"] += [{"id": name} for name in names]
    data["sources"] += [
        {"id": name, "item": name, "supplier": name, "inputs": {"00123": 2}, "closed_on": ["sat", "2026-04-03"]}
        for name in names[1:]
    ]
    network = parse_network(data)
    (tmp_path / "network.xlsx").write_bytes(network_workbook(network))
    assert load_chain(tmp_path / "network.xlsx") == load_chain(save_folder(tmp_path, network)) == network
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "network.xlsx") for row in sheet for cell in row]
    assert "f" not in {cell.data_type for cell in cells}


def test_a_part_number_that_only_its_format_pads_with_zeros_is_read_as_it_is_shown(template):
    book = openpyxl.load_workbook(template)
    book["items"]["A7"], book["items"]["A7"].number_format = 123, "00000"
    book.save(template)
    assert load_chain(template).items[-1].id == "00123"


def test_all_of_a_files_mistakes_are_told_at_once_by_table_row_and_column(template):
    book = openpyxl.load_workbook(template)
    book["settings"]["B5"] = "twenty"
    book["items"]["C2"], book["items"]["B3"] = -5, "=C3"
    book["items"].append([datetime(2026, 3, 4)])
    book["sources"]["B3"], book["sources"]["F1"] = "green-bean", "Lead tme days"
    book["inputs"]["B3"], book["inputs"]["C2"] = "bag", 0
    book["inputs"].append(["nobody", "bags", 1])
    book["demands"]["A3"] = "cafes"
    book["open_orders"]["D2"] = "soon"
    book.save(template)

    result = replan("chain", "check", template)
    told = [line.removeprefix(f"{template}: ") for line in result.stderr.splitlines()]
    expected = [
        "settings, row 5: periods is 'twenty'. It must be a number.",
        "items, row 2: safety_stock is -5.",
        "items, row 3: stock is a formula that was never computed.",
        "items, row 7: id is 2026-03-04. The spreadsheet has turned a name into a date.",
        "sources, row 1: 'Lead tme days' is not a known column. Name it lead_time_days",
        "sources, row 3: item is 'green-bean' in 'spot-beans', but no item has that id.",
        "inputs, row 2: quantity is 0.",
        "inputs, row 3: item names 'bag'",
        "inputs, row 7: source is 'nobody'",
        "demands, row 3: id is 'cafes', which is taken.",
        "open_orders, row 2: arrives is 'soon'.",
    ]
    assert (result.returncode, [line[: len(start)] for line, start in zip(told, expected, strict=True)]) == (
        1,
        expected,
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda folder: (folder / "items.csv").unlink(), "items: The table is missing"),
        (lambda folder: (folder / "demands.csv").rename(folder / "demnds.csv"), "no such table. Name it demands"),
        (lambda folder: (folder / "lines.csv").write_text("roaster,10\n"), "lines: It has no header row"),
        (lambda folder: (folder / "inputs.csv").write_text(""), "inputs: It has no header row"),
        (
            lambda folder: (folder / "inputs.csv").write_text("source,item,quantity\nroast,bags,n/a"),
            "quantity is missing",
        ),
        (lambda folder: (folder / "items.csv").write_text("id;stock\nbags;3.500"), "Pass --decimal"),
        (lambda folder: (folder / "Item.tsv").write_text("id\nx\n"), "are this table. Keep one"),
        (lambda folder: (folder / "settings.csv").write_text("name,value\nperiods,3\n"), "settings: as_of is missing"),
    ],
)
def test_what_would_be_overlooked_or_misread_is_an_error(tmp_path, change, message):
    change(save_folder(tmp_path))
    result = replan("chain", "check", tmp_path)
    assert (result.returncode, message in result.stderr) == (1, True), result.stderr


@pytest.mark.parametrize(
    ("cell", "under_way"), [("yes", True), ("X", True), (True, True), (1, True), ("No", False), (None, False)]
)
def test_under_way_is_read_as_people_mark_it(template, cell, under_way):
    book = openpyxl.load_workbook(template)
    book["open_orders"]["E2"] = cell
    book.save(template)
    assert load_chain(template).open_orders[0].under_way is under_way


def test_a_workbook_keeps_a_networks_zone_and_its_local_dates(template):
    book = openpyxl.load_workbook(template)
    [zone] = (row[1] for row in book["settings"] if row[0].value == "timezone")
    zone.value = "America/New_York"
    book.save(template)
    network = load_chain(template)
    assert network.as_of.isoformat() == "2026-03-02T05:00:00+00:00"
    template.write_bytes(network_workbook(network))
    assert load_chain(template) == network
