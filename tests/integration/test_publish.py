"""`replan publish` of a file that is edited and published again."""

import json
import os
import pty
import subprocess

import pytest

from stream_app.operations import fates
from tests.support.notifications import notification
from tests.support.offline import REPLAN, environment, json_lines
from tests.support.servers import ROOT

CHAIN = ("--chain", "examples/chain.yaml")
ROWS = "event_id,material,supplier,started_at,ends_at\ne1,flour,,2026-02-09,2026-03-01\n"


def told(result):
    return [(row["row"], row["fate"]) for row in json_lines(result.stdout)]


def test_waiting_shows_each_rows_fate(any_service):
    service = any_service
    service.start_worker()
    first = service.replan("publish", "-", *CHAIN, "--wait", stdin=ROWS)
    assert (first.returncode, told(first)) == (0, [("examples/chain.yaml", "no new plan"), ("<stdin>:2", "planned")])
    assert json_lines(first.stdout)[1]["detail"] == "bakery:1"

    more = "e2,,nobody,2026-05-01,\ne3,,north-mill,2026-06-01,2026-06-20\ne1,flour,,2026-02-09,2026-03-01\n"
    second = service.replan("publish", "-", *CHAIN, "--wait", stdin=ROWS.replace("03-01", "04-01") + more)
    assert second.returncode == 1
    assert [fate for _, fate in told(second)[1:]] == ["rejected", "rejected", "planned", "no new plan"]
    assert "an earlier event with other content" in json_lines(second.stdout)[1]["detail"]


@pytest.mark.slow
def test_on_a_terminal_it_waits_exactly_if_a_worker_runs(any_service, tmp_path):
    service = any_service

    def on_a_terminal():
        (tmp_path / "log.csv").write_text(ROWS)
        ours, theirs = pty.openpty()
        command = [*REPLAN, "publish", tmp_path / "log.csv", *CHAIN]
        subprocess.run(
            command, stdout=theirs, stderr=theirs, env=environment(**service.variables), cwd=ROOT, check=True
        )
        shown = os.read(ours, 65_536).decode()
        os.close(ours), os.close(theirs)
        return shown

    assert "Fate" not in on_a_terminal()
    service.start_worker().ready()
    assert "Fate" in on_a_terminal()


def test_waiting_with_no_worker_ends_and_says_that_nothing_is_lost(service, monkeypatch):
    monkeypatch.setattr(fates, "WORKER_PATIENCE_SECONDS", 0)
    result = service.replan("publish", "-", *CHAIN, "--wait", stdin=ROWS)
    assert (result.returncode, "No worker is running. The events are published" in result.stderr) == (2, True)


@pytest.mark.slow
def test_a_mapped_row_is_a_revision_each_time_it_is_edited_even_back(service):
    header, row, *_ = (ROOT / "examples/monitor-export.csv").read_text().splitlines(keepends=True)
    service.start_worker()
    for end in ("03-20", "03-20", "04-10", "03-20", "03-20", "04-10"):
        options = (*CHAIN, "--mapping", "examples/monitor-mapping.yaml", "--wait")
        assert service.replan("publish", "-", *options, stdin=header + row.replace("03-20", end)).returncode == 0
    resumes = [json.loads(record.value)["cycles"][0]["starts_at"][5:10] for record in service.plans.drain()]
    assert resumes == ["03-20", "04-10", "03-20", "04-10"]


@pytest.mark.slow
def test_a_notification_is_resolved_by_a_later_file_that_names_no_material(service):
    service.start_worker()
    resolved = notification(sender=None, status="resolved", contentChangedAt="2026-03-20T08:00:00Z")
    for message in (notification("flour", sender=None), resolved):
        assert service.replan("publish", "-", *CHAIN, "--wait", stdin=json.dumps(message)).returncode == 0
    last = json.loads(service.plans.drain()[-1].value)
    assert (last["materials"], last["cycles"][0]["starts_at"]) == (["flour"], "2026-03-20T08:00:00Z")
