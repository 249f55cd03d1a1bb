"""What outages hit, and the limits that they leave."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats, Mask
from stream_app.model.network.past import Now, Partway
from stream_app.model.network.structure import Limits
from stream_app.planner.networks.memory import Outage
from stream_app.planner.networks.open_orders import Arrival, Slipped
from stream_app.planner.networks.periods import Calendar, Periods, calendar_of
from stream_app.planner.networks.prepared import PreparedNetwork

_AS_PUBLISHED = 1 - 1e-7
"""An order's quantity has been rounded on its way through the list."""


class Spell(NamedTuple):
    """A time during which only a share of some capacity is left."""

    start: int
    end: int
    share: float


def sources_hit(prepared: PreparedNetwork, outage: Outage) -> list[int]:
    """Those that match all that the outage names. A line that it names is hit besides, and as a whole."""
    named = (("supplier", outage.supplier), ("item", outage.material), ("id", outage.source_id))
    matches = [set(prepared.sources_by.get(key, ())) for key in named if key[1] is not None]
    return sorted(set.intersection(*matches)) if matches else []


def sources_stopped(prepared: PreparedNetwork, outage: Outage) -> list[int]:
    """Those that are hit, and those on a line that is."""
    on_the_line = [] if outage.line_id is None else prepared.sources_by.get(("line", outage.line_id), [])
    return sorted({*sources_hit(prepared, outage), *on_the_line})


def periods_touched(prepared: PreparedNetwork, outage: Outage) -> range:
    periods, end = prepared.periods, outage.end(prepared.assumed_outage)
    return range(periods.holding(outage.started_at), periods.first_from(end)) if end > outage.started_at else range(0)


