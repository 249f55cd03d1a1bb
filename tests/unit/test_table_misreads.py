"""A network's table is read as its planner meant it, or refused by cell."""

import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path

import openpyxl
import pytest

from stream_app import Rejected, load_chain
from stream_app.adapters.files.options import ReadOptions
from stream_app.adapters.files.update_tables import read_update_tables

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TABLES = Path(__file__).parents[1] / "fixtures" / "tables"
GOOD = load_chain(TABLES / "good.xlsx")
ORDER_HEADINGS = ["PO number", "SKU", "Vendor", "Open qty", "ETA"]


@pytest.fixture
def edited(tmp_path):
    """Takes whole sheets as lists of rows, and single cells as `sheet_A1=value` or `=(value, format)`."""

    def load(without=(), **changes):
        book = openpyxl.load_workbook(TABLES / "good.xlsx")
        for title in without:
            del book[title]
        for place, value in changes.items():
            if isinstance(value, list):
                if place in book:
                    del book[place]
                sheet = book.create_sheet(place)
                for row in value:
                    sheet.append(row)
            else:
                title, _, name = place.rpartition("_")
                cell = book[title][name]
                cell.value, cell.number_format = value if isinstance(value, tuple) else (value, "General")
        book.save(tmp_path / "network.xlsx")
        return load_chain(tmp_path / "network.xlsx")

    return load


@pytest.mark.parametrize(
    "name",
    [
        *("sheet-bom.xlsx", "lead-weeks.xlsx", "qty-on-hand.xlsx", "part-no.xlsx", "weeks-format.xlsx"),
        *("weeks-format.xls", "subtotal.xlsx", "total-item.xlsx", "units-in-cell.xlsx"),
    ],
)
def test_it_is_read_as_the_reference(name):
    assert load_chain(TABLES / name) == GOOD


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("thousands-dot", "items, row 2: stock is '1.500'. Its mark could be for decimals or for thousands"),
        ("lookup-error", "sources, row 2: lead_time_days shows #N/A"),
        ("percent-holding", "items, row 2: holding_cost is 20 %. A share needs the item's value"),
    ],
)
def test_it_is_refused_by_cell(name, words):
    with pytest.raises(Rejected, match=words):
        load_chain(TABLES / f"{name}.xlsx")


def test_an_ods_workbook_and_hours_as_times_give_the_same_network():
    ods, xlsx = (load_chain(TABLES / name) for name in ("network.ods", "hours-as-time.xlsx"))
    assert (ods.sources, ods.items, ods.demands, ods.lines) == (xlsx.sources, xlsx.items, xlsx.demands, xlsx.lines)
    assert [line.hours_per_day for line in xlsx.lines] == [10, 8]


@pytest.mark.parametrize(
    ("cell", "days"),
    [
        ('office:value-type="float" office:value="3"><text:p>3<text:s/>weeks', 21),
        ('office:value-type="time" office:time-value="PT48H00M00S"><text:p>48:00', 2),
        ('table:formula="of:=NA()" office:value-type="float" office:value="0"><text:p>#N/A', None),
    ],
)
def test_an_ods_cell_is_read_as_it_is_shown(tmp_path, cell, days):
    with zipfile.ZipFile(TABLES / "network.ods") as old, zipfile.ZipFile(tmp_path / "new.ods", "w") as new:
        content = old.read("content.xml").decode()
        new.writestr("content.xml", content.replace('office:value-type="float" office:value="14.0"><text:p>14.0', cell))
    if days is None:
        with pytest.raises(Rejected, match="shows #N/A"):
            load_chain(tmp_path / "new.ods")
    else:
        assert load_chain(tmp_path / "new.ods").sources[0].lead_time_days == days


@pytest.mark.parametrize(
    "changes",
    [
        {"items_B2": "1,500 kg", "sources_E2": "$6.00"},
        {"items_B2": "1 500 kg", "sources_E2": "6,00 €", "sources_D2": "2 wks"},
        {"items_B2": "1,500 kg"},
        {"items_B2": (1500, '#,##0 "sacks"'), "sources_E2": (6, "_-[$€-407]* #,##0.00_-;\\-[$€-407]* #,##0.00")},
        {"items_B2": (1500, '0.0,"k"'), "sources_D2": (timedelta(days=14), "[h]:mm")},
        {"sources_E1": "Price (EUR per 100)", "sources_E2": 600, "sources_E3": 100},
        {"sources_D1": "Lead time in weeks", "sources_D2": 2, "sources_C1": "Vendor", "sources_B1": "SKU"},
        {"sources_D1": "Lead time [weeks]", "sources_D2": "14 days"},
        {"demands_C1": "Demand per week", "demands_C2": 420, "demands_C3": "280 pcs"},
        {"sources_B2": "Flour", "inputs_A2": "BAKE", "inputs_B2": "FLOUR", "demands_B2": "Bread"},
        {"items_B3": -4, "items_A4": "Summe", "items_B4": 1496},
        {"items_A4": "Grand Total", "items_B4": "=SUM(B2:B3)"},
        {"demands_C4": 100},
        {"demands_A4": "bread total", "demands_B4": "bread", "demands_C4": 100},
        {"items": [["id", "stock"], [None, "kg"], ["flour", 1500], ["bread"]]},
        {"items_D1": "Gewicht", "items_D2": 25, "Notes": [["Ask about flour"]]},
        {"Suppliers": [["Vendor", "Phone"], ["mill", 5551234]]},
        {"Preise (ignore)": [["flour", 6]]},
        {
            "without": ["items", "inputs", "demands"],
            "Parts": [["Stock list"], ["SKU", "Description", "On hand (kg)"], ["flour", "Type 550", 1500], ["bread"]],
            "Bill of Materials": [["Parent", "Component", "Qty per"], ["bread", "flour", 1]],
            "Forecast": [["id", "Part no", "Qty/day"], ["cafe", "bread", 60], ["market", "bread", 40]],
        },
    ],
    ids=lambda changes: " ".join(changes),
)
def test_ordinary_spellings_give_the_same_network(edited, changes):
    assert edited(**changes) == GOOD


