"""The one or two sentences in which a plan speaks to a planner."""

from collections.abc import Sequence

from stream_app.errors import shown
from stream_app.model.arithmetic import DAYS_PER_YEAR
from stream_app.model.chain.heuristic import shortfall
from stream_app.planner.chains.history import Outage, Window
from stream_app.planner.chains.notice import Notice
from stream_app.planner.chains.prepared import PreparedChain
from stream_app.planner.instants import to_datetime

_NAMES_SHOWN = 3


def explain_recovery(
    prepared: PreparedChain, materials: list[str], window: Window, late: list[float], lost: float
) -> str:
    """`late` holds the delay of each lot that is late and not empty, and `lost` is in units."""
    cause = f"{_names(materials)} holds up cycle {window.first_cycle} for {_days(window.duration)}"
    if window.carried_over:
        cause += f", on top of {_days(window.carried_over)} carried over"

    cycles = len(window.lots)
    if len(late) > 1:
        lateness = f"{len(late)} of {cycles} lots are late, by up to {_days(late[0])}"
    else:
        lateness = f"One lot is late, by {_days(late[0])}" if late else "No lot is late"

    if 0.0 in window.lots:
        dropped = window.lots.count(0.0)
        lateness = f"{'One lot is' if dropped == 1 else f'{dropped} lots are'} dropped. {lateness}"

    if not lost:
        loss = "no sale is lost, as idle time absorbs the delay"
    elif lost <= shortfall(prepared.ideal, window.effective_duration, cycles) * (1 + 1e-6):
        loss = f"{_units(lost)} are lost, as idle time absorbs only {_days(cycles * prepared.ideal.idle_time)}"
    elif prepared.policy == "paper":
        loss = f"{_units(lost)} are given up, as back orders cost more than lost sales"
    else:
        loss = f"{_units(lost)} are given up, as making them would cost more than losing them"
    return f"{cause}. {lateness}; {loss}."


def explain_hold(outage: Outage, held_until: int) -> str:
    news = "The outage is cancelled" if outage.status == "cancelled" else "Supply was there sooner"
    return f" {news}, but word came late, so the line is taken to have waited until {to_datetime(held_until):%Y-%m-%d}."


def explain_drop(materials: list[str], cycles: Sequence[int], lost: float) -> str:
    if len(cycles) == 1:
        lots = f"The lot of cycle {cycles[0]} had no material and is dropped"
    else:
        lots = f"{len(cycles)} lots, from cycle {cycles[0]} to {cycles[-1]}, had no material and are dropped"
    return (
        f"{_names(materials)} was reported after the line had gone on. {lots}, so {_units(lost)} are lost. "
        "The lots that were made since stay as they were."
    )


def explain_no_recovery(materials: list[str], notice: Notice) -> str:
    if notice.outage.material is None and notice.outage.supplier is None:
        cause = f"Outage {shown(notice.outage.outage_id)} is cancelled. No report of it is known."
    elif notice.comes_too_late:
        news = "cancelled" if notice.outage.status == "cancelled" else "revised"
        cause = f"{_names(materials)} is {news}, but the lots that it held up lie before this report, and stay."
    elif notice.outage.status == "cancelled":
        cause = f"{_names(materials)} is cancelled."
    elif notice.outage.window is not None:
        cause = f"{_names(materials)} changes which cycles need recovery."
    else:
        cause = f"{_names(materials)} holds up no lot: none is planned to start while it lasts."
    match len(notice.restored_cycles):
        case 0:
            return cause
        case 1:
            return f"{cause} Cycle {notice.restored_cycles[0]} returns to the ideal plan."
        case count:
            return f"{cause} {count} cycles return to the ideal plan."


def _names(materials: list[str]) -> str:
    if not materials:
        return "The outage of a material that the chain no longer uses"
    more = f" and {len(materials) - _NAMES_SHOWN} more" if len(materials) > _NAMES_SHOWN else ""
    return f"The outage of {', '.join(materials[:_NAMES_SHOWN])}{more}"


def _days(years: float) -> str:
    days = years * DAYS_PER_YEAR
    return f"{days:.1f} days" if days >= 0.1 else f"{days * 24 * 60:.0f} minutes"


def _units(quantity: float) -> str:
    return f"{quantity:,.0f} units" if quantity >= 10 else f"{quantity:.2g} units"
