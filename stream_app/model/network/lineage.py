"""Carries a plan over to the rows and periods of the network that follows its own."""

from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from stream_app.model.network.arrays import Floats, Indices, Mask
from stream_app.model.network.balances import Balances
from stream_app.model.network.hints import NO_HINT, Hint
from stream_app.model.network.past import History
from stream_app.model.network.planning import Plan
from stream_app.model.network.programme import Programme
from stream_app.model.network.solver import AT_LOWER, BASIC
from stream_app.model.network.structure import Limits, List
from stream_app.model.network.tolerances import denoised, retyped

NEW = -1
_FLOW_LISTS: tuple[List, ...] = ("sources", "demands", "demands")
Table = TypeVar("Table", bound=NDArray[Any])


class Lineage(NamedTuple):
    """An earlier plan, and how a network descends from the one that it was made for."""

    programme: Programme
    balances: Balances
    plan: Plan
    positions: dict[List, Indices]
    """For each entry of a list of the later network, where it stood in the earlier one, or `NEW`."""
    shift: int
    """The periods by which the later one starts later."""
    placed: Floats
    """By source and period of the later one: what was a new order, and is now an open one."""

    @property
    def periods(self) -> int:
        return int(self.placed.shape[1])

    @property
    def overlap(self) -> int:
        """The number of periods that both have."""
        return min(self.periods, self.programme.network.periods - self.shift)

    def has_the_same_rules(self, programme: Programme) -> bool:
        """Whether the two differ at most in costs, bounds and totals."""
        old, new = self.programme.matrix, programme.matrix
        return (
            not self.shift
            and self.programme.blocks == programme.blocks
            and all(np.array_equal(rows, np.arange(len(rows))) for rows in self.positions.values())
            and all(np.array_equal(getattr(old, name), getattr(new, name)) for name in ("indptr", "indices", "data"))
        )

    def rows(self, entries: List, table: Table, of_new: float = 0) -> Table:
        filler = np.full((1, *table.shape[1:]), of_new, table.dtype)
        moved: Table = np.concatenate([table, filler])[self.positions[entries]]  # type: ignore[assignment]
        return moved

    def table(self, entries: List, table: Floats) -> Floats:
        """With zeros where the earlier network had no such entry or period."""
        common = self.rows(entries, table[:, self.shift : self.shift + self.overlap])
        return np.pad(common, ((0, 0), (0, self.periods - self.overlap)))

    def plan_in(self, programme: Programme, limits: Limits) -> Plan:
        """It may well be impossible there."""
        network, old = programme.network, self.plan.history
        before, intended, behind = map(self._flows, (np.concatenate(self.plan.flows), old.intended, old.behind))
        table = before.copy()
        flows = network.as_flows(table)
        flows.orders[:] = np.maximum(denoised(flows.orders - self.placed, 10 * self.placed), 0)
        # Open work is as late as it was, whichever orders have joined or left it.
        late = self.table("items", self.balances.stock)[network.is_release]
        started = np.maximum.accumulate(
            np.maximum(limits.receipts[network.is_release].cumsum(axis=1) - late, 0), axis=1
        )
        work = np.diff(started, prepend=0)
        is_changed = denoised(work - flows.orders[network.is_open_work], started) != 0
        flows.orders[network.is_open_work] = np.where(is_changed, work, flows.orders[network.is_open_work])

        history = History.of(flows)
        if (open_from := old.open_from - self.shift) in range(self.periods):
            ahead, done = (self._flows_now(column, of_new) for column, of_new in ((old.ahead, 1), (old.done, 0)))
            share = done / np.where(before[:, open_from] > 0, before[:, open_from], 1)
            done = np.where(table[:, open_from] == before[:, open_from], done, share * table[:, open_from])
            history = History(open_from, np.maximum(intended + (table - before), 0), behind, ahead, done)
        gaps = self.plan.gaps if self.has_the_same_rules(programme) else np.zeros(network.parts.number)
        hedged = self.rows("items", self.plan.hedged[self.programme.network.parts.items])
        hedged = network.parts.holding(network.parts.items, hedged[:, None])
        return Plan(flows, history, self._hint_for(programme), gaps, hedged)

    def went_as_planned(self, planned: Balances) -> Mask:
        """By connected part of the later network, whose balances with `plan_in` these are: whether nothing is new."""
        old, new, parts, common = self.balances, planned, planned.network.parts, slice(self.overlap)
        news = np.zeros(parts.number, bool)
        for (entries, table, scale), (_, old_table, _) in zip(_outlook(new), _outlook(old), strict=True):
            differs = ~retyped(table[:, common], self.table(entries, old_table)[:, common], scale)
            news |= parts.holding(getattr(parts, entries), differs & self._counts(entries, planned)[:, None])
        for (entries, terms), (_, old_terms) in zip(_terms(new), _terms(old), strict=True):
            differs = (terms != self.rows(entries, old_terms, np.nan)) & self._counts(entries, planned)[:, None]
            news |= parts.holding(getattr(parts, entries), differs)
        return ~news

    @staticmethod
    def _counts(entries: List, planned: Balances) -> Mask:
        """Open work and its releases come and go as orders are placed and started."""
        network = planned.network
        stated = {"items": ~network.is_release, "sources": ~network.is_open_work}
        return stated.get(entries, np.ones(len(network.nodes_of(entries)), bool))

    def _flows(self, table: Floats) -> Floats:
        return np.concatenate([*map(self.table, _FLOW_LISTS, self.programme.network.as_flows(table))])

    def _flows_now(self, column: Floats, of_new: float) -> Floats:
        tables = zip(_FLOW_LISTS, self.programme.network.as_flows(column), strict=True)
        return np.concatenate([self.rows(entries, table, of_new) for entries, table in tables])

    def _hint_for(self, programme: Programme) -> Hint:
        """The basis does not move with the calendar. Where it is, its prices stay right for all that is the same in
        each period, the horizon's end included. The solver mends the rest in a fiftieth of a cold solve's iterations.
        """
        old, network, periods = self.plan.hint, programme.network, self.programme.network.periods
        has_the_same_tables = dict(old.blocks).keys() == dict(programme.blocks).keys()
        if not (old.fits(self.programme) and has_the_same_tables) or periods != self.periods:
            return NO_HINT
        if self.has_the_same_rules(programme):
            return old._replace(prices=old.prices * (programme.cost_scale / self.programme.cost_scale))
        # Each new row needs one basic column, and these leave the prices of the other rows as they are.
        starts_basic = {
            "orders": network.is_open_work,
            "deliveries": True,
            "idle_hours": True,
            "stock": ~network.is_release,
        }
        tables, basis = np.split(old.basis.reshape(-1, periods), np.cumsum([count for _, count in old.blocks])), []
        for (name, _), table in zip(old.blocks, tables, strict=False):
            entries = programme.lists[name]
            basis.append(self.rows(entries, table, AT_LOWER))
            basis[-1][(self.positions[entries] == NEW) & starts_basic.get(name, False)] = BASIC
        return Hint(programme.blocks, np.concatenate(basis).ravel(), np.zeros(programme.matrix.shape[0]))


