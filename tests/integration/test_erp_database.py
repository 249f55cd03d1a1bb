"""A network that is read from a real PostgreSQL, once and again and again."""

import json

import psycopg
import pytest

from stream_app.adapters.processes import LOOPBACK, Child
from tests.conftest import missing
from tests.support.erps import PASSWORD, postgres, postgres_programs
from tests.support.offline import REPLAN, environment, json_lines, replan
from tests.support.service import wait_for

TABLES = {
    "items": {"query": "SELECT code AS id, stock FROM part WHERE code NOT LIKE '%:old' ORDER BY 1;"},
    "sources": {"query": "SELECT code AS id, code AS item, lead AS lead_time_days, 2::numeric AS price FROM part"},
    "demands": {"query": "SELECT code AS item, quantity, due FROM sale"},
}


@pytest.fixture(scope="module")
def port():
    if not postgres_programs():
        missing("PostgreSQL")
    with postgres() as port:
        yield port


@pytest.fixture
def erp(port, monkeypatch):
    monkeypatch.setenv("ERP_PASSWORD", PASSWORD)
    with psycopg.connect(
        host=LOOPBACK, port=port, user="owner", password=PASSWORD, dbname="postgres", autocommit=True
    ) as erp:
        erp.execute("DROP TABLE IF EXISTS part, sale")
        erp.execute("CREATE TABLE part AS SELECT 'O''Rye' AS code, 12.5::numeric AS stock, interval '36 hours' AS lead")
        erp.execute("CREATE TABLE sale AS SELECT code, 40 AS quantity, date '2026-03-09' AS due FROM part")
        yield erp


@pytest.fixture
def mapping(port, tmp_path):
    def write(**tables):
        fields = {"database": f"postgresql://owner@{LOOPBACK}:{port}/postgres", "password_from": "ERP_PASSWORD"}
        fields |= {"settings": {"chain_id": "erp", "as_of": "2026-03-02", "periods": 20}, "tables": TABLES | tables}
        (tmp_path / "erp.json").write_text(json.dumps(fields))
        return tmp_path / "erp.json"

    return write


def test_its_decimals_intervals_and_dates_are_read(erp, mapping):
    [order] = json_lines(replan("orders", "--chain", mapping()).stdout)
    assert (order["item"], order["quantity"], order["cost"], order["order_on"]) == ("O'Rye", 27.5, 55, "2026-03-07")


@pytest.mark.parametrize(
    "query",
    [
        "WITH gone AS (DELETE FROM part RETURNING code) SELECT code AS id FROM gone",
        "SELECT 1; COMMIT; DELETE FROM part; COMMIT",
        "SELECT code AS id FROM part FOR UPDATE",
    ],
)
def test_it_is_only_read_even_by_its_owner(erp, mapping, query):
    result = replan("chain", "check", mapping(items={"query": query}))
    assert (result.returncode, "The query failed" in result.stderr) == (1, True), result.stderr
    assert erp.execute("SELECT count(*) FROM part").fetchone() == (1,)


def test_no_message_holds_the_password(erp, mapping, monkeypatch):
    echoed = replan("chain", "check", mapping(items={"query": f"SELECT '{PASSWORD}'::int"})).stderr
    monkeypatch.setenv("ERP_PASSWORD", "wrong-one")
    refused = replan("chain", "check", mapping()).stderr
    assert ("***" in echoed, "password authentication failed" in refused) == (True, True)
    assert PASSWORD not in echoed and "wrong-one" not in refused


def test_apply_every_publishes_only_changes_and_keeps_the_last_good_network(erp, mapping, any_service):
    any_service.start_worker()
    command = [*REPLAN, "chain", "apply", str(mapping()), "--every", "0.1s"]
    with Child("chain apply", command, environment(**any_service.variables)) as apply:
        wait_for(lambda: any_service.plans.poll(), "the first plan")
        erp.execute("ALTER TABLE sale RENAME TO moved")
        apply.wait_until(lambda: 'relation "sale" does not exist' in apply.output, "tell of the failed read")
        erp.execute("ALTER TABLE moved RENAME TO sale")
        apply.wait_until(lambda: "works again, and nothing has changed" in apply.output, "read again")
        erp.execute("DELETE FROM sale")
        apply.wait_until(lambda: "has 0 demands, where there were 1" in apply.output, "refuse the empty read")
        erp.execute("INSERT INTO sale SELECT code, 50, '2026-03-09' FROM part")
        wait_for(lambda: len(any_service.plans.poll()) == 2, "the second plan")
        apply.wait_until(lambda: apply.output.count("Published network erp") == 2, "say so")
        assert apply.output.count("does not exist") == 1
    assert [sum(json.loads(plan.value)["orders"]["O'Rye"]) for plan in any_service.plans.drain()] == [27.5, 37.5]
