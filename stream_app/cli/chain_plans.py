"""Plans of the paper's chains, as tables and as rows of CSV."""

import math
from collections.abc import Iterator
from typing import Any

from stream_app.cli.output import Column, fits, write_table, write_text

_DAYS_PER_YEAR = 365
_NAMES_SHOWN = 20
_TABLE_WIDTH = 72
_WARNINGS = {
    "window_extended": ("W", "the window is longer than recovery_cycles"),
    "carry_over_overstated": ("C", "equation (30) carries over more than the real delay; policy optimal does not"),
    "end_assumed": ("E", "the outage's end is assumed"),
    "estimate_passed": ("P", "the outage was reported open after its stated end, which the plan still trusts"),
    "planned_as_full": ("F", "the outage leaves some capacity, but is planned as full"),
    "possible_ends_ignored": ("I", "the outage has possible ends, but only a network is hedged"),
    "replans_past": ("R", "a lot is moved to before the report; set keep_past in the chain to prevent that"),
    "held_until_report": ("H", "the line is taken to have waited for a late report, as the chain has keep_past"),
    "past_corrected": ("D", "a late report shows that a past lot had no material, so it is dropped"),
    "history_settled": ("S", "the oldest cycles were not planned again"),
}
_PLAN_COLUMNS = [
    Column("plan_id", "Plan"),
    Column("materials", "Out"),
    Column("first_lot", "First lot", may_fold=False),
    Column("days", "Days", ".1f"),
    Column("effective_days", "T*", ".1f"),
    Column("lost_units", "Lost\nunits", ",.0f"),
    Column("back_orders", "Back\norders", ",.2f"),
    Column("lost_sales", "Lost\nsales", ",.2f"),
    Column("total", "Total\ncost", ",.2f"),
    Column("marks", ""),
]
CYCLE_COLUMNS = [
    Column("cycle", "Cycle", "d"),
    Column("starts_at", "Starts (UTC)"),
    Column("ends_at", "Ends"),
    Column("delay_days", "Days late", ".1f"),
    Column("production", "Production", ",.1f"),
    Column("back_order_units", "Back-ordered", ",.1f"),
]
CSV_KEYS = [
    *("plan_id", "chain_id", "chain_revision", "version", "event_id", "outage_id", "materials", "policy", "strategy"),
    *("duration_days", "carried_over_days", "effective_duration_days", "lost_units"),
    *("back_order_cost", "lost_sales_cost", "total_cost", "warnings"),
    *("cycle", "starts_at", "ends_at", "delay_days", "production", "back_order_units", "supply", "deliveries"),
    "back_orders",
]


def cycle_row(cycle: dict[str, Any]) -> dict[str, Any]:
    minutes = {name: cycle[name][:16].replace("T", " ") for name in ("starts_at", "ends_at")}
    return {**_with_totals(cycle), **minutes}


def write_cycles(cycles: list[dict[str, Any]]) -> None:
    """The lots, then what each takes from the suppliers and delivers to the retailers."""
    # An empty lot has a start and a delay too, but nothing in it is late.
    dropped = {"starts_at": "dropped", "ends_at": None, "delay_days": None, "back_order_units": None}
    write_table(CYCLE_COLUMNS, (cycle_row(cycle) | ({} if cycle["production"] else dropped) for cycle in cycles))
    if made := [cycle for cycle in cycles if cycle["production"]]:
        _write_quantities("From suppliers", "supply", made)
        _write_quantities("To retailers", "deliveries", made)


def _write_quantities(title: str, field: str, cycles: list[dict[str, Any]]) -> None:
    """A column for each name, in as many tables as a terminal needs."""
    names = list(cycles[0][field])
    tables: list[list[Column]] = []
    room = 0
    for name in names[:_NAMES_SHOWN]:
        width = 2 + max(len(name), *(len(f"{cycle[field][name]:,.1f}") for cycle in cycles))
        if width > room:
            tables.append([Column("", "Cycle", "d")])
            room = _TABLE_WIDTH
        tables[-1].append(Column(name, name, ",.1f"))
        room -= width
    write_text("")
    write_text(f"{title}, in units:")
    for columns in tables:
        write_table(columns, ({**cycle[field], "": cycle["cycle"]} for cycle in cycles))
    if len(names) > _NAMES_SHOWN:
        write_text(f"The first {_NAMES_SHOWN} of {len(names):,}. --format csv or jsonl has them all.", "dim")


def _with_totals(cycle: dict[str, Any]) -> dict[str, Any]:
    return {
        **cycle,
        "delay_days": cycle["delay_years"] * _DAYS_PER_YEAR,
        "back_order_units": math.fsum(cycle["back_orders"].values()),
    }


def write_summaries(plans: list[dict[str, Any]]) -> None:
    rows = list(map(_summary_row, plans))
    if fits(_PLAN_COLUMNS, rows):
        write_table(_PLAN_COLUMNS, rows)
    else:
        write_table([column for column in _PLAN_COLUMNS if column.key not in ("back_orders", "lost_sales")], rows)
        write_text("A wider terminal, or --detail, also shows the cost of back orders and lost sales.", "dim")


def footnotes(plans: list[dict[str, Any]]) -> list[str]:
    raised = {code for plan in plans for code in plan["warnings"]}
    marks = [f"{mark}: {meaning}." for code, (mark, meaning) in _WARNINGS.items() if code in raised]
    return ["Total cost includes the normal running cost of the plan's cycles.", *marks]


def _summary_row(plan: dict[str, Any]) -> dict[str, Any]:
    return {
        **plan["costs"],
        "plan_id": plan["plan_id"],
        "materials": ", ".join(plan["materials"]),
        "first_lot": plan["cycles"][0]["starts_at"][:10] if plan["cycles"] else None,
        "days": plan["duration_years"] * _DAYS_PER_YEAR,
        "effective_days": plan["effective_duration_years"] * _DAYS_PER_YEAR,
        "lost_units": plan["lost_units"],
        "marks": "".join(_WARNINGS.get(code, "?")[0] for code in plan["warnings"]),
    }


def write_detail(plan: dict[str, Any]) -> None:
    costs = plan["costs"]
    write_text(f"{plan['plan_id']}, policy {plan['policy']}", "bold")
    write_text(plan["explanation"])
    if costs["total"]:
        write_text(
            f"Back orders cost {costs['back_orders']:,.2f} and lost sales {costs['lost_sales']:,.2f}. With the normal "
            f"running cost of these cycles, the total is {costs['total']:,.2f}."
        )
    if not plan.get("last_of_event", True):
        write_text("Another plan follows for the same event, and may overwrite these lots.")
    for code in plan["warnings"]:
        write_text(f"Warning: {_WARNINGS.get(code, ('', code))[1]}.", "yellow")
    if plan["cycles"]:
        write_cycles(plan["cycles"])
    write_text("")


def csv_rows(plan: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """One row per cycle. A plan without cycles still gets one."""
    shared = {
        **plan,
        **{
            f"{name}_days": plan[f"{name}_years"] * _DAYS_PER_YEAR
            for name in ("duration", "carried_over", "effective_duration")
        },
        "materials": ", ".join(plan["materials"]),
        "warnings": " ".join(plan["warnings"]),
        "back_order_cost": plan["costs"]["back_orders"],
        "lost_sales_cost": plan["costs"]["lost_sales"],
        "total_cost": plan["costs"]["total"],
    }
    yield from [{**shared, **_with_totals(cycle)} for cycle in plan["cycles"]] or [shared]
