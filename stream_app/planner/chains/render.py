"""Writes a notice as the JSON of `messages.plan.Plan`.

This is the hottest code of the service, so it builds no pydantic objects. A test holds the two to the same shape.
"""

from collections.abc import Sequence
from datetime import datetime

import msgspec

from stream_app.errors import Rejected
from stream_app.limits import MAX_PLAN_BYTES
from stream_app.messages.plan import Plan, PlanCosts, Strategy
from stream_app.model.chain.costs import Assessment, Costs
from stream_app.planner.chains.explain import explain_drop, explain_hold, explain_no_recovery, explain_recovery
from stream_app.planner.chains.history import Window, empty_window
from stream_app.planner.chains.notice import Notice
from stream_app.planner.chains.prepared import PreparedChain
from stream_app.planner.chains.windows import assess_dropped, assess_window, ideal_window, lot_times
from stream_app.planner.instants import to_datetime

_encode = msgspec.json.Encoder().encode
_NO_WINDOW = Window(0, 0, 0.0, 0.0, 0.0, ())
_NO_ASSESSMENT = Assessment((), (), 0.0, Costs(*[0.0] * len(Costs._fields)))
_PlanJson = msgspec.defstruct("_PlanJson", list(Plan.model_fields), gc=False)
_CostsJson = msgspec.defstruct("_CostsJson", list(PlanCosts.model_fields), gc=False)
Quantities = msgspec.Raw | dict[str, float]


class CycleJson(msgspec.Struct, gc=False):
    cycle: int
    starts_at: datetime
    ends_at: datetime
    delay_years: float
    production: float
    supply: Quantities
    deliveries: Quantities
    back_orders: Quantities


def render_plan(
    prepared: PreparedChain, notice: Notice, *, revision: int, version: int, event_id: str, is_last: bool = True
) -> bytes:
    outage = notice.outage
    _check_size(prepared.least_bytes_per_cycle * len(notice.cycles))
    disrupted = prepared.disrupted(outage.material, outage.supplier)
    materials = [prepared.materials[index] for index in disrupted]
    if notice.dropped:
        window, assessment = _NO_WINDOW, assess_dropped(prepared, len(notice.dropped))
        cycles = [window_cycles(prepared, empty_window(lot), [0.0], [0.0])[0] for lot in notice.dropped]
        late: list[float] = []
        explanation = explain_drop(materials, notice.cycles, assessment.lost_units)
    elif outage.window is None or notice.restored_cycles:
        window, assessment = _NO_WINDOW, _NO_ASSESSMENT
        restored = [ideal_window(prepared, cycle) for cycle in notice.restored_cycles]
        cycles = [window_cycles(prepared, ideal, [0.0], [0.0])[0] for ideal in restored]
        late = []
        explanation = explain_no_recovery(materials, notice)
    else:
        window, assessment = outage.window, assess_window(prepared, outage.window, disrupted)
        cycles = window_cycles(prepared, window, assessment.delays, assessment.back_orders)
        late = [cycle.delay_years for cycle in cycles if cycle.delay_years and cycle.production]
        explanation = explain_recovery(prepared, materials, window, late, assessment.lost_units)
        if outage.held_until is not None and prepared.waited_for_report(outage):
            explanation += explain_hold(outage, outage.held_until)

    costs = assessment.costs
    plan = _encode(
        _PlanJson(
            plan_id=f"{prepared.chain_id}:{version}",
            chain_id=prepared.chain_id,
            chain_revision=revision,
            version=version,
            event_id=event_id,
            outage_id=outage.outage_id,
            materials=materials,
            policy=prepared.policy,
            strategy=_strategy(bool(late), assessment.lost_units),
            duration_years=window.duration,
            carried_over_years=window.carried_over,
            effective_duration_years=window.effective_duration,
            lost_units=assessment.lost_units,
            cycles=cycles,
            costs=_CostsJson(*costs, costs.back_orders, costs.lost_sales, costs.total),
            explanation=explanation,
            warnings=_warnings(prepared, notice, window),
            last_of_event=is_last,
        )
    )
    _check_size(len(plan))
    return plan


def window_cycles(
    prepared: PreparedChain, window: Window, delays: Sequence[float], back_orders: Sequence[float]
) -> list[CycleJson]:
    cycles = []
    for index, (start, end) in enumerate(lot_times(prepared, window)):
        lot, owed, starts_at = window.lots[index], back_orders[index], to_datetime(start)
        supply: Quantities
        deliveries: Quantities
        if lot == prepared.ideal.lot_size:
            ends_at, supply, deliveries = starts_at + prepared.full_run, prepared.full_supply, prepared.full_deliveries
        else:
            ends_at, supply, deliveries = to_datetime(end), prepared.supply(lot), prepared.by_retailer(lot)
        owing = prepared.by_retailer(owed) if owed else prepared.no_back_orders
        number = window.first_cycle + index
        cycles.append(CycleJson(number, starts_at, ends_at, delays[index], lot, supply, deliveries, owing))
    return cycles


def _strategy(is_late: bool, lost_units: float) -> Strategy:
    if lost_units:
        return "back_orders_and_lost_sales" if is_late else "lost_sales"
    return "back_orders" if is_late else "none"


def _warnings(prepared: PreparedChain, notice: Notice, window: Window) -> list[str]:
    warnings = []
    if len(window.lots) > prepared.ideal.parameters.recovery_cycles:
        warnings.append("window_extended")
    if window.overstated_by:
        warnings.append("carry_over_overstated")
    if notice.outage.ends_at is None and notice.outage.status != "cancelled":
        warnings.append("end_assumed")
    if notice.outage.estimate_passed:
        warnings.append("estimate_passed")
    if notice.outage.partial:
        warnings.append("planned_as_full")
    if notice.outage.had_possible_ends:
        warnings.append("possible_ends_ignored")
    if notice.replans_past:
        warnings.append("replans_past")
    if window.lots and prepared.waited_for_report(notice.outage):
        warnings.append("held_until_report")
    if notice.dropped:
        warnings.append("past_corrected")
    if notice.history_settled:
        warnings.append("history_settled")
    return warnings


def _check_size(size: int) -> None:
    if size > MAX_PLAN_BYTES:
        raise Rejected("over_limit", f"The plan would have at least {size:,} bytes. The limit is {MAX_PLAN_BYTES:,}.")