def _outlook(balances: Balances) -> list[tuple[List, Floats, Floats]]:
    """What a plan leads to, each with the size of the numbers that go into it."""
    limits, wanted = balances.limits, balances.network.demands.wanted
    turnover = balances.network.items.stock + balances.inflow.max(axis=1)
    is_limited = np.isfinite(limits.capacity)
    spare = np.where(is_limited, limits.capacity - balances.flows.orders, -1)
    return [
        ("items", balances.balance, turnover),
        ("demands", balances.unmet, wanted.max(axis=1)),
        ("sources", spare, np.where(is_limited, limits.capacity, 0).max(axis=1)),
        ("lines", limits.hours, limits.hours.max(axis=1)),
    ]


def _terms(balances: Balances) -> list[tuple[List, Floats]]:
    """What else a plan depends on, with a row for each entry."""
    network = balances.network
    items, sources, demands = network.items, network.sources, network.demands
    columns: dict[List, list[Any]] = {
        "items": [*items[1:], network.cheapest_cost],
        "sources": [
            *(sources.hours.sum(axis=1), sources.setup_hours, sources.lead),
            *(sources.unit_cost, sources.order_cost, sources.minimum, sources.multiple),
        ],
        "demands": [demands.lost_sale_cost, demands.back_order_cost, np.minimum(demands.max_wait, network.periods)],
    }
    return [(entries, np.column_stack(terms).astype(float)) for entries, terms in columns.items()]
