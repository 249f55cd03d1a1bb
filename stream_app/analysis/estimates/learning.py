"""Learns from a history how its estimates turn out, and checks that on the part that it has not seen."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from stream_app.analysis.estimates.history import History, Observation
from stream_app.analysis.estimates.survival import Curve, curve_of
from stream_app.limits import MAX_OUTAGE_DAYS
from stream_app.messages.estimates import EstimateErrors, EstimateGroup
from stream_app.model.estimates import possible_lengths

ENDED_AT_LEAST = 20
"""Outages, for a distribution of their own."""
_ENDED_IN_A_GROUP = 50
_MOST_GROUPS = 5
_VALUES = 20
_LEARNED_FROM = 0.6
"""The share of the outages that a check learns from."""
_MOSTLY_OVER = 0.8
_CAUTIONS = (2, 5, 15, 50)
"""A supplier's record is mixed with so many usual outages."""
_CLEARLY_BETTER = 3.0
"""In log-likelihood, which makes it twenty times as likely."""
_WORTH_STATING = 0.05
_MOST_SUPPLIER_TEXT = 20_000
"""Characters. The whole must fit into a cell of a workbook."""


class Group(NamedTuple):
    """Reports whose estimates were about as far away."""

    from_days: float | None
    """None for those with no estimate."""
    up_to_days: float | None
    reports: int
    still_open: int
    curve: Curve
    """Of the true remaining time over the stated one. With no estimate, of the days."""


class Check(NamedTuple):
    """On the later outages that have ended, of what the earlier ones teach. Errors are factors, and geometric means."""

    reports: int
    error_as_stated: float
    error_as_learned: float
    """Of the middle one of the possible ends."""
    within_the_ends: float
    """The share that ended between the first and the last, which ought to be 0.8."""


class Learned(NamedTuple):
    outages: int
    still_open: int
    too_early: float | None
    """The share of the estimates that were overrun, of those for which that is known."""
    groups: list[Group]
    errors: EstimateErrors
    check: Check | None


def learn(history: History) -> Learned:
    observations, split = history.observations(), history.time_of_share(_LEARNED_FROM)
    earlier, later = history.before(split).observations(), history.since(split).observations()
    groups, earlier_groups = _groups(observations), _groups(earlier)
    caution = _caution(earlier_groups, earlier, later)
    overrun = [
        one.true_days > one.stated_days
        for one in observations
        if one.stated_days is not None and (one.has_ended or one.true_days > one.stated_days)
    ]
    return Learned(
        outages=len(history.outages),
        still_open=sum(outage.end is None for outage in history.outages),
        too_early=float(np.mean(overrun)) if overrun else None,
        groups=groups,
        errors=_as_errors(groups, _paces(groups, observations, caution)),
        check=_checked(_as_errors(earlier_groups, _paces(earlier_groups, earlier, caution)), later),
    )


def _ended(observations: list[Observation]) -> float:
    return round(sum(one.weight for one in observations if one.has_ended), 6)


