"""The command line on networks, and on logs that mix them with the paper's chains."""

import csv
import io
import json
import re

import pytest

from stream_app.cli import chain_plans, network_plans
from stream_app.cli.output import Format
from stream_app.cli.plan_output import noting_unused_policy, write_plans
from tests.support.chains import chain_event, dated, paper_chain
from tests.support.offline import Replay, json_lines, replan, write_log
from tests.support.servers import ROOT

BAKERY_FILE = "tests/fixtures/bakery.json"
BAKERY = json.loads((ROOT / BAKERY_FILE).read_text())
EXAMPLE = ["examples/network-outages.csv", "--chain", "examples/network.yaml"]
FOUR_WEEKS = {"event_id": "e-1", "supplier": "north-mill", "started_at": "2026-03-09", "ends_at": "2026-04-06"}


def network_event(network):
    return {"type": "network", "event_id": "n-1", "chain_id": network["chain_id"], "network": network}


MIXED = [network_event(BAKERY), chain_event(paper_chain()), FOUR_WEEKS, dated("e-2", 0, 3)]


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def words(result):
    return " ".join(result.stdout.split())


@pytest.fixture
def mixed_log(tmp_path):
    return write_log(tmp_path / "mixed.jsonl", MIXED)


def test_the_table_shows_each_events_extra_cost_and_who_is_short(mixed_log):
    table = words(replan("replay", mixed_log, "--format", "table"))
    assert "bakery-network:2 e-1 5,795.33 1,600" in table
    assert "Shortages in bakery-network:2: Customer Short of" in table
    assert "paper:1 rm-1" in table


def test_the_detail_has_the_explanation_and_every_action_of_both_kinds(mixed_log):
    detail = words(replan("replay", mixed_log, "--format", "table", "--detail"))
    _, network, chain = json_lines(replan("replay", mixed_log).stdout)
    sentences = [chain["explanation"], network["explanation"], *(action["text"] for action in network["actions"])]
    assert len(sentences) > 4
    assert [sentence for sentence in sentences if sentence not in detail] == []


def test_csv_has_a_dated_row_for_each_order_delivery_and_loss():
    plan = json_lines(replan("replay", *EXAMPLE).stdout)[-1]
    rows = [row for row in rows_of(replan("replay", *EXAMPLE, "--format", "csv").stdout) if row["version"] == "5"]
    assert list(rows[0]) == network_plans.CSV_KEYS
    for table, entry in {"orders": "order", "deliveries": "delivery", "lost": "lost"}.items():
        found = {
            (row["source_id"] or row["demand_id"], int(row["period"])): float(row["quantity"])
            for row in rows
            if row["entry"] == entry
        }
        assert found == {(name, at): n for name, series in plan[table].items() for at, n in enumerate(series) if n}
    assert min(row["starts_at"] for row in rows if row["is_past"] == "False") == "2026-05-18T00:00:00Z"


def test_csv_of_a_mixed_log_keeps_the_chains_columns_and_rows_and_adds_the_networks(mixed_log):
    mixed = rows_of(replan("replay", mixed_log, "--format", "csv").stdout)
    for chain_id, keys in {"paper": chain_plans.CSV_KEYS, "bakery-network": network_plans.CSV_KEYS}.items():
        alone = rows_of(replan("replay", mixed_log, "--format", "csv", "--chain-id", chain_id).stdout)
        assert list(alone[0]) == keys
        assert [{key: row[key] for key in keys} for row in mixed if row["chain_id"] == chain_id] == alone
    assert list(mixed[0])[: len(chain_plans.CSV_KEYS)] == chain_plans.CSV_KEYS


def test_csv_that_is_followed_has_the_chains_columns_unless_one_network_is_named(capsys):
    published = Replay(*MIXED).published
    write_plans([*published["bakery-network"], *published["paper"]], Format.csv, live=True)
    output, notice = capsys.readouterr()
    assert ({row["chain_id"] for row in rows_of(output)}, list(rows_of(output)[0])) == ({"paper"}, chain_plans.CSV_KEYS)
    assert notice.count("Follow it with --chain-id") == 1
    write_plans(published["bakery-network"], Format.csv, live=True, one_chain=True)
    assert list(rows_of(capsys.readouterr().out)[0]) == network_plans.CSV_KEYS


def test_a_policy_that_a_network_cannot_use_is_pointed_out_once(capsys):
    plans = [plan for of_one in Replay(*MIXED).published.values() for plan in of_one]
    assert list(noting_unused_policy(plans, None)) == list(noting_unused_policy(plans, "paper")) == plans
    assert len(capsys.readouterr().err.splitlines()) == 1


def test_names_in_a_networks_output_are_neither_markup_nor_formulas(tmp_path):
    network = json.loads(json.dumps(BAKERY).replace('"shops"', '"=[red]shops"'))
    log = write_log(tmp_path / "log", [network_event(network), FOUR_WEEKS])
    assert "- Tell =[red]shops that" in words(replan("replay", log, "--format", "table", "--detail"))
    assert "'=[red]shops" in {row["demand_id"] for row in rows_of(replan("replay", log, "--format", "csv").stdout)}


def test_chain_check_shows_the_plan_with_no_outage():
    [summary] = json_lines(replan("chain", "check", BAKERY_FILE).stdout)
    assert (round(summary["costs"]["total"], 2), summary["warnings"]) == (34_515.07, [])
    table = words(replan("chain", "check", BAKERY_FILE, "--format", "table"))
    assert "With no outage it costs 34,515.07" in table
    assert table.endswith("No warnings.")


