"""From a real ERP to a plan and back, with nothing ordered twice."""

import shutil
import sqlite3
import subprocess
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from stream_app.adapters.processes import Child
from tests.support.erps import TRYTON, tryton
from tests.support.offline import environment, json_lines
from tests.support.servers import ROOT
from tests.support.service import wait_for

EXAMPLE = ROOT / "examples/tryton"


@pytest.mark.slow
@pytest.mark.timeout(1_200)
def test_an_outage_becomes_a_draft_purchase_once(service, tmp_path):
    def drafts():
        query = """SELECT name, quantity FROM purchase_purchase AS purchase JOIN party_party AS party
                   ON party.id = party JOIN purchase_line ON purchase = purchase.id WHERE state = 'draft'"""
        with closing(sqlite3.connect(tmp_path / "erp.sqlite")) as database:
            return database.execute(query).fetchall()

    def apply_and_wait(version):
        result = service.replan("chain", "apply", mapping)
        assert result.returncode == 0, result.stderr
        wait_for(lambda: len(service.plans.poll()) >= version, f"plan {version}")

    def purchases():
        return [
            (one["supplier"], one["quantity"])
            for one in json_lines(service.replan("orders", "tryton").stdout)
            if one["supplier"]
        ]

    worker, mapping = service.start_worker(), shutil.copy(EXAMPLE / "network.yaml", tmp_path)
    with tryton(tmp_path) as address:
        variables = environment(**service.variables, url=worker.http.base_url) | {"TRYTON_URL": address, "TZ": "UTC"}
        subprocess.run([TRYTON / "python", EXAMPLE / "enter_data.py"], env=variables, check=True)

        # 400 loaves take 800 flour, of which 100 are in stock and 200 on order.
        apply_and_wait(1)
        wait_for(lambda: purchases() == [("north-mill", 500)], "the first plan's purchase")
        today = datetime.now(UTC).date()
        outage = {"supplier": "north-mill", "started_at": str(today), "ends_at": str(today + timedelta(days=20))}
        service.send({"event_id": "fire", "chain_id": "tryton", **outage})
        wait_for(lambda: purchases() == [("O'Hara & Sons", 500)], "the second source")

        with Child(
            "subscriber", [str(TRYTON / "python"), str(EXAMPLE / "enter_purchases.py")], variables
        ) as subscriber:
            subscriber.wait_until(lambda: "tryton:2: entered" in subscriber.output, "follow the plans")
            assert drafts() == [("O'Hara & Sons", 500)]

            plan = service.plans.poll()[-1]
            service.producer.send(plan.topic, plan.value, plan.key, partition=plan.partition).get(60)
            subscriber.wait_until(lambda: subscriber.output.count("tryton:2: entered") == 2, "get the plan again")

            apply_and_wait(4)
            subscriber.wait_until(lambda: "tryton:3: entered 0 of 0" in subscriber.output, "get the next plan")
        assert (drafts(), purchases()) == ([("O'Hara & Sons", 500)], [])