def _groups(observations: list[Observation]) -> list[Group]:
    """The far estimates are the last to be put to the test, so each group goes on like the nearer one."""
    groups: list[Group] = []
    with_estimate = [one for one in observations if one.stated_days is not None]
    if _ended(with_estimate) >= ENDED_AT_LEAST:
        stated = np.array([one.stated_days for one in with_estimate])
        count = int(np.clip(_ended(with_estimate) // _ENDED_IN_A_GROUP, 1, _MOST_GROUPS))
        edges = sorted({_short(edge, 2) for edge in np.quantile(stated, np.arange(1, count) / count)})
        low = 0.0
        for high in (*(edge for edge in edges if (stated > edge).sum() >= ENDED_AT_LEAST), np.inf):
            members = [one for one, days in zip(with_estimate, stated, strict=True) if low < days <= high]
            if len(members) >= ENDED_AT_LEAST or high == np.inf:
                groups.append(
                    _group(members, low, None if high == np.inf else high, groups[-1].curve if groups else None)
                )
                low = high
    # These are the slowest to end. That many have not, so far, says as much as their ends would.
    without = [one for one in observations if one.stated_days is None]
    if min(_ended(observations), sum(one.weight for one in without)) >= ENDED_AT_LEAST:
        of_all = _group([one._replace(stated_days=None) for one in observations], None, None, None).curve
        groups.append(_group(without, None, None, of_all if len(without) < len(observations) else None))
    return groups


def _group(members: list[Observation], low: float | None, high: float | None, nearer: Curve | None) -> Group:
    lengths = np.array([one.true_days / (one.stated_days or 1) for one in members])
    has_ended = np.array([one.has_ended for one in members])
    return Group(low, high, len(members), int((~has_ended).sum()), curve_of(lengths, has_ended, nearer))


def _as_errors(groups: list[Group], paces: dict[str, float]) -> EstimateErrors:
    values = [[_short(min(value, MAX_OUTAGE_DAYS), 3) for value in one.curve.equally_likely(_VALUES)] for one in groups]
    pairs = list(zip(groups, values, strict=True))
    return EstimateErrors(
        with_estimate=[
            EstimateGroup(up_to_days=one.up_to_days, ratios=each) for one, each in pairs if one.from_days is not None
        ],
        without_estimate_days=next((each for one, each in pairs if one.from_days is None), []),
        suppliers=paces,
    )


def _records(groups: list[Group], observations: list[Observation]) -> dict[str, tuple[float, float]]:
    """By supplier: how many of its outages have ended, and how many usual ones would have in the same time."""
    ended, usual = defaultdict[str, float](float), defaultdict[str, float](float)
    for group in groups:
        members = [one for one in observations if one.supplier is not None and _is_in(group, one.stated_days)]
        lengths = np.array([one.true_days / (one.stated_days or 1) for one in members])
        # Many outages end just when they were said to, so the curve is taken halfway down its steps.
        still_open = (group.curve.at(lengths) + group.curve.at(lengths * (1 - 1e-9))) / 2
        for one, hazard in zip(members, (-np.log(np.maximum(still_open, 0.01))).tolist(), strict=True):
            ended[one.supplier or ""] += one.weight * one.has_ended
            usual[one.supplier or ""] += one.weight * hazard
    return {supplier: (ended[supplier], usual[supplier]) for supplier in ended}


def _is_in(group: Group, days: float | None) -> bool:
    if group.from_days is None or days is None:
        return group.from_days is days
    return group.from_days < days <= (group.up_to_days or days)


def _paces(groups: list[Group], observations: list[Observation], caution: int | None) -> dict[str, float]:
    if caution is None:
        return {}
    paces, room, records = {}, _MOST_SUPPLIER_TEXT, _records(groups, observations)
    for supplier in sorted(records, key=lambda supplier: -sum(records[supplier])):
        ended, usual = records[supplier]
        pace = _short(float(np.clip((ended + caution) / (usual + caution), 0.1, 10)), 2)
        if abs(pace - 1) > _WORTH_STATING and (room := room - len(supplier) - 10) > 0:
            paces[supplier] = pace
    return dict(sorted(paces.items()))


def _caution(groups: list[Group], earlier: list[Observation], later: list[Observation]) -> int | None:
    """The one under which the suppliers' earlier records foretell their later ones best. None if none clearly does."""
    records = _records(groups, later)
    # Outages in general may have become longer or shorter, which says nothing for any supplier's record.
    ended, usual = (sum(record[column] for record in records.values()) for column in (0, 1))
    if not ended or not usual:
        return None

    def gain(caution: int) -> float:
        paces = _paces(groups, earlier, caution)
        each = [(paces.get(supplier, 1.0), *record) for supplier, record in records.items()]
        paced = sum(pace * hazard for pace, _, hazard in each)
        return float(sum(count * np.log(pace) for pace, count, _ in each) - ended * np.log(paced / usual))

    best = max(_CAUTIONS, key=gain)
    return best if gain(best) > _CLEARLY_BETTER else None


def _checked(errors: EstimateErrors, later: list[Observation]) -> Check | None:
    if not later or np.mean([one.has_ended for one in later]) < _MOSTLY_OVER:
        return None  # The short ones alone would make any hopeful guess look good.
    rows = []
    for one in later:
        days = errors.remaining_days(one.stated_days) if one.has_ended and one.stated_days else None
        if days and (ends := possible_lengths(days, 0, errors.suppliers.get(one.supplier or "", 1.0))):
            rows.append((one.stated_days, ends[len(ends) // 2], ends[0], ends[-1], one.true_days))
    if len(rows) < ENDED_AT_LEAST:
        return None
    stated, middle, first, last, true = np.array(rows).T
    as_stated, as_learned = (float(np.exp(np.abs(np.log(guess / true)).mean())) for guess in (stated, middle))
    return Check(len(rows), as_stated, as_learned, float(((first <= true) & (true <= last)).mean()))


def _short(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")