def test_chain_check_warns_in_every_format_and_abridges_a_repeated_warning(tmp_path):
    late = [{"id": f"po-{n}", "source": "flour-north", "quantity": 1, "arrives": "2026-02-01"} for n in range(8)]
    file = write_log(tmp_path / "network.json", [BAKERY | {"open_orders": late}])
    table, jsonl, as_csv = (replan("chain", "check", file, "--format", name) for name in Format)
    assert [result.returncode for result in (table, jsonl, as_csv)] == [0, 0, 0]
    assert [warning["code"] for warning in json.loads(jsonl.stdout)["warnings"]] == ["overdue_order"] * 8
    for text in (words(table), as_csv.stderr):
        assert (text.count("Open order po-"), "3 more like these" in text) == (5, True)


@pytest.mark.parametrize(
    ("options", "cost", "lost"),
    [
        ("--supplier north-mill --start 2026-03-09 --days 28", 5795.33, 1600),
        ("--source flour-north --start 2026-03-09 --days 28 --capacity-left 0.2", 2049.19, 340),
        ("--item flour --supplier north-mill --start 2026-03-30 --reported 2026-03-02 --days 28", 512.26, 0),
        ("--line oven --start 2026-03-09 --days 2", 1660.60, 100),
    ],
)
def test_what_if_leads_with_the_cost_that_an_outage_adds(options, cost, lost):
    arguments = ["what-if", "--chain", BAKERY_FILE, *options.split()]
    [result] = json_lines(replan(*arguments).stdout)
    assert (round(result["added_cost"], 2), result["added_lost_units"]) == (cost, lost)
    lead = f"The outage adds a cost of {cost:,.2f}, with {lost:,} units lost"
    table, as_csv = replan(*arguments, "--format", "table"), replan(*arguments, "--format", "csv")
    assert (words(table).startswith(lead), result["assumed"] in words(table)) == (True, True)
    assert (as_csv.stderr.startswith(lead), list(rows_of(as_csv.stdout)[0])) == (True, network_plans.CSV_KEYS)


def test_what_if_leaves_out_the_cost_of_the_outages_in_a_log():
    known = json_lines(replan("replay", *EXAMPLE).stdout)[-1]
    [result] = json_lines(replan("what-if", "--log", *EXAMPLE, "--supplier", "harbour-traders", "--days", 14).stdout)
    assert result["based_on_version"] == known["version"]
    assert result["added_cost"] == pytest.approx(result["plan"]["extra_cost"] - known["extra_cost"])


def test_compare_leaves_the_networks_of_a_mixed_log_out_and_says_so(mixed_log, tmp_path):
    result = replan("compare", mixed_log)
    chains_alone = replan("compare", write_log(tmp_path / "chains.jsonl", MIXED[1::2]))
    assert (result.returncode, result.stdout) == (0, chains_alone.stdout)
    assert "Networks are left out" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (f"compare {' '.join(EXAMPLE)}", "only on chains of the paper's kind"),
        (f"simulate --chain {BAKERY_FILE}", "only on a chain of the paper's kind"),
        (f"crosscheck --chain {BAKERY_FILE}", "only on a chain of the paper's kind"),
        (f"what-if --chain {BAKERY_FILE} --days 1 --line oven --cycles-since-previous 1", "only on a chain"),
        (f"what-if --chain {BAKERY_FILE} --days 1", "Say what is out"),
        (f"what-if --chain {BAKERY_FILE} --days 1 --line oven2", "Did you mean 'oven'?"),
        ("what-if --chain examples/chain.yaml --days 1 --material flour --capacity-left 0", "only on a network"),
        ("what-if x --log examples/outages.csv --days 1", "Give either"),
    ],
)
def test_what_does_not_suit_the_kind_is_refused_in_one_line(arguments, message):
    result = replan(*arguments.split())
    assert (result.returncode, result.stdout, len(result.stderr.splitlines())) == (2, "", 1)
    assert message in result.stderr


def test_a_plan_with_many_shortages_and_actions_shows_the_largest_and_counts_the_rest(tmp_path):
    shops = [BAKERY["demands"][0] | {"id": f"shop-{n}", "per_day": n / 5, "max_wait_days": 0} for n in range(1, 31)]
    outage = {"event_id": "e-1", "line_id": "oven", "started_at": "2026-03-02", "duration_days": 3}
    log = write_log(
        tmp_path / "log", [network_event(BAKERY | {"demands": shops}), outage | {"chain_id": "bakery-network"}]
    )
    table = words(replan("replay", log, "--format", "table"))
    assert ("shop-30 and 29 more" in table, "10 large ones of 30" in table, "shop-20 " in table) == (True, True, False)
    actions = json_lines(replan("replay", log).stdout)[-1]["actions"]
    assert f"And {len(actions) - 20} smaller actions" in words(replan("replay", log, "--format", "table", "--detail"))


def test_what_if_says_fewer_where_late_units_turn_into_lost_ones():
    outage = ["--supplier", "pack-works", "--start", "2026-05-25", "--days", 42, "--format", "table"]
    assert re.search(r"units lost and [\d,]+ fewer late", words(replan("what-if", "--log", *EXAMPLE, *outage)))


@pytest.mark.parametrize("command", ["compare", "what-if --material flour --days 1 --log"])
def test_every_command_that_reads_a_log_takes_a_mapping(command):
    log = ["examples/monitor-export.csv", "--chain", "examples/chain.yaml"]
    mapped = replan(*command.split(), *log, "--mapping", "examples/monitor-mapping.yaml")
    assert (mapped.returncode, replan(*command.split(), *log).returncode != 0) == (0, True)