def test_a_row_of_units_converts_its_columns(edited):
    rows = [["id", "item", "supplier", "Lead time", "Price"], [None, None, None, "weeks", "EUR"]]
    assert edited(sources=[*rows, ["buy", "flour", "mill", 2, 6], ["bake", "bread", None, None, 1]]) == GOOD


def test_a_share_of_the_value_and_a_cost_by_the_month_become_costs_by_the_year(edited):
    network = edited(items_D1="value", items_D2=6, items_C2=(0.2, "0%"), items_C3="0.1 per month")
    assert [item.holding_cost for item in network.items] == pytest.approx([1.2, 1.2])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"items_B1": "Bestand"}, "'Bestand' is not a known column, but could be the stock of items.*mapping.*ignore"),
        ({"sources_D1": "納期"}, "could be the lead_time_days of sources"),
        ({"sources_D2": None, "items_D1": "Lead time", "items_D2": 14}, "items, row 1: 'Lead time' is not a known"),
        ({"without": ["inputs"], "Stückliste": [["a", "b", "c"], ["bread", "flour", 1]]}, "could hold the inputs"),
        ({"sources_D2": "10 working days"}, "row 2: lead_time_days .* Times count every day"),
        ({"sources_D1": "Lead time (shifts)"}, "'shifts' is no unit"),
        ({"sources_D1": "Lead time (min)"}, "could be a minimum"),
        ({"items_B2": "3 pallets"}, "'pallets' is no unit"),
        ({"items_B2": "1.5k"}, "'k' is no unit"),
        ({"items_B2": "1.5 t", "inputs_C2": "1 kg"}, "inputs, row 2: quantity .* Another cell has it in t"),
        ({"sources_E2": "$6", "sources_E3": (1, '0 "€"')}, "one currency"),
        ({"sources_E2": (0.06, "0%")}, "unit_cost is 6 %"),
        ({"sources_E2": (time(6), "h:mm")}, "unit_cost is 06:00:00"),
        ({"items_B2": (datetime(2026, 5, 1), "d-mmm")}, "stock is 2026-05-01. The spreadsheet has turned a number"),
        ({"sources_C2": "#REF!"}, "supplier shows #REF!"),
        ({"items_A4": "Total", "items_B4": 900}, "the rows above do not add up to it"),
        ({"items_A4": "Flour", "sources_B2": "FLOUR"}, "no item has that id"),
        ({"POs": [ORDER_HEADINGS, ["7", "flour", "mine", 50, "2026-03-09"]]}, "has no source with that supplier"),
        ({"sources_D1": "Lead time (weeks)", "sources_D2": "#DIV/0!"}, "shows #DIV/0!"),
        ({"POs": [ORDER_HEADINGS, *[["7", "flour", "mill", 50, "2026-03-09"]] * 2]}, "id is '7', which is taken"),
    ],
)
def test_what_could_be_misread_is_refused(edited, changes, words):
    with pytest.raises(Rejected, match=words):
        edited(**changes)


def test_the_lines_of_one_purchase_order_are_told_apart(edited):
    lines = [["PO-7", "flour", "Mill", 50, "2026-03-09"], ["PO-7", "flour", "mill", 70, "2026-03-16"]]
    orders = edited(**{"Open POs": [ORDER_HEADINGS, *lines, [None, None, None, 120]]}).open_orders
    assert [(order.id, order.source, order.quantity) for order in orders] == [
        ("PO-7/2026-03-09", "buy", 50),
        ("PO-7/2026-03-16", "buy", 70),
    ]


def test_a_forecast_by_date_needs_no_ids(edited):
    rows = [["SKU", "Date", "Qty"], ["bread", "2026-03-09", 400], ["bread", "2026-03-16", 450]]
    demands = edited(without=["demands"], Forecast=rows).demands
    assert [(demand.id, demand.quantity) for demand in demands] == [
        ("bread/2026-03-09", 400),
        ("bread/2026-03-16", 450),
    ]


def test_a_count_sheet_is_read_the_same_way(tmp_path):
    (tmp_path / "count.csv").write_text("SKU,On hand\nflour,900 kg\nbread,-3\nTotal,897\n")
    entries = read_update_tables(tmp_path / "count.csv", ReadOptions())
    assert entries == {"items": [{"id": "flour", "stock": 900}, {"id": "bread", "stock": 0}]}
