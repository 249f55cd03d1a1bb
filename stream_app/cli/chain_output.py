"""Chains in each output format."""

from datetime import UTC, datetime

from pydantic_core import to_json

from stream_app.cli.chain_plans import CYCLE_COLUMNS, cycle_row, write_cycles
from stream_app.cli.outage_output import write_open_outages
from stream_app.cli.output import Column, Format, resolve, write_csv, write_line, write_table, write_text
from stream_app.messages.chain import Chain
from stream_app.planner.chains.history import ChainState
from stream_app.planner.chains.prepared import PreparedChain
from stream_app.planner.chains.views import chain_view, ideal_view, outage_views, schedule_view

_QUANTITY_COLUMNS = [Column("step", "Each cycle"), Column("name", "Of or to"), Column("units", "Units", ",.1f")]


def write_ideal_plan(chain: Chain, output: Format | None) -> None:
    ideal = ideal_view(PreparedChain(chain))
    quantities = [
        *({"step": "supply", "name": name, "units": units} for name, units in ideal.supply.items()),
        {"step": "production", "name": chain.chain_id, "units": ideal.production},
        *({"step": "delivery", "name": name, "units": units} for name, units in ideal.deliveries.items()),
    ]
    match resolve(output):
        case Format.jsonl:
            write_line(to_json({"chain_id": chain.chain_id, "policy": chain.policy, **dict(ideal)}))
        case Format.csv:
            write_csv([column.key for column in _QUANTITY_COLUMNS], quantities)
        case Format.table:
            write_text(f"Chain {chain.chain_id}, policy {chain.policy}", "bold")
            write_text(
                f"A lot of {ideal.production:,.2f} units starts every {ideal.cycle_days:.2f} days from "
                f"{ideal.schedule_start:%Y-%m-%d}, and leaves {ideal.idle_days:.2f} days idle. A window of "
                f"{chain.recovery_cycles} cycles can absorb {chain.recovery_cycles * ideal.idle_days:.1f} days."
            )
            write_table(_QUANTITY_COLUMNS, quantities)


def write_state(state: ChainState, output: Format | None) -> None:
    now = datetime.now(UTC)
    view, outages, schedule = chain_view(state, now), outage_views(state, now), schedule_view(state).cycles
    cycles = [cycle.model_dump(mode="json") for cycle in schedule]
    match resolve(output):
        case Format.jsonl:
            write_line(to_json({**dict(view), "outages": outages, "cycles": schedule}))
        case Format.csv:
            write_csv([column.key for column in CYCLE_COLUMNS], map(cycle_row, cycles))
        case Format.table:
            write_text(f"Chain {view.chain_id}, revision {view.chain_revision}, plan version {view.version}", "bold")
            if (recovery := view.recovery) is None:
                write_text(f"It follows the ideal plan, under policy {view.policy}.")
            else:
                write_text(
                    f"Under policy {view.policy}, the cost at risk is {view.cost_at_risk:,.2f}, with "
                    f"{view.lost_units:,.0f} lost units. Outage {recovery.outage_id} accounts for "
                    f"{recovery.cost_at_risk:,.2f}."
                )
                write_text(recovery.explanation)
                write_cycles(
                    [cycle for cycle in cycles if recovery.first_cycle <= cycle["cycle"] <= recovery.last_cycle]
                )
            write_open_outages(outages, lambda outage: ", ".join(outage.materials))
