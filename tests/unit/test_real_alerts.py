"""Feeds as they really come: late, backwards, and mostly about what others buy."""

import json

import pytest

from tests.support.networks import Planner, bakery
from tests.support.offline import json_lines, replan
from tests.support.servers import ROOT

ALERTS = "tests/fixtures/alerts"
BAKERY, SHOP = "tests/fixtures/bakery.json", f"{ALERTS}/net.yaml"


def replayed(log, chain, *options, status=0):
    """The plans after the first, and what was said."""
    result = replan("replay", log if "/" in str(log) else f"{ALERTS}/{log}", "--chain", chain, *options)
    assert result.returncode == status, result.stderr
    return json_lines(result.stdout)[1:], result.stderr


def lines_of(name):
    with (ROOT / ALERTS / f"{name}").open() as log:
        return list(map(json.loads, log))


def saved(tmp_path, records, name="log.jsonl"):
    (tmp_path / name).write_text("".join(f"{json.dumps(record)}\n" for record in records))
    return tmp_path / name


def test_a_change_of_a_row_is_reported_when_it_is_made():
    (_, late), _ = replayed("debezium-late-update.jsonl", BAKERY)
    assert (late["open_from"], late["extra_cost"]) == (23, pytest.approx(19_185, rel=0.005))


@pytest.mark.parametrize("more", ["", ", status: {value: open}"])
def test_a_deleted_row_cancels_its_outage_whatever_its_columns_are_called(tmp_path, more):
    (tmp_path / "mapping.yaml").write_text(f"fields: {{outage_id: id, material: part{more}}}")
    plans, _ = replayed("debezium-delete.jsonl", SHOP, "--mapping", tmp_path / "mapping.yaml")
    assert [plan["extra_cost"] > 0 for plan in plans] == [True, False]


def test_a_table_or_a_feed_is_planned_in_the_order_of_its_reports_but_our_own_log_is_not(tmp_path):
    assert replayed("newest-first.csv", SHOP)[0][-1]["lost_units"] == 0
    with (ROOT / ALERTS / "newest-first.csv").open() as table:
        header, *rows = (line.strip().split(",") for line in table)
    events = [dict(zip(header, row, strict=True)) for row in rows]
    assert replayed(saved(tmp_path, [events], "feed.json"), SHOP)[0][-1]["lost_units"] == 0
    assert replayed(saved(tmp_path, events), SHOP)[0][-1]["lost_units"] == 140


def test_an_all_clear_for_nothing_known_is_no_outage():
    plans, said = replayed("cx-closing-only.jsonl", BAKERY, status=1)
    assert all(plan["extra_cost"] == 0 for plan in plans)
    assert "resolves what is not known to be out" in said


@pytest.mark.parametrize("materials", [[], [{"materialNumberCustomer": "flour"}]])
def test_a_partner_cannot_resolve_the_notice_of_another(tmp_path, materials):
    opening, other = lines_of("cx-other-sender.jsonl")
    other["content"]["materialsAffected"] = materials
    (first, *_, last), _ = replayed(saved(tmp_path, [opening, other]), BAKERY)
    assert last["lost_units"] >= first["lost_units"] > 0
    (*_, resolved), _ = replayed(saved(tmp_path, [opening, other, other | {"header": opening["header"]}]), BAKERY)
    assert resolved["lost_units"] == 0


def test_a_day_may_end_at_24_00(tmp_path):
    [plan], _ = replayed("cx-2400.jsonl", BAKERY)
    [same], _ = replayed(saved(tmp_path, lines_of("cx-other-sender.jsonl")[:1]), BAKERY)
    assert plan == same


def test_a_mapping_names_the_suppliers_own_numbers(tmp_path):
    assert "values.material" in replayed("catena-supplier-number.json", SHOP, status=1)[1]
    (tmp_path / "mapping.yaml").write_text("values: {material: {S-77: flour}}")
    [plan], _ = replayed("catena-supplier-number.json", SHOP, "--mapping", tmp_path / "mapping.yaml")
    assert plan["lost_units"] == 100


def test_rows_about_what_others_buy_can_be_counted_whatever_else_is_wrong_with_them(tmp_path):
    assert "'sugar'" in replayed("not-ours.csv", SHOP, status=1)[1]
    plans, said = replayed("not-ours.csv", SHOP, "--skip-unknown")
    assert (len(plans), said) == (1, "Skipped 1 row about what the chain does not buy.\n")
    (tmp_path / "feed.csv").write_text("event_id,material,started_at\na,sugar,soon\nb,flour,soon\nc,tea,2026-03-09\n")
    _, said = replayed(tmp_path / "feed.csv", SHOP, "--skip-unknown", status=1)
    assert ("feed.csv:3: started_at" in said, "Skipped 2 rows" in said, said.count("\n")) == (True, True, 2)


def test_a_cancellation_of_what_others_buy_gives_no_plan():
    assert replayed("cancel-not-ours.csv", SHOP)[0] == []


def test_an_outage_that_has_been_open_since_2012_is_planned_and_can_be_resolved():
    [plan], _ = replayed("old-start.csv", SHOP)
    assert (plan["lost_units"], "end_assumed" in plan["warnings"]) == (70, True)
    planner, outage = Planner(bakery()), {"outage_id": "o", "supplier": "north-mill", "started_at": "2012-01-01"}
    assert planner.send(**outage, reported_at="2026-03-02", ends_at="2026-04-06")["lost_units"] > 0
    assert planner.send(**outage, reported_at="2026-03-03", ends_at="2026-03-03", status="resolved")["lost_units"] == 0


def test_a_long_cell_that_no_field_uses_does_not_cost_its_row(tmp_path):
    (tmp_path / "log.csv").write_text(f"event_id,material,started_at,notes\na,flour,2026-03-10,{'x' * 200_000}\n")
    assert len(replayed(tmp_path / "log.csv", SHOP)[0]) == 1
