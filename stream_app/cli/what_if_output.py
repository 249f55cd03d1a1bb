"""A what-if in each output format."""

from stream_app.cli import network_plans
from stream_app.cli.output import Column, Format, resolve, say, units, write_csv, write_line, write_table, write_text
from stream_app.cli.plan_output import write_plans
from stream_app.planner.chains.what_if import WhatIf
from stream_app.planner.networks.what_if import NetworkWhatIf

_ADDED_COLUMNS = [
    Column("policy", "Policy"),
    Column("cost", "Cost that the outage adds", "z,.2f"),
    Column("lost_units", "Lost units that it adds", "z,.0f"),
]


def write_chain_what_if(result: WhatIf, output: Format | None) -> None:
    plans = [plan.model_dump_json().encode() for plan in result.paper + result.optimal]
    match resolve(output):
        case Format.jsonl:
            write_line(result.model_dump_json().encode())
        case Format.csv:
            costs = ", and ".join(f"{added.cost:z,.2f} under policy {policy}" for policy, added in result.added.items())
            say(f"The outage adds a cost of {costs}. {result.assumed}")
            write_plans(plans, Format.csv)
        case Format.table:
            write_table(_ADDED_COLUMNS, ({"policy": policy, **dict(added)} for policy, added in result.added.items()))
            write_text("")
            write_text(result.assumed)
            if result.based_on_version:
                write_text(
                    f"It comes on top of plan version {result.based_on_version}. The cost of the outages known by "
                    "then is left out above, but may be part of the plans below."
                )
            write_text("")
            write_plans(plans, Format.table, detail=True)


def write_network_what_if(result: NetworkWhatIf, output: Format | None) -> None:
    plan = result.plan.model_dump(mode="json")
    adds = (
        f"{'On average, the' if result.plan.scenarios else 'The'} outage adds a cost of {result.added_cost:z,.2f}, "
        f"with {_change(result.added_lost_units)} units lost and {_change(result.added_late_units)} late."
    )
    match resolve(output):
        case Format.jsonl:
            write_line(result.model_dump_json().encode())
        case Format.csv:
            say(f"{adds} {result.assumed}")
            write_csv(network_plans.CSV_KEYS, network_plans.csv_rows(plan))
        case Format.table:
            write_text(adds, "bold")
            write_text(result.assumed)
            if result.based_on_version > 1:
                write_text(
                    f"It comes on top of plan version {result.based_on_version}, whose shortages show below too."
                )
            write_text("")
            network_plans.write_advice(plan, "What you would do")


def _change(added: float) -> str:
    """Units that were late may now be lost."""
    return f"{units(-added)} fewer" if added < 0 else units(added)
