"""Networks in each output format."""

import json
import math
from datetime import UTC, datetime
from typing import Any

from pydantic_core import to_json

from stream_app.cli import network_plans
from stream_app.cli.outage_output import write_open_outages
from stream_app.cli.output import (
    Column,
    Format,
    counted,
    resolve,
    say,
    units,
    write_csv,
    write_line,
    write_list,
    write_table,
    write_text,
)
from stream_app.messages.network import Network
from stream_app.planner.decide import initial_state
from stream_app.planner.networks import views
from stream_app.planner.networks.check import Finding, check, check_plan
from stream_app.planner.networks.memory import NetworkState

_SOURCES_SHOWN = 10
_FINDINGS_OF_A_KIND = 5
_SOURCE_COLUMNS = [
    Column("id", "Source"),
    Column("item", "Item"),
    Column("origin", "Supplier or line"),
    Column("units", "Units", units),
    Column("cost", "Cost", ",.2f"),
]
_COST_TERMS = {
    "orders": "orders",
    "holding": "holding stock",
    "shortfall": "stock below safety stock",
    "final_shortfall": "safety stock missing at the end",
    "back_orders": "late deliveries",
    "lost_sales": "lost sales",
}
_SUMMARY_FIELDS = (
    *("chain_id", "as_of", "period_days", "periods", "explanation"),
    *("costs", "lost_units", "late_units", "shortages", "shortages_left_out"),
)


def write_check(network: Network, output: Format | None) -> None:
    """The plan with no outage, and what may spoil it. Raises `Rejected` if there is no such plan."""
    state = initial_state(network)
    findings, plan = check(network) + check_plan(state), json.loads(views.current_plan(state))
    match resolve(output):
        case Format.jsonl:
            write_line(to_json({**{name: plan[name] for name in _SUMMARY_FIELDS}, "warnings": findings}))
        case Format.csv:
            say_warnings(findings)
            write_csv(network_plans.CSV_KEYS, network_plans.csv_rows(plan))
        case Format.table:
            sizes = ", ".join(
                counted(len(getattr(network, f"{noun}s")), noun) for noun in ("item", "source", "line", "demand")
            )
            write_text(f"Network {network.chain_id}: {sizes}", "bold")
            write_text(plan["explanation"])
            write_text(_costs_in_words(plan["costs"]))
            _write_sources(network, plan["orders"])
            network_plans.write_shortages(plan, "Shortages with no outage")
            write_text("")
            write_text(f"{counted(len(findings), 'warning')}:" if findings else "No warnings.")
            if findings:
                write_list(_abridged(findings), "yellow")


def say_warnings(findings: list[Finding]) -> None:
    for sentence in _abridged(findings):
        say(f"Warning: {sentence}")


def write_state(state: NetworkState, output: Format | None) -> None:
    now = datetime.now(UTC)
    view, outages = views.network_view(state, now), views.outage_views(state, now)
    plan = json.loads(views.current_plan(state))
    match resolve(output):
        case Format.jsonl:
            write_line(to_json({**dict(view), "outages": outages, "plan": plan}))
        case Format.csv:
            write_csv(network_plans.CSV_KEYS, network_plans.csv_rows(plan))
        case Format.table:
            write_text(f"Network {view.chain_id}, revision {view.chain_revision}, plan version {view.version}", "bold")
            if now >= view.ends_at:
                ended = f"Its last period ended on {view.ends_at:%Y-%m-%d}."
                write_text(f"{ended} Publish it again with a new as_of and fresh stock.", "yellow")
            else:
                write_text(
                    f"In the periods that are not over, the cost at risk is {view.cost_at_risk:,.2f}, with "
                    f"{units(view.lost_units)} lost units."
                )
            write_text("")
            network_plans.write_advice(plan, "What this plan changed")
            write_open_outages(outages, _what_is_out)


def _costs_in_words(costs: dict[str, float]) -> str:
    terms = [f"{costs[term]:,.2f} for {words}" for term, words in _COST_TERMS.items() if costs[term] >= 0.005]
    return f"With no outage it costs {costs['total']:,.2f}{': ' if terms else ''}{', '.join(terms)}."


def _write_sources(network: Network, orders: dict[str, list[float]]) -> None:
    rows: list[dict[str, Any]] = []
    for source in network.sources:
        quantities = orders.get(source.id, ())
        total, cost = math.fsum(quantities), math.fsum(map(source.cost_of, quantities))
        origin = source.supplier or source.first_line
        rows.append({**dict(source), "origin": origin, "units": total, "cost": cost})
    if rows:
        write_text("")
        if len(rows) > _SOURCES_SHOWN:
            write_text(f"The {_SOURCES_SHOWN} sources that cost most:")
            rows = sorted(rows, key=lambda row: -row["cost"])[:_SOURCES_SHOWN]
        write_table(_SOURCE_COLUMNS, rows)


def _abridged(findings: list[Finding]) -> list[str]:
    """One mistake in an export can be in a thousand rows, and must not hide the others."""
    sentences = []
    for code in dict.fromkeys(finding.code for finding in findings):
        texts = [finding.text for finding in findings if finding.code == code]
        sentences += texts[:_FINDINGS_OF_A_KIND]
        if more := len(texts[_FINDINGS_OF_A_KIND:]):
            sentences.append(f"{more:,} more like these. `replan chain check --format jsonl` lists them all.")
    return sentences


def _what_is_out(outage: views.NetworkOutageView) -> str:
    names = (outage.supplier, outage.material, outage.source_id, outage.line_id and f"line {outage.line_id}")
    left = f"{units(100 * outage.capacity_left)}% left" if outage.capacity_left else None
    return ", ".join(filter(None, (*names, left)))
