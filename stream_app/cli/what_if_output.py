"""A what-if for one of the paper's chains, in each output format."""

from stream_app.cli.output import Column, Format, resolve, say, write_line, write_table, write_text
from stream_app.cli.plan_output import write_plans
from stream_app.planner.chains.what_if import WhatIf

_ADDED_COLUMNS = [
    Column("policy", "Policy"),
    Column("cost", "Cost that the outage adds", "z,.2f"),
    Column("lost_units", "Lost units that it adds", "z,.0f"),
]


def write_what_if(result: WhatIf, output: Format | None) -> None:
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
