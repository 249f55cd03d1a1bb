"""The answers that are too heavy for the web server's thread. A side process works them out, and returns bytes."""

from datetime import date, datetime
from functools import cached_property, lru_cache
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel

from stream_app.adapters.files.order_sheets import Order, current_orders, orders_csv, orders_xlsx
from stream_app.delivery.chain_fields import Fields, decode_chain
from stream_app.errors import Rejected, shown
from stream_app.messages.fields import Status, composed
from stream_app.messages.network_plan import NetworkPlan, Shortage
from stream_app.planner.chains import what_if as chain_planner
from stream_app.planner.chains.history import ChainState
from stream_app.planner.instants import to_instant
from stream_app.planner.networks import views
from stream_app.planner.networks import what_if as network_planner
from stream_app.planner.networks.impact import impact
from stream_app.planner.networks.memory import NetworkState
from stream_app.planner.networks.rows import OpenOrderRow, open_order_rows
from stream_app.web import network_pages as pages
from stream_app.web.paging import Search, Window

_NO_LIMIT = 10**9
_WORST_FIRST = ("short", "below_safety_stock", "fine", "unaffected")


class Stored(NamedTuple):
    """A network as Redis holds it."""

    chain_id: str
    fields: Fields


class OrderFilter(NamedTuple):
    search: str
    supplier: str | None
    first_day: date | None
    until: date | None
    with_past: bool


class _Reading:
    """One state of a network, with the lists that a page searches again at every key."""

    def __init__(self, state: NetworkState) -> None:
        self.state = state
        self.orders = lru_cache(lambda with_past: current_orders(state, with_past=with_past))
        self.affected = lru_cache(maxsize=4)(self._affected)

    @cached_property
    def plan(self) -> NetworkPlan:
        return views.plan_without_tables(self.state)

    @cached_property
    def open_orders(self) -> list[OpenOrderRow]:
        return open_order_rows(self.state)

    @cached_property
    def shortages(self) -> list[Shortage]:
        return sorted(views.shortages(self.state), key=lambda shortage: (shortage.starts_at, shortage.customer))

    def _affected(self, now: datetime, outage_id: str | None) -> dict[str, str]:
        """The state of each item that outages lead to, by tier."""
        nodes = impact(self.state, now, outage_id=outage_id, at_most=_NO_LIMIT).nodes
        return {node.id: node.state for node in nodes if node.kind == "item"}


def network(stored: Stored, now: datetime) -> bytes:
    return _json(views.network_view(_read(stored).state, now))


def plan(stored: Stored) -> bytes:
    return views.current_plan(_read(stored).state)


def outages(stored: Stored, now: datetime, window: Window, search: Search, status: Status | None) -> bytes:
    found = [
        outage
        for outage in views.outage_views(_read(stored).state, now)
        if status in (None, outage.status)
        and search.finds(outage.outage_id, outage.supplier, outage.line_id, *outage.sources, *outage.items)
    ]
    rows, position = window.cut(sorted(found, key=lambda outage: outage.status != "open"))
    return _json(pages.NetworkOutagePage(outages=rows, **position))


def shortages(stored: Stored, window: Window, search: Search, after: datetime | None, outage_id: str | None) -> bytes:
    found = [
        shortage
        for shortage in _read(stored).shortages
        if (after is None or shortage.ends_at > after)
        and outage_id in (None, shortage.outage_id)
        and search.finds(shortage.customer, shortage.demand_id, shortage.item, shortage.cause, shortage.outage_id)
    ]
    rows, position = window.cut(found)
    return _json(pages.ShortagePage(shortages=rows, **position))


def actions(stored: Stored, window: Window, search: Search, kinds: list[str], last_changes: bool) -> bytes:
    reading = _read(stored)
    latest = views.last_changes(reading.state) if last_changes else reading.plan
    found = [
        one for one in latest.actions if (not kinds or one.kind in kinds) and search.finds(one.text, one.source_id)
    ]
    rows, position = window.cut(found)
    return _json(
        pages.ActionPage(
            **latest.model_dump(include={"version", "event_id", "outage_id", "actions_left_out"}),
            open_from=views.periods_of(reading.state)
            ._replace(as_of=to_instant(latest.as_of), days_each=latest.period_days)
            .date(latest.open_from),
            actions=rows,
            **position,
        )
    )


def scenarios(stored: Stored) -> bytes:
    fields = {name: getattr(_read(stored).plan, name) for name in pages.ScenarioPage.model_fields}
    return _json(pages.ScenarioPage(**fields | {"scenarios": fields["scenarios"] or []}))


