"""From a network's definition to the model's arrays, with the defaults filled in."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from stream_app.messages.network import Demand, Network
from stream_app.model.arithmetic import DAYS_PER_YEAR
from stream_app.model.network.arrays import Floats, Indices, Matrix, by_rows
from stream_app.model.network.bill import Bill
from stream_app.model.network.structure import Demands, Items, Sources, Structure
from stream_app.planner.instants import to_instant
from stream_app.planner.networks.periods import Periods, calendar_of

_HOLDING_SHARE_OF_VALUE = 0.2
_SHORTFALL_TIMES_HOLDING = 2
_LOST_SALE_TIMES_COST = 100


def as_structure(network: Network, periods: Periods) -> Structure:
    item_at = {item.id: position for position, item in enumerate(network.items)}
    sources = _sources(network, periods, item_at)
    bill = Bill(sources)
    items = _items(network, bill.cheapest(sources.unit_cost))
    worth = np.maximum(bill.dearest(sources.unit_cost), items.value)
    return Structure(periods.number, items, sources, _demands(network, periods, item_at, worth), len(network.lines))


def _sources(network: Network, periods: Periods, item_at: dict[str, int]) -> Sources:
    sources, line_at = network.sources, {line.id: position for position, line in enumerate(network.lines)}
    item = _indices(item_at[source.item] for source in sources)
    last_day = periods.later(periods.end, -1)
    lasts = np.array([calendar_of(source).is_valid_at(last_day) for source in sources], bool)
    return Sources(
        item=item,
        inputs=_by_source([source.inputs for source in sources], item_at),
        hours=_by_source([source.routing for source in sources], line_at),
        setup_hours=_floats(source.setup_hours for source in sources),
        lead=_indices(math.ceil(source.lead_time_days / network.period_days) for source in sources),
        unit_cost=_floats(source.unit_cost for source in sources),
        order_cost=_floats(source.order_cost for source in sources),
        minimum=_floats(source.minimum_order for source in sources),
        multiple=_floats(source.order_multiple for source in sources),
        is_superseded=~lasts & np.isin(item, item[lasts]),
    )


def _by_source(amounts: list[dict[str, float]], positions: dict[str, int]) -> Matrix:
    return by_rows(
        _floats(amount for row in amounts for amount in row.values()),
        np.repeat(np.arange(len(amounts)), _indices(map(len, amounts))),
        _indices(positions[name] for row in amounts for name in row),
        (len(amounts), len(positions)),
    )


def _items(network: Network, cheapest_cost: Floats) -> Items:
    items, years = network.items, network.period_days / DAYS_PER_YEAR
    value = _or_else((item.value for item in items), cheapest_cost)
    holding_cost = _or_else((item.holding_cost for item in items), _HOLDING_SHARE_OF_VALUE * value)
    shortfall_cost = _or_else((item.shortfall_cost for item in items), _SHORTFALL_TIMES_HOLDING * holding_cost)
    return Items(
        stock=_floats(item.stock for item in items),
        safety_stock=_floats(item.safety_stock for item in items),
        value=value,
        holding_cost=holding_cost * years,
        shortfall_cost=shortfall_cost * years,
    )


def _demands(network: Network, periods: Periods, item_at: dict[str, int], worth: Floats) -> Demands:
    demands = network.demands
    item = _indices(item_at[demand.item] for demand in demands)
    # A free item is priced like the dearest, so that demand with no stated cost never gives way for want of one.
    price = np.where(worth > 0, worth, worth.max() or 1.0)[item]
    lost_sale_cost = _or_else((demand.lost_sale_cost for demand in demands), _LOST_SALE_TIMES_COST * price)
    back_order_cost = _or_else((demand.back_order_cost for demand in demands), lost_sale_cost)
    waits = _or_else((demand.max_wait_days for demand in demands), np.full(len(demands), np.inf))
    max_wait = np.floor(waits / network.period_days)
    wanted = np.array([_wanted(demand, periods) for demand in demands]).reshape(len(demands), periods.number)
    backlog, backlog_may_wait = np.zeros(len(demands)), np.zeros_like(wanted)
    for row, demand in enumerate(demands):
        if demand.waiting:
            backlog[row], backlog_may_wait[row] = _backlog(demand, periods, max_wait[row])
            wanted[row, 0] += backlog[row] if demand.due is None else 0
    return Demands(
        item=item,
        wanted=wanted,
        backlog=backlog,
        backlog_may_wait=backlog_may_wait,
        max_wait=np.minimum(max_wait, periods.number).astype(np.intp),
        lost_sale_cost=lost_sale_cost,
        back_order_cost=back_order_cost * network.period_days / DAYS_PER_YEAR,
        is_firm=np.array([demand.lost_sale_cost is None for demand in demands], bool),
    )


def _wanted(demand: Demand, periods: Periods) -> Floats:
    if demand.due is not None:
        return np.where(np.arange(periods.number) == periods.holding(to_instant(demand.due)), demand.quantity or 0, 0.0)
    start = periods.as_of if demand.from_ is None else to_instant(demand.from_)
    end = periods.end if demand.until is None else to_instant(demand.until)
    return (demand.per_day or 0) * _days_between(periods, start, max(start, end))


@lru_cache(maxsize=64)
def _days_between(periods: Periods, start: int, end: int) -> Floats:
    return periods.by_period(periods.overlap_by_day(start, end))


def _backlog(demand: Demand, periods: Periods, max_wait: float) -> tuple[float, Floats]:
    """With how much of it may wait beyond each period. The oldest demand goes first, so a backlog is the latest."""
    waiting, earliest = demand.waiting or 0.0, np.arange(1, periods.number + 1) - max_wait
    if demand.due is not None:
        due = periods.count_to(to_instant(demand.due))
        waiting = min(waiting, demand.quantity or 0) if due < 0 else 0.0
        return waiting, np.where(due >= earliest, waiting, 0.0)
    if not demand.per_day:
        return waiting, np.where(earliest < 0, waiting, 0.0)
    end = 0 if demand.until is None else min(periods.days_to(to_instant(demand.until)), 0)
    return waiting, np.clip(demand.per_day * (end - earliest * periods.days_each), 0, waiting)


def _or_else(stated: Iterable[float | None], default: Floats) -> Floats:
    values = _floats(np.nan if value is None else value for value in stated)
    return np.where(np.isnan(values), default, values)


def _floats(values: Iterable[float]) -> Floats:
    return np.fromiter(values, np.float64)


def _indices(values: Iterable[int]) -> Indices:
    return np.fromiter(values, np.intp)
