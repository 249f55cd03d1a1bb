"""Takes a network that was planned under the rules of format 2 on under today's. Its past stays as it was published."""

import numpy as np
from msgspec.structs import replace

from stream_app.model.network.balances import Balances
from stream_app.model.network.past import History
from stream_app.model.network.planning import first_plan
from stream_app.planner.instants import END_OF_CALENDAR
from stream_app.planner.networks.failures import solver_failures_rejected
from stream_app.planner.networks.memory import NetworkState, load_plan, store_plan
from stream_app.planner.networks.outages import Disruption
from stream_app.planner.networks.prepared import prepare_network
from stream_app.planner.networks.situation import as_undisturbed


def upgraded(state: NetworkState) -> NetworkState:
    """The plan is the same, and has no hint, so the next replan solves all of its future. Raises `Rejected`."""
    if (memory := state.memory).left_before != END_OF_CALENDAR:
        return state
    plan = load_plan(memory)
    # Format 2 closed a period with its first report, and its open orders took nothing. Both stay so for the past.
    now = memory.axes.calendar.start(plan.open_from)
    prepared = prepare_network(state.definition, now)
    network, stated = prepared.structure, len(prepared.network.sources)

    open_work = Disruption(prepared, memory.outages).limits.receipts[network.is_release]
    flows = plan.flows._replace(orders=np.concatenate([plan.flows.orders, open_work]))
    intended = np.insert(plan.history.intended, [stated] * len(open_work), open_work, axis=0)
    history = History.of(flows)._replace(open_from=plan.open_from, intended=intended)

    usual = Disruption(prepared).limits
    with solver_failures_rejected(prepared.network):
        undisturbed = as_undisturbed(Balances(network, usual, first_plan(prepared.programme, usual).flows))
    memory = replace(
        memory,
        plan=store_plan(plan._replace(flows=flows, history=history)),
        undisturbed=undisturbed,
        latest_report=None if memory.latest_report is None else min(now, prepared.periods.end - 1),
        left_before=now,
    )
    return replace(state, memory=memory)
