"""How much of the previous outage is still felt when the next one hits."""

from collections.abc import Sequence

from stream_app.model.arithmetic import NEGLIGIBLE_YEARS
from stream_app.model.chain.ideal import IdealPlan


def carried_over(previous_duration: float, cycles_since: int, window: int, idle_time: float) -> float:
    """Years of the previous T* that idle time has not absorbed after `cycles_since` (l) cycles: equation (30)."""
    if cycles_since > window:
        return 0.0
    return max(0.0, previous_duration - cycles_since * idle_time)


def real_delay(ideal: IdealPlan, previous_duration: float, previous_lots: Sequence[float], cycles_since: int) -> float:
    """Years by which production really is behind. Unlike equation (30), this counts the time won by cutting lots."""
    if cycles_since >= len(previous_lots):
        return 0.0
    cut = 0.0
    for lot in previous_lots[:cycles_since]:
        cut += ideal.lot_size - lot
    behind = previous_duration - cycles_since * ideal.idle_time - cut / ideal.parameters.production_rate
    return behind if behind > NEGLIGIBLE_YEARS else 0.0