class Disruption:
    """A set of outages, as a network feels them."""

    def __init__(self, prepared: PreparedNetwork, outages: Iterable[Outage] = ()) -> None:
        self._prepared = prepared
        self.outages = [outage for outage in outages if outage.applies]
        self._of_sources: dict[int, list[Spell]] = defaultdict(list)
        self._of_lines: dict[int, list[Spell]] = defaultdict(list)
        for outage in self.outages:
            spell = Spell(outage.started_at, outage.end(prepared.assumed_outage), outage.capacity_left)
            for source in sources_hit(prepared, outage):
                self._of_sources[source].append(spell)
            if outage.line_id in prepared.line_at:
                self._of_lines[prepared.line_at[outage.line_id]].append(spell)
        self.slipped = self._slipped_orders()
        """The open orders that outages hold back."""
        self.limits = self._limits()

    def now(self, instant: int) -> Now:
        """Within the periods, or before them."""
        prepared, period = self._prepared, self._prepared.periods.holding(instant)
        if instant <= prepared.periods.start(period):
            return Now(period)
        calendars, positions = prepared.calendars
        of_sources = np.array([self._share_ahead(instant, (), calendar) for calendar in calendars])[positions]
        of_demands = np.where(prepared.first_wanted > instant, 1, self._share_ahead(instant, (), Calendar()))
        of_lines = [
            self._share_ahead(instant, self._of_lines.get(position, ()), calendar_of(line))
            for position, line in enumerate(prepared.network.lines)
        ]

        passed, ahead = 1 - of_sources, of_sources.copy()
        for source, spells in self._of_sources.items():
            calendar = prepared.calendar(source)
            ahead[source] = self._share_ahead(instant, spells, calendar)
            passed[source] = _share_left(prepared.periods, tuple(spells), calendar)[period] - ahead[source]
        partway = Partway(
            ahead=np.concatenate([of_sources[prepared.origin], of_demands, of_demands]),
            capacity_passed=self._capacity_within(period, passed),
            capacity_ahead=self._capacity_within(period, ahead),
            hours_ahead=prepared.calendar_limits.hours[:, period] * of_lines,
        )
        return Now(period, partway)

    def working_days(self, source: int) -> Mask:
        """Periods by their days: whether the source works at all."""
        prepared, periods = self._prepared, self._prepared.periods
        days = periods._replace(days_each=1, number=periods.number * periods.days_each)
        return _share_left(days, self._spells(source), prepared.calendar(source)).reshape(periods.number, -1) > 0

    def _share_ahead(self, instant: int, spells: Sequence[Spell], calendar: Calendar) -> float:
        """Of the working time of the period that holds `instant`."""
        periods, period = self._prepared.periods, self._prepared.periods.holding(instant)
        passed = Spell(periods.start(period), instant, 0.0)
        return float(_share_left(periods, (*spells, passed), calendar)[period])

    def _capacity_within(self, period: int, shares: Floats) -> Floats:
        """What can start in a part of a period, which has these shares of the stated sources' working time."""
        prepared, shares = self._prepared, shares[self._prepared.origin]
        usual = prepared.calendar_limits.capacity[prepared.origin, period]
        usual = np.where(shares > 0, np.where(prepared.structure.is_open_work, np.inf, usual), 0)
        return np.minimum(usual * shares, self.limits.capacity[:, period])

    def _limits(self) -> Limits:
        prepared, calendar = self._prepared, self._prepared.calendar_limits
        receipts, starts = prepared.open_orders.bookings(self.slipped)
        receipts[: len(calendar.receipts)] += calendar.receipts
        # Open work is not limited by capacity. It starts when it is due, or else whenever its source works at all.
        released = receipts[len(calendar.receipts) :]
        works = np.array([self._works(source) for source in prepared.structure.open_work.tolist()], bool)
        open_work = np.where(works.reshape(released.shape), np.inf, released)
        return Limits(np.concatenate([np.maximum(self._capacity() - starts, 0), open_work]), self._hours(), receipts)

    def _capacity(self) -> Floats:
        prepared = self._prepared
        capacity = prepared.calendar_limits.capacity.copy()
        for source in self._of_sources:
            capacity[source] = self._capacity_of(source, prepared.periods)
        for source, period in prepared.open_orders.refused:
            capacity[source, period] = 0
        for line in self._of_lines:
            # Hours alone would not stop a source that takes none.
            stands_still = self._share_of_line(line) == 0
            on_the_line = np.array(prepared.sources_by.get(("line", prepared.network.lines[line].id), []), np.intp)
            capacity[np.ix_(on_the_line, stands_still)] = 0
        return capacity

    def _capacity_of(self, source: int, periods: Periods) -> Floats:
        spells, calendar = tuple(self._of_sources.get(source, ())), self._prepared.calendar(source)
        if (per_day := self._prepared.network.sources[source].capacity_per_day) is None:
            in_full = tuple(spell._replace(share=0.0) for spell in spells)
            return np.where(_share_left(periods, in_full, calendar) > 0.5, np.inf, 0)
        return per_day * periods.by_period(periods.working_days(calendar)) * _share_left(periods, spells, calendar)

    def _hours(self) -> Floats:
        hours = self._prepared.calendar_limits.hours.copy()
        for line in self._of_lines:
            hours[line] *= self._share_of_line(line)
        return hours

    def _share_of_line(self, line: int) -> Floats:
        calendar = calendar_of(self._prepared.network.lines[line])
        return _share_left(self._prepared.periods, tuple(self._of_lines[line]), calendar)

    def _works(self, source: int) -> Mask:
        """For work that was ordered in time, and so may be done after the source's `until`."""
        calendar = Calendar(self._prepared.calendar(source).closed_on)
        return _share_left(self._prepared.periods, self._spells(source), calendar) > 0

    def _spells(self, source: int) -> tuple[Spell, ...]:
        """With those of its lines."""
        lines = self._prepared.lines_of(source) if self._of_lines else ()
        return (*self._of_sources.get(source, ()), *(spell for line in lines for spell in self._of_lines.get(line, ())))

    def _slipped_orders(self) -> Slipped:
        orders, slipped = self._prepared.open_orders, {}
        for source, positions in orders.of_source.items():
            if not (spells := self._spells(source)):
                continue
            steps = _without_overlaps(spells)
            for position in positions:
                due, order = orders.leaves(position), self._prepared.network.open_orders[position]
                if order.was_due is not None:  # The share that a partial outage lets through has gone before.
                    departures = _departures([step._replace(share=0.0) for step in steps], due)
                elif order.order_on is not None:
                    departures = self._departures_as_planned(source, steps, due, order.quantity)
                else:
                    departures = _departures(steps, due)
                if departures != [(due, 1)]:
                    slipped[position] = [
                        Arrival(orders.arrives(position, at), share * order.quantity) for at, share in departures
                    ]
        return slipped

    def _departures_as_planned(
        self, source: int, steps: list[Spell], due: int, quantity: float
    ) -> list[tuple[int, float]]:
        """A plan has allowed for the outages that it knew. So only what exceeds the period's limits has to wait."""
        prepared, periods = self._prepared, self._prepared.periods
        period = periods._replace(as_of=periods.start(periods.count_to(due)), number=1)
        if not (within := [step for step in steps if step.start < period.end and step.end > period.as_of]):
            return [(due, 1)]
        most = self._capacity_of(source, period)[0]
        for name, hours_per_unit in prepared.network.sources[source].routing.items():
            if spells := self._of_lines.get(position := prepared.line_at[name]):
                line = prepared.network.lines[position]
                share = _share_left(period, tuple(spells), calendar_of(line))[0]
                hours = share * line.hours_per_day * period.working_days(calendar_of(line)).sum()
                hours = max(hours - prepared.network.sources[source].setup_hours, 0)
                most = min(most, hours / hours_per_unit if hours_per_unit else np.inf if share else 0)
        [(resumes, _)] = _departures([step._replace(share=0.0) for step in steps], max(within[-1].start, period.as_of))
        if most >= quantity * _AS_PUBLISHED or resumes <= due:
            return [(due, 1)]
        return [*([(due, most / quantity)] if most else []), (resumes, 1 - most / quantity)]

    def out_since(self, source: int, instant: int) -> int | None:
        """The start of the oldest outage that the source is in at that instant, wholly or in part."""
        return min((spell.start for spell in self._spells(source) if spell.start <= instant < spell.end), default=None)


