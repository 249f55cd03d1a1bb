"""A monitor's own export, and Catena-X notifications, as files."""

import json
import re

import pytest

from tests.support.notifications import SENDER, notification
from tests.support.offline import json_lines, replan, write_log
from tests.support.servers import ROOT

EXPORT = (ROOT / "examples/monitor-export.csv").read_text()
MAPPING = "examples/monitor-mapping.yaml"
AS_EVENTS = """event_id,outage_id,material,status,started_at,ends_at,reported_at
1,501,flour,open,2026-02-09,2026-03-20,2026-02-10
2,502,butter,open,2026-05-04,2026-05-25,2026-03-02
3,501,flour,resolved,2026-02-09,2026-03-12,2026-03-12
4,502,butter,cancelled,2026-05-04,2026-04-20,2026-04-20
"""


def replay(content, *options):
    return replan("replay", "-", "--chain", "examples/chain.yaml", *options, stdin=content)


def plans(result):
    assert result.returncode == 0, result.stderr
    return [plan | {"event_id": None} for plan in json_lines(result.stdout)]


@pytest.fixture
def mapping(tmp_path):
    def write(text):
        (tmp_path / "mapping.yaml").write_text(text)
        return "--mapping", tmp_path / "mapping.yaml"

    return write


def test_the_monitors_export_goes_in_unedited():
    assert plans(replay(EXPORT, "--mapping", MAPPING)) == plans(replay(AS_EVENTS)) != []


def test_an_unchanged_row_is_a_repeat_and_an_edited_one_a_revision():
    header, first, *_ = EXPORT.splitlines(keepends=True)
    edited = first.replace("2026-03-20", "2026-04-10")
    issued = plans(replay(header + first + first + edited + first, "--mapping", MAPPING))
    assert [(plan["outage_id"], plan["cycles"][0]["starts_at"][:10]) for plan in issued] == [
        ("501", "2026-03-20"),
        ("501", "2026-04-10"),
        ("501", "2026-03-20"),
    ]


def test_records_are_found_within_a_json_document(mapping):
    options = mapping(
        """
        records: result.reports
        fields:
          outage_id: {join: [region, number]}
          material: parts.0.name
          started_at: period.from
          ends_at: [period.actual_end, period.expected_end]
          status: phase
        values:
          material: {Wheat flour: flour}
          status: {Active: open, Rumour: ignore}
        """
    )
    report = {
        "region": "north",
        "number": 7,
        "parts": [{"name": "Wheat flour"}],
        "period": {"from": 1770595200, "actual_end": None, "expected_end": "20 March 2026"},
        "phase": "ACTIVE",
    }
    document = {"total": 2, "result": {"page": [1], "reports": [report, report | {"number": 8, "phase": "rumour"}]}}
    expected = plans(replay("event_id,material,started_at,ends_at\nnorth 7,flour,2026-02-09,2026-03-20\n"))
    assert (
        plans(replay(json.dumps(document), *options))
        == plans(replay(json.dumps(document, indent=1), *options))
        == expected
    )


@pytest.mark.parametrize(
    ("text", "status", "message"),
    [
        (
            "fields: {outage_id: Report ID, material: Part, started_at: Begun}",
            2,
            "the column 'Begun', which <stdin> has nowhere",
        ),
        ("fields: {outage: Report ID}", 2, "fields names 'outage', but events have only"),
        ("values: {status: {active_confirmed: on}}", 2, "must be one of open, resolved, cancelled, ignore"),
        ("records: data", 2, "has no 'data', where the mapping's records are"),
        (
            (ROOT / MAPPING).read_text().replace("avoided_", "averted_"),
            1,
            "'avoided_shortage', which the mapping's values",
        ),
    ],
)
def test_a_mapping_that_does_not_fit_says_where(mapping, text, status, message):
    result = replay(EXPORT, *mapping(text))
    assert (result.returncode, message in result.stderr) == (status, True), result.stderr


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("sender", [SENDER, None])
def test_a_capacity_reduction_is_an_outage_that_its_notification_id_revises(tmp_path, mapping, version, sender):
    resolved = {"status": "resolved", "contentChangedAt": "2026-03-20T08:00:00Z"}
    log = [
        notification("flour", version=version, sender=sender),
        notification(version=version, sender=sender, **resolved),
    ]
    options = mapping(f"values: {{supplier: {{{SENDER}: north-mill}}}}")
    result = replay(write_log(tmp_path / "log", log).read_text(), *options)

    first, second = plans(result)
    assert first["outage_id"] == second["outage_id"]
    assert [plan["cycles"][0]["starts_at"] for plan in (first, second)] == [
        "2026-03-30T08:00:00Z",
        "2026-03-20T08:00:00Z",
    ]
    assert "planned as a full outage" in result.stderr


@pytest.mark.parametrize("effect", ["capacity-increase", "demand-reduction", "demand-increase"])
def test_other_effects_are_refused_by_name(effect):
    result = replay(json.dumps(notification("flour", effect=effect), indent=2))
    assert (result.returncode, f"effect is '{effect}'" in result.stderr) == (1, True)


def test_the_examples_of_the_alerts_page_run():
    page = (ROOT / "docs/alerts.md").read_text()
    blocks = dict(re.findall(r"^```([\w ]+)\n(.*?)^```", page, re.DOTALL | re.MULTILINE))
    assert blocks["csv"] == EXPORT
    assert blocks["yaml"] in (ROOT / MAPPING).read_text()
    assert len(plans(replan(*blocks["sh"].split()[1:]))) >= 4
    for label in ("json event", "json notification"):
        assert [plan["materials"] for plan in plans(replay(blocks[label]))] == [["flour"]]