def stock(
    stored: Stored, now: datetime, window: Window, search: Search, show: str, item: str | None, outage_id: str | None
) -> bytes:
    reading = _read(stored)
    _check_outage(reading.state, outage_id)
    states = reading.affected(_start_of_period(reading.state, now), outage_id)
    if item is not None:
        found = [composed(item)]
    else:
        others = [one.id for one in views.definition(reading.state).items if one.id not in states]
        found = sorted(states, key=lambda name: _WORST_FIRST.index(states[name])) + (others if show == "all" else [])
        found = [name for name in found if search.finds(name) and (show != "low" or states[name] != "fine")]
    names, position = window.cut(found)
    items = [
        pages.ItemStock.model_validate(dict(view) | {"state": states.get(view.item, "unaffected")})
        for view in views.stock_views(reading.state, names)
    ]
    return _json(pages.StockPage(items=items, **position))


def paths(stored: Stored, now: datetime, outage_id: str | None, at_most: int) -> bytes:
    state = _read(stored).state
    _check_outage(state, outage_id)
    return _json(impact(state, now, outage_id=outage_id, at_most=at_most))


def orders(stored: Stored, wanted: OrderFilter, window: Window) -> bytes:
    rows, position = window.cut(_orders(stored, wanted))
    return _json(pages.OrderPage(orders=[pages.ListedOrder(**order._asdict()) for order in rows], **position))


def order_sheet(stored: Stored, wanted: OrderFilter, extension: Literal["csv", "xlsx"]) -> tuple[bytes, int]:
    """With the version of its plan."""
    write = orders_csv if extension == "csv" else orders_xlsx
    return write(_orders(stored, wanted)), _read(stored).state.version


def open_orders(stored: Stored, window: Window, search: Search, show: str) -> bytes:
    found = [
        order
        for order in _read(stored).open_orders
        if (show == "all" or order.advice or order.expected_at > order.due_at)
        and search.finds(order.id, order.item, order.supplier, order.source_id, order.line_id)
    ]
    if show != "all":
        found.sort(key=lambda order: -(order.advice.saving or 0) if order.advice else 1)
    rows, position = window.cut(found)
    return _json(pages.OpenOrderPage(open_orders=rows, **position))


def workbook(stored: Stored) -> tuple[bytes, int]:
    """With the version of its plan."""
    from stream_app.adapters.files.template import network_workbook  # It is slow to import, and seldom needed.

    state = _read(stored).state
    return network_workbook(views.definition(state)), state.version


def names(stored: Stored, field: pages.NameField, window: Window, search: Search) -> bytes:
    definition = views.definition(_read(stored).state)
    known = {
        "supplier": definition.suppliers,
        "material": [source.item for source in definition.sources],
        "source_id": [source.id for source in definition.sources],
        "item": [item.id for item in definition.items],
        "line_id": [line.id for line in definition.lines],
    }
    rows, position = window.cut(sorted(filter(search.finds, set(known[field]))))
    return _json(pages.NamePage(names=rows, **position))


def network_what_if(stored: Stored, outage: dict[str, Any]) -> bytes:
    return _json(network_planner.what_if(_read(stored).state, outage))


def chain_what_if(state: ChainState, outage: dict[str, Any]) -> bytes:
    return _json(chain_planner.what_if(state, outage))


def _orders(stored: Stored, wanted: OrderFilter) -> list[Order]:
    search, supplier = Search(wanted.search), composed(wanted.supplier)
    return [
        order
        for order in _read(stored).orders(wanted.with_past)
        if (wanted.first_day or date.min) <= order.order_on < (wanted.until or date.max)
        and supplier in (None, order.supplier)
        and search.finds(order.item, order.supplier, order.source_id, order.line_id)
    ]


def _check_outage(state: NetworkState, outage_id: str | None) -> None:
    if outage_id is not None and not views.knows_outage(state, outage_id):
        reason = f"outage_id is {shown(outage_id)}, but the network has no such outage."
        raise Rejected("invalid_field", reason, "outage_id")


def _start_of_period(state: NetworkState, now: datetime) -> datetime:
    periods = views.periods_of(state)
    return periods.date(periods.holding(to_instant(now)))


def _read(stored: Stored) -> _Reading:
    return _reading(stored.chain_id, tuple(stored.fields.items()))


@lru_cache(maxsize=4)
def _reading(chain_id: str, fields: tuple[tuple[str, bytes | None], ...]) -> _Reading:
    return _Reading(decode_chain(chain_id, dict(fields)))


def _json(answer: BaseModel) -> bytes:
    return answer.model_dump_json().encode()