@lru_cache(maxsize=512)
def _share_left(periods: Periods, spells: tuple[Spell, ...], calendar: Calendar) -> Floats:
    """By period, weighted by its working time. Each event asks again for most of what the last one did."""
    working = periods.working_days(calendar)
    down = np.zeros(len(working))
    for start, end, share in _without_overlaps(spells):
        if start < periods.end and end > periods.as_of:
            down += (1 - share) * periods.overlap_by_day(start, end)
    days = periods.by_period(working)
    left = np.round((days - periods.by_period(down * working)) / np.maximum(days, 1), 12)
    left.flags.writeable = False
    return left


def _without_overlaps(spells: Sequence[Spell]) -> list[Spell]:
    """In order of time. Where outages overlap, the smallest share counts."""
    if not spells:
        return []
    starts, ends, shares = (np.array(column) for column in zip(*spells, strict=True))
    steps = []
    for start, end in pairwise(sorted({*starts.tolist(), *ends.tolist()})):
        if (covering := (starts <= start) & (ends > start)).any():
            steps.append(Spell(start, end, float(shares[covering].min())))
    return steps


def _departures(steps: list[Spell], due: int) -> list[tuple[int, float]]:
    """When each share of an order leaves: what an outage holds back leaves at its end, unless another holds it then."""
    departures, gone = [], 0.0
    for start, end, share in steps:
        if start <= due < end:
            if share > gone:
                departures.append((due, share - gone))
            due, gone = end, max(gone, share)
    return [*departures, (due, 1 - gone)]
