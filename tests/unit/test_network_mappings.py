"""A mapping reads a network from files and databases that have their own names, units and shapes."""

import json
import sqlite3
from contextlib import closing
from datetime import UTC, datetime

import openpyxl
import pytest
import yaml

from stream_app import ReplanError, load_chain
from tests.support.offline import replan
from tests.unit.test_docs import blocks

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SETTINGS = {"chain_id": "shop", "as_of": "2026-03-02", "periods": 30}
PARTS = "Bestandsliste\nTeil;Werk;Bestand;Status\n00123;Ulm;1.500,5;aktiv\n00123;Linz;20;Aktiv\nalt;Ulm;5;gesperrt\n"
ITEMS = {
    "file": "teile.csv",
    "columns": {"id": {"join": ["Teil", "Werk"], "with": "@"}, "stock": "Bestand", "safety_stock": {"value": 10}},
    "where": {"Status": "aktiv"},
}


@pytest.fixture
def mapped(tmp_path):
    def load(given=(), **mapping):
        for name, text in ({"teile.csv": PARTS} | dict(given)).items():
            (tmp_path / name).write_text(text)
        (tmp_path / "mapping.yaml").write_text(yaml.safe_dump({"settings": SETTINGS} | mapping, sort_keys=False))
        return load_chain(tmp_path / "mapping.yaml")

    return load


@pytest.fixture
def database(tmp_path):
    with closing(sqlite3.connect(tmp_path / "erp #1.db")) as connection, connection:
        connection.execute("CREATE TABLE part (code, stock)")
        connection.executemany("INSERT INTO part VALUES (?, ?)", [("'; DROP TABLE part; --", 5), ("100% :rye", 1.5)])
    return "sqlite:///erp #1.db"


def test_columns_filters_constants_and_joined_ids(mapped):
    items = mapped(tables={"items": ITEMS}).items
    assert [(item.id, item.stock, item.safety_stock) for item in items] == [
        ("00123@Ulm", 1500.5, 10),
        ("00123@Linz", 20, 10),
    ]


