"""Outages as the paper gives them: a duration, some cycles after the last one."""

from stream_app.errors import Rejected
from stream_app.messages.outage import OutageEvent
from stream_app.planner.chains.history import History, Outage
from stream_app.planner.chains.notice import Notice
from stream_app.planner.chains.prepared import PreparedChain
from stream_app.planner.chains.windows import open_window
from stream_app.planner.instants import YEAR


def apply_paper_form(
    prepared: PreparedChain, history: History, event: OutageEvent, duration: float
) -> tuple[History, list[Notice]]:
    previous = history.last_window
    if previous is None:
        cycle = 0
    elif event.cycles_since_previous is None:
        reason = "cycles_since_previous is missing. Every outage after a chain's first needs it."
        raise Rejected("invalid_field", reason, "cycles_since_previous")
    else:
        cycle = previous.first_cycle + event.cycles_since_previous

    window = open_window(prepared, previous, cycle, duration, prepared.disrupted(event.material, event.supplier))
    # This form has no dates and no revisions. It is remembered as a closed outage that ends when its lot starts.
    outage_id = event.outage_id or event.event_id
    started_at = window.starts_at - round(duration * YEAR)
    outage = Outage(
        outage_id,
        event.material,
        event.supplier,
        "resolved",
        started_at,
        window.starts_at,
        None,
        window,
        event.capacity_left is not None and event.is_partial,
        had_possible_ends=event.possible_ends is not None or event.ends_at_latest is not None,
    )
    outages = (*history.outages, outage)
    return History(outages, (), history.settled_hit, history.settled_until), [Notice(outage)]
