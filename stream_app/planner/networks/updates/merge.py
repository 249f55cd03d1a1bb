"""Merges an update's entries into a network that has been rolled to its moment. Every failure is a `Rejected`."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from difflib import get_close_matches
from math import isclose
from typing import Any

from pydantic import ValidationError

from stream_app.errors import Rejected, shown
from stream_app.messages.fields import in_zone
from stream_app.messages.network import Network, OpenOrder, Source
from stream_app.messages.network_checks import PARTS, NetworkProblem, Problems
from stream_app.messages.problems import as_rejection
from stream_app.messages.update import MODELS, Change, UpdateEvent
from stream_app.planner.instants import to_instant
from stream_app.planner.networks.periods import Periods
from stream_app.planner.networks.rounding import stored
from stream_app.planner.networks.updates.assumptions import Assumptions
from stream_app.planner.networks.updates.roll import Rolled

_USES = (
    ("sources", "item", "items"),
    ("sources", "inputs", "items"),
    ("sources", "line", "lines"),
    ("sources", "lines", "lines"),
    ("demands", "item", "items"),
    ("open_orders", "source", "sources"),
)
"""Each list and field that names the entries of another list."""


class Merge:
    """`placeable` has the orders that an entry can name besides the open ones: proposed, or taken to have come."""

    def __init__(
        self, rolled: Rolled, event: UpdateEvent, assumptions: Assumptions, placeable: Mapping[str, OpenOrder]
    ) -> None:
        self._rolled, self._event, self._assumptions, self._placeable = rolled, event, assumptions, placeable
        network = rolled.network
        self._periods = Periods(to_instant(network.as_of), network.period_days, network.periods, network.timezone)
        self._rows: dict[str, dict[str, Any]] = {
            part: {row.id: row for row in getattr(network, part)} for part in PARTS
        }
        self.settled: dict[str, set[str]] = {"open_orders": set(), "demands": set()}
        """The ids about which the update knows better than an earlier assumption."""
        self.new_items = [change.id for change in event.items if change.id not in self._rows["items"]]
        self.counted = [change.id for change in event.items if "stock" in change.model_fields_set]

        # Items come last, as a count includes whatever the other entries have added to the stock.
        for part, merge in (
            ("lines", self._line),
            ("sources", self._source),
            ("demands", self._demand),
            ("open_orders", self._open_order),
            ("items", self._item),
        ):
            for index, change in enumerate(event.changes(part)):
                self._place = f"{part}[{index}]"
                merge(change.id, self._stated(change))
        for part in PARTS:
            for index, name in enumerate(event.removals(part)):
                self._remove(part, index, name)
        self._check_removals()

    def network(self, *, has_rolled: bool) -> Network:
        event, lists = self._event, {part: list(rows.values()) for part, rows in self._rows.items()}
        if not (has_rolled or self.new_items or any(map(event.changes, PARTS[1:])) or any(map(event.removals, PARTS))):
            return self._rolled.network.model_copy(update=lists)  # No rule spans the fields of items.
        try:
            return Network.model_validate(vars(self._rolled.network) | lists)
        except ValidationError as error:
            if isinstance(cause := error.errors()[0].get("ctx", {}).get("error"), Problems):
                raise self._placed(cause.problems[0], lists) from None
            rejection = as_rejection(error)
            raise Rejected(rejection.code, f"After the update, {rejection.reason}", rejection.field) from None

    def _stated(self, change: Change) -> dict[str, Any]:
        zone = self._rolled.network.timezone
        return {
            name: in_zone(value, zone) if isinstance(value, datetime) else value
            for name, value in change.stated.items()
        }

    def _put(self, part: str, known: Any, stated: dict[str, Any]) -> None:
        fields = ({} if known is None else known.model_dump(exclude_defaults=True)) | stated
        try:
            row = MODELS[part].model_validate({name: value for name, value in fields.items() if value is not None})
        except ValidationError as error:
            name, field = stated["id"], f"{self._place}.{error.errors()[0]['loc'][0]}"
            if known is not None:
                raise Rejected(
                    "invalid_field", f"{field} is null in {shown(name)}, but it has no default.", field
                ) from None
            reason = f"{field} is missing in {shown(name)}, which is not among the {part} yet.{self._hint(part, name)}"
            raise Rejected("invalid_field", reason, field) from None
        self._rows[part][stated["id"]] = row

    def _line(self, name: str, stated: dict[str, Any]) -> None:
        self._put("lines", self._rows["lines"].get(name), stated)

    def _source(self, name: str, stated: dict[str, Any]) -> None:
        """Work that has had its inputs must not take them again for a new lead time, nor other work go without."""
        self._put("sources", known := self._rows["sources"].get(name), stated)
        source = self._rows["sources"][name]
        if known is None or known.lead_time_days == source.lead_time_days or not _takes_something(source):
            return
        for order in [order for order in self._rows["open_orders"].values() if order.source == name]:
            old, new = (self._start_of(order, one) for one in (known, source))
            if (old < self._periods.as_of) != (new < self._periods.as_of):
                self._rows["open_orders"][order.id] = order.model_copy(
                    update={"order_on": self._periods.date_of_day(old)}
                )

    def _item(self, name: str, stated: dict[str, Any]) -> None:
        if "stock" in stated:
            # If more seems to have been made in this period than is there, less has been.
            stated["stock"] = _at_the_start(stated["stock"] or 0, self._rolled.stock_so_far.get(name, 0))
        self._put("items", self._rows["items"].get(name), stated)

    def _demand(self, name: str, stated: dict[str, Any]) -> None:
        known = self._rows["demands"].get(name)
        if stated.get("waiting") is not None:
            stated["waiting"] = _at_the_start(stated["waiting"], self._rolled.waiting_so_far.get(name, 0))
        if known is None and (served := self._assumptions.served.get(name)):
            if not stated.keys() & {"due", "quantity", "per_day", "waiting"}:
                return
            known = served.demand
            self.settled["demands"].add(name)
            if not self._assumptions.is_counted_after(known.item, to_instant(known.due or self._event.as_of)):
                self._add_stock(known.item, served.delivered)
        self._put("demands", known, stated)

    def _open_order(self, name: str, stated: dict[str, Any]) -> None:
        known, received = self._rows["open_orders"].get(name) or self._placeable.get(name), stated.pop("received", None)
        if known is None and (known := self._assumptions.arrived.get(name)):
            if received is None:  # The order list of a period that has passed says nothing new.
                return
            self.settled["open_orders"].add(name)
            item = self._item_of(known)
            self._add_stock(item, -known.quantity * self._assumptions.is_in_stock(item, known))
        if known is not None and stated.get("source", known.source) == known.source:
            stated = self._with_what_follows(known, stated)
        self._put("open_orders", known, stated)
        if received:
            self._receive(self._rows["open_orders"][name], received)

    def _with_what_follows(self, known: OpenOrder, stated: dict[str, Any]) -> dict[str, Any]:
        if isclose(stated.get("quantity") or 0, known.quantity, rel_tol=1e-7, abs_tol=1e-6):
            stated = stated | {"quantity": known.quantity}  # The order list has rounded it.
        if (arrives := stated.get("arrives")) is None:
            return stated
        day_of = self._periods.moment
        dates = (day_of(to_instant(moment)).date() for moment in (known.arrives, known.was_due) if moment)
        if day_of(to_instant(arrives)).date() in dates and (arrives == known.was_due or known.order_on is not None):
            return {name: value for name, value in stated.items() if name not in ("arrives", "order_on")}
        if arrives == known.arrives or (source := self._rows["sources"].get(known.source)) is None:
            return stated
        # The new date is newer than what a plan or an outage had made of the old one.
        as_of = self._periods.as_of
        has_had_inputs = self._start_of(known, source) < as_of and _takes_something(source)
        leaves = self._periods.later(to_instant(arrives), -source.lead_time_days)
        has_got_out = leaves < as_of and known.id in self._rolled.delayed
        under_way = known.under_way or has_had_inputs or has_got_out
        return {"order_on": None, "was_due": None, "under_way": under_way} | stated

    def _receive(self, order: OpenOrder, units: float) -> None:
        if (source := self._rows["sources"].get(order.source)) is None:
            return  # The check of the whole network names it.
        self._add_stock(source.item, units)
        if not order.under_way and self._start_of(order, source) >= self._periods.as_of:  # It was still to be made.
            for name, each in source.inputs.items():
                self._add_stock(name, -each * units)
        if (rest := stored(order.quantity - units)) > 1e-6:
            self._rows["open_orders"][order.id] = order.model_copy(update={"quantity": rest})
        else:
            del self._rows["open_orders"][order.id]

    def _start_of(self, order: OpenOrder, source: Source) -> int:
        if order.order_on is not None:
            return self._periods.day_begins(order.order_on)
        return self._periods.later(to_instant(order.arrives), -source.lead_time_days)

    def _item_of(self, order: OpenOrder) -> str:
        return str(source.item) if (source := self._rows["sources"].get(order.source)) else ""

    def _add_stock(self, name: str, units: float) -> None:
        if (item := self._rows["items"].get(name)) is not None:
            self._rows["items"][name] = item.model_copy(update={"stock": stored(item.stock + units)})

    def _remove(self, part: str, index: int, name: str) -> None:
        if self._rows[part].pop(name, None) is not None:
            return
        if part in self.settled and name in (
            self._assumptions.served if part == "demands" else self._assumptions.arrived
        ):
            self.settled[part].add(name)
            return
        field = f"remove.{part}[{index}]"
        reason = f"{field} is {shown(name)}, which is not among the {part}.{self._hint(part, name)}"
        raise Rejected("invalid_field", reason, field)

    def _check_removals(self) -> None:
        for part, field, named in _USES:
            if not (removed := {name: index for index, name in enumerate(self._event.removals(named))}):
                continue
            for row in self._rows[part].values():
                for name in filter(removed.__contains__, _names(getattr(row, field))):
                    place = f"remove.{named}[{removed[name]}]"
                    reason = f"{place} is {shown(name)}, but {shown(row.id)} among the {part} still has it in {field}."
                    raise Rejected("invalid_field", reason, place)

    def _placed(self, problem: NetworkProblem, lists: dict[str, list[Any]]) -> Rejected:
        """Where it stands in the update, as nobody knows the merged lists by their positions."""
        code, text = "over_limit" if problem.over_limit else "invalid_field", f"After the update, {problem}"
        if problem.part is not None and problem.row is not None:
            name, names = lists[problem.part][problem.row].id, [one.id for one in self._event.changes(problem.part)]
            if name in names:
                problem = problem._replace(row=names.index(name))
                text = str(problem)
            else:
                text = f"After the update, {problem.field} of {shown(name)} among the {problem.part} {problem.problem}"
        return Rejected(code, text, problem.place)  # type: ignore[arg-type]

    def _hint(self, part: str, name: str) -> str:
        close = get_close_matches(name, list(self._rows[part])[:2_000], n=1, cutoff=0.8)
        return "".join(f" Did you mean {shown(other)}?" for other in close)


def _takes_something(source: Source) -> bool:
    return bool(source.inputs or source.setup_hours or any(source.routing.values()))


def _at_the_start(units: float, added_so_far: float) -> float:
    """Of the current period. Shares of a period are exact only to twelve digits."""
    return stored(float(f"{units - added_so_far:.11g}")) if added_so_far else units


def _names(value: str | Mapping[str, float] | None) -> Iterator[str]:
    return iter([value] if isinstance(value, str) else value or ())