def test_a_sheet_with_units_and_with_the_usual_names_for_the_rest(mapped, tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Einkauf"
    for row in (
        ["Nr", "SKU", "Vendor", "WBZ", "Preis"],
        [7, "00123@Ulm", "mill", 2, 350],
        [8, "00123@Ulm", "-", "3 d", 0],
    ):
        book.active.append(row)
    book.create_sheet("Other")
    book.save(tmp_path / "erp.xlsx")
    columns = {"id": "Nr", "lead_time_days": {"column": "WBZ", "unit": "weeks"}}
    columns["unit_cost"] = {"column": "Preis", "unit": "EUR per 100"}
    sources = mapped(tables={"items": ITEMS, "sources": {"sheet": "einkauf", "columns": columns}}).sources
    assert [(one.id, one.supplier, one.lead_time_days, one.unit_cost) for one in sources] == [
        ("7", "mill", 14, 3.5),
        ("8", None, 3, 0),
    ]


def test_a_query_joins_files_whose_numbers_are_read_first(mapped):
    helper = {"file": "teile.csv", "columns": {"part": "Teil", "stock": "Bestand"}, "numbers": "stock"}
    query = "SELECT part AS id, sum(stock) AS stock FROM parts GROUP BY part"
    with pytest.warns(UserWarning, match="Left out: old parts: 'alt'"):
        network = mapped(
            helpers={"parts": helper},
            tables={"items": {"query": query}},
            left_out={"old parts": "SELECT part FROM parts WHERE part = 'alt'"},
        )
    assert {item.id: item.stock for item in network.items} == {"00123": 1520.5, "alt": 5}
    with pytest.raises(ReplanError, match=r"helpers.parts: 'teile.csv', row 2: stock is '#N/A'"):
        mapped({"teile.csv": "Teil,Bestand\na,#N/A\n"}, helpers={"parts": helper}, tables={"items": {"query": query}})


def test_users_text_stays_text_in_a_database_and_in_filters(mapped, database):
    origin = {"query": "SELECT code AS id, stock FROM part WHERE code NOT LIKE 'x%:y'", "unless": {"id": "' OR 1=1 --"}}
    items = mapped(database=database, tables={"items": origin}).items
    assert [(item.id, item.stock) for item in items] == [("'; DROP TABLE part; --", 5), ("100% :rye", 1.5)]


@pytest.mark.parametrize(
    "query",
    ["DELETE FROM part", "WITH x AS (SELECT 1) DELETE FROM part RETURNING code AS id", "SELECT 1; DROP TABLE part"],
)
def test_a_database_is_only_read(mapped, database, query):
    with pytest.raises(ReplanError, match=r"tables\.items"):
        mapped(database=database, tables={"items": {"query": query}})
    assert len(mapped(database=database, tables={"items": {"query": "SELECT code AS id FROM part"}}).items) == 2


@pytest.mark.parametrize("day", ["today", "Monday"])
def test_as_of_may_follow_the_calendar(mapped, day):
    as_of = mapped(tables={"items": ITEMS}, settings=SETTINGS | {"as_of": day}).as_of
    assert (datetime.now(UTC) - as_of).days < (1 if day == "today" else 7)
    assert day == "today" or as_of.weekday() == 0


@pytest.mark.parametrize(
    ("mapping", "words"),
    [
        ({"tables": {"parts": ITEMS}}, "tables names 'parts', but there are only"),
        ({"tables": {"items": ITEMS | {"columns": {"stok": "Bestand"}}}}, "tables.items.columns names 'stok'"),
        ({"tables": {"items": ITEMS | {"columns": {"id": "Nummer"}}}}, "'Nummer', which 'teile.csv' has nowhere"),
        ({"tables": {"items": ITEMS | {"where": {"Zustand": "x"}}}}, "'Zustand', which 'teile.csv' has nowhere"),
        ({"tables": {"items": ITEMS | {"file": "gone.csv"}}}, "Cannot read .*gone.csv"),
        ({"tables": {"items": {"sheet": "Parts"}}}, "has no sheet or file 'Parts'. It has 'teile.csv'"),
        ({"tables": {"items": {}}}, "either a query, or a file or sheet"),
        ({"tables": {"items": {"query": "SELECT nothing FROM nowhere"}}}, "The query failed"),
        ({"tables": {"items": ITEMS | {"columns": {"id": "Teil"}}}}, "items, row 4: id is '00123', which is taken"),
        ({"like": "sap"}, "It must be one of erpnext, frepple, odoo"),
        ({"tables": {}, "database": "sqlite:///gone.db"}, "Cannot read the database"),
        (
            {"tables": {}, "database": "sqlite:///x", "password_from": "UNSET_IN_TESTS"},
            "environment variable that is set",
        ),
    ],
)
def test_a_mistake_is_named(mapped, tmp_path, mapping, words):
    with pytest.raises(ReplanError, match=words):
        mapped(**mapping)
    assert not (tmp_path / "gone.db").exists()


@pytest.mark.parametrize("address", ["sqlite://me:hunter2@/x", "sqlite:///x?password=hunter2", "no url hunter2"])
def test_a_password_in_the_file_is_refused_and_not_repeated(mapped, address):
    with pytest.raises(ReplanError, match="database ") as error:
        mapped(database=address, tables={})
    assert "hunter2" not in str(error.value)


ODOO = {
    "Product (product.template) (1).csv": (
        "name,default_code,type,qty_available\nTable,T1,Storable Product,2\nLeg,,Storable Product,9\nFitting,,Service,0"
    ),
    "Bill of Material (mrp.bom).csv": (
        "id,product_tmpl_id,product_qty,bom_line_ids/product_id,bom_line_ids/product_qty,"
        "operation_ids/workcenter_id,operation_ids/time_cycle_manual\n"
        "b1,[T1] Table,2,Leg,6,Bench,30\n,,,Leg,2,Bench,15\n,,,Fitting,1,,\n"
    ),
    "product.supplierinfo.xml": (
        '<odoo><record id="s" model="product.supplierinfo"><field name="product_tmpl_id">Leg</field>'
        '<field name="partner_id">=Woods</field><field name="delay">3</field><field name="price">5</field>'
        '<field name="min_qty" eval="never(run)"/></record></odoo>'
    ),
    "sale.order.line.csv": (
        "order_id,order_partner_id,product_id,state,product_uom_qty,qty_delivered,order_id/commitment_date\n"
        "S1,Inn,[T1] Table,Sales Order,12,2,2026-03-12\nS2,Inn,[T1] Table,Quotation,50,0,2026-03-12\n"
    ),
    "purchase.order.line.csv": (
        "order_id,partner_id,product_id,state,product_qty,qty_received,date_planned\n"
        "P1,=Woods,Leg,Purchase Order,10,4,2026-03-04\nP2,=Woods,Leg,Cancelled,99,0,2026-03-04\n"
    ),
}
ERPNEXT = {
    "Item.csv": (
        "ID,Item Code,Lead Time in days,Last Purchase Rate,Default Supplier (Item Defaults)\n"
        "T1,T1,0,0,\nLeg,Leg,3,5,=Woods\n"
    ),
    "Bin.csv": "Item Code,Warehouse,Actual Qty\nT1,A,2\nLeg,A,4\nLeg,B,5\n",
    "BOM.json": json.dumps(
        [
            {"name": name, "item": "T1", "quantity": 2, "is_active": 1, "is_default": is_default}
            | {"items": [{"item_code": "Leg", "qty": 6}, {"item_code": "Leg", "qty": 2}]}
            | {"operations": [{"workstation": "Bench", "time_in_mins": 90}]}
            for name, is_default in (("BOM-1", 0), ("BOM-2", 1))
        ]
    ),
    "Sales Order.csv": (
        "ID,Customer,Status,Item Code (Items),Quantity (Items),Delivered Qty (Items),Delivery Date (Items)\n"
        "S1,Inn,To Deliver,T1,8,2,2026-03-12\n,,,T1,4,0,2026-03-12\nS2,Inn,Draft,T1,50,0,2026-03-12\n"
    ),
    "Purchase Order.csv": (
        "ID,Supplier,Status,Item Code (Items),Quantity (Items),Received Qty (Items),Required By (Items)\n"
        "P1,=Woods,To Receive,Leg,10,4,2026-03-04\nP2,=Woods,Closed,Leg,99,0,2026-03-04\n"
    ),
}


@pytest.mark.parametrize(("erp", "exports"), [("odoo", ODOO), ("erpnext", ERPNEXT)])
def test_an_erps_exports_go_in_and_its_purchases_come_back_in_its_shape(mapped, tmp_path, erp, exports):
    """Ten tables are owed and two in stock. The other eight take 32 legs, with nine in stock and six on order."""
    network = mapped(exports, like=erp)
    [make] = (source for source in network.sources if source.inputs)
    assert (make.item, make.inputs, make.lines) == ("T1", {"Leg": 4}, {"Bench": 0.75})
    result = replan("orders", "--chain", tmp_path / "mapping.yaml", "--for", erp, "--output", tmp_path / "orders.xlsx")
    assert (result.returncode, "Left out: " in result.stderr) == (0, True), result.stderr
    header, *rows = openpyxl.load_workbook(tmp_path / "orders.xlsx").active
    assert header[4].value == {"odoo": "order_line/product_qty", "erpnext": "Quantity (Items)"}[erp]
    assert {(row[0].value, row[0].data_type, row[3].value, row[5].value) for row in rows} == {("=Woods", "s", "Leg", 5)}
    assert sum(row[4].value for row in rows) == pytest.approx(17)


@pytest.mark.parametrize(
    ("erp", "exports", "old", "new"),
    [
        ("odoo", ODOO, "Sales Order", "Verkaufsauftrag"),
        ("odoo", ODOO, "Order,12,", "Order,,"),
        ("erpnext", ERPNEXT, "Closed", "Geschlossen"),
    ],
)
def test_an_order_that_cannot_be_understood_is_not_passed_over(mapped, erp, exports, old, new):
    with pytest.raises(ReplanError, match=r"there are .*: '(Verkaufsauftrag|S1|Geschlossen)'"):
        mapped({name: text.replace(old, new) for name, text in exports.items()}, like=erp)


def test_the_lines_of_one_day_and_supplier_are_one_purchase_order(tmp_path):
    items = [{"id": name} for name in ("a", "b")]
    network = SETTINGS | {"items": items, "sources": [one | {"item": one["id"], "supplier": "mill"} for one in items]}
    network["demands"] = [one | {"item": one["id"], "quantity": 5, "due": "2026-03-04"} for one in items]
    (tmp_path / "network.json").write_text(json.dumps(network))
    lines = replan("orders", "--chain", tmp_path / "network.json", "--for", "odoo").stdout.splitlines()
    assert [line.replace('"', "") for line in lines[1:]] == [
        "mill,2026-03-04,shop:1,a,5,0.0,2026-03-04",
        ",,,b,5,0.0,2026-03-04",
    ]


def test_frepples_workbook_with_a_routing_and_a_lane_for_all_items(mapped, tmp_path):
    sheets = {
        "parameter": [["Name", "Value"], ["currentdate", "2026-03-02 00:00:00"]],
        "item": [["Name", "Owner", "Cost"], ["All"], ["stool", "All", 30], ["plank", "All", 4]],
        "buffer": [["Item", "Location", "Onhand"], ["plank", "works", 7]],
        "operation": [
            ["Name", "Type", "Item", "Location", "Owner", "Duration", "Duration Per Unit"],
            ["make", "routing", "stool", "works"],
            ["saw", "time_per", None, "works", "make", None, 1800],
            ["dry", "fixed_time", None, "works", "make", "2 d"],
        ],
        "operation material": [["Operation", "Item", "Quantity"], ["saw", "plank", -3], ["dry", "stool", 2]],
        "resource": [["Name", "Maximum"], ["bandsaw", 2]],
        "operation resource": [["Operation", "Resource"], ["saw", "bandsaw"]],
        "item supplier": [["Item", "Supplier", "Lead Time"], ["plank", "mill", 259_200]],
        "item distribution": [["Item", "Location", "Origin", "Lead Time"], ["All", "shop", "works", "1 00:00:00"]],
        "sales order": [
            ["Name", "Item", "Location", "Status", "Quantity", "Due"],
            ["new", "stool", "shop", "open", 5, datetime(2026, 3, 20)],
            ["old", "stool", "shop", "closed", 9, datetime(2025, 3, 20)],
        ],
    }
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "frepple.xlsx")
    network = mapped(like="frepple", files="frepple.xlsx", settings={})
    assert (network.as_of, [demand.id for demand in network.demands]) == (datetime(2026, 3, 2, tzinfo=UTC), ["new"])
    assert {one.item: (one.inputs, one.lines, one.lead_time_days, one.unit_cost) for one in network.sources} == {
        "plank@works": ({}, {}, 3, 4),
        "stool@works": ({"plank@works": 1.5}, {"bandsaw": pytest.approx(0.25)}, 2, 0),
        "stool@shop": ({"stool@works": 1}, {}, 1, 0),
    }


def test_the_mapping_that_is_shown_works(mapped):
    given = {
        "stock.csv": "Part,Site,Free stock,Status\na,Ulm,5,new",
        "purchasing.csv": "Part,Site,Vendor,Delivery\na,Ulm,mill,2",
    }
    [source] = mapped(given, **yaml.safe_load(*blocks("erp", "yaml mapping"))).sources
    assert (source.id, source.lead_time_days) == ("a@Ulm/mill", 14)
