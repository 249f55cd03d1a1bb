"""Opens a recovery window, and puts its lots on the calendar."""

from msgspec.structs import replace

from stream_app.errors import Rejected
from stream_app.limits import MAX_WINDOW_CYCLES
from stream_app.model.arithmetic import DAYS_PER_YEAR, NEGLIGIBLE_YEARS
from stream_app.model.chain.carry_over import carried_over, real_delay
from stream_app.model.chain.costs import Assessment, assess, assess_lots
from stream_app.model.chain.heuristic import heuristic_lots, window_cycles
from stream_app.model.chain.optimal import optimal_lots
from stream_app.planner.chains.history import Window
from stream_app.planner.chains.prepared import PreparedChain
from stream_app.planner.instants import END_OF_CALENDAR, YEAR


def open_window(
    prepared: PreparedChain, previous: Window | None, cycle: int, duration: float, disrupted: list[int]
) -> Window:
    """The series heuristic of section 4.3: carry over, then solve for T* as for a single outage."""
    ideal = prepared.ideal
    carried = overstated = 0.0
    if previous is not None:
        cycles_since = cycle - previous.first_cycle
        carried = really_behind = real_delay(ideal, previous.effective_duration, previous.lots, cycles_since)
        if prepared.policy == "paper":
            carried = carried_over(previous.effective_duration, cycles_since, len(previous.lots), ideal.idle_time)
            overstated = carried - really_behind if carried - really_behind > NEGLIGIBLE_YEARS else 0.0

    effective = duration + carried
    cycles = window_cycles(ideal, effective)
    _check_limits(prepared, cycle, cycles, effective)
    if prepared.policy == "paper":
        lots = heuristic_lots(ideal, effective, cycles)
    else:
        lots = optimal_lots(ideal, effective, cycles, ideal.waiting_rate(disrupted))
    starts_at = prepared.scheduled_start(cycle) + round(effective * YEAR)
    return Window(cycle, starts_at, duration, carried, overstated, tuple(lots))


def resuming_at(window: Window, supply_returns: int) -> Window:
    """Pin the first lot to the outage's end, which rounding to years and back can miss by a microsecond."""
    return replace(window, starts_at=supply_returns + round(window.overstated_by * YEAR))


def lot_times(prepared: PreparedChain, window: Window) -> list[tuple[int, int]]:
    """Start and end of each lot. A lot starts on schedule, or as soon as the line is set up after the last one."""
    per_unit, setup = prepared.time_per_unit, int(prepared.ideal.parameters.setup_time * YEAR)
    times = []
    line_ready = window.starts_at
    for cycle, lot in enumerate(window.lots, window.first_cycle):
        scheduled = prepared.scheduled_start(cycle)
        start = line_ready if line_ready > scheduled else scheduled
        end = start + int(lot * per_unit)
        times.append((start, end))
        line_ready = end + setup
    return times


def ideal_window(prepared: PreparedChain, cycle: int) -> Window:
    """One undisturbed cycle."""
    return Window(cycle, prepared.scheduled_start(cycle), 0.0, 0.0, 0.0, (prepared.ideal.lot_size,))


def assess_window(prepared: PreparedChain, window: Window, disrupted: list[int]) -> Assessment:
    return assess(prepared.ideal, window.effective_duration, window.lots, prepared.ideal.waiting_rate(disrupted))


def assess_dropped(prepared: PreparedChain, count: int) -> Assessment:
    """Cycles in which nothing is made, and so nothing is late."""
    return assess_lots(prepared.ideal, [0.0] * count, [0.0] * count, 0.0)


def _check_limits(prepared: PreparedChain, first_cycle: int, cycles: int, effective: float) -> None:
    if cycles > MAX_WINDOW_CYCLES:
        raise Rejected(
            "over_limit",
            f"Recovering from {effective * DAYS_PER_YEAR:,.1f} days, carry-over included, would take {cycles:,} "
            f"cycles. The limit is {MAX_WINDOW_CYCLES:,}.",
        )
    if prepared.scheduled_start(first_cycle + cycles + 1) > END_OF_CALENDAR:
        raise Rejected(
            "over_limit", f"The outage hits cycle {first_cycle:,}, whose plan would end after the year 9999."
        )
