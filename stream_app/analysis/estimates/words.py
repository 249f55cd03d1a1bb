"""What was learned, in plain words and a small table."""

from stream_app.analysis.estimates.learning import ENDED_AT_LEAST, Group, Learned
from stream_app.planner.networks.words import amount, percent

HEADINGS = ("The estimate was", "Reports", "Still open", "1 in 10 took under", "Half took under", "1 in 10 took over")
_WORTH_A_CAVEAT = 0.1


def summary(learned: Learned) -> list[str]:
    sentences = [
        f"The log has {learned.outages:,} outages that were reported while open. {learned.still_open:,} still are."
    ]
    if not learned.groups:
        return [*sentences, f"That is too little to learn from: it takes {ENDED_AT_LEAST} of a kind that have ended."]
    if learned.too_early is not None:
        sentences.append(f"{percent(round(learned.too_early, 2))} of the estimates were overrun.")
    return sentences


def row(group: Group) -> list[str]:
    low, middle, high = group.curve.equally_likely(5)[::2].tolist()
    figures = [
        _days(value) if group.from_days is None else f"{amount(float(f'{value:.2g}'))} times"
        for value in (low, middle, high)
    ]
    return [name_of(group), f"{group.reports:,}", f"{group.still_open:,}", *figures]


def name_of(group: Group) -> str:
    if group.from_days is None:
        return "missing or past"
    if group.up_to_days is None:
        return f"over {_days(group.from_days)} away" if group.from_days else "any time away"
    return f"up to {_days(group.up_to_days)} away"


def notes(learned: Learned) -> list[str]:
    if not learned.groups:
        return []
    errors, sentences = learned.errors, ["Times compare what remained of an outage with what its estimate said."]
    for is_known, kind in ((errors.with_estimate, "with an"), (errors.without_estimate_days, "with no")):
        if not is_known:
            sentences.append(f"Too little is known of outages {kind} estimate, so such reports are not hedged.")
    if (unseen := max(group.curve.unseen for group in learned.groups)) > _WORTH_A_CAVEAT:
        sentences.append(
            f"The log is too short to show how up to {percent(round(unseen, 2))} of a row's outages end. Those figures "
            "are extrapolated, so learn again as it grows."
        )
    if errors.suppliers:
        sentences.append(
            f"Suppliers' records foretold their later outages, so {len(errors.suppliers):,} get their own pace."
        )
    else:
        sentences.append(
            "The suppliers' own records did not clearly foretell their later outages, so all are treated alike."
        )
    if (check := learned.check) is None:
        return [*sentences, "Too few of the later outages have ended to check this on them."]
    return [
        *sentences,
        f"As a check, the earlier outages were used to foretell {check.reports:,} later reports. The estimates were "
        f"off by a factor of {check.error_as_stated:.2f} on average, and the middle of the learned ends by "
        f"{check.error_as_learned:.2f}. {percent(round(check.within_the_ends, 2))} ended between the first and the "
        "last of those, where 80% should.",
    ]


def _days(days: float) -> str:
    value, unit = (days, "day") if days >= 1 else (24 * days, "hour")
    text = amount(float(f"{value:.2g}"))
    return f"{text} {unit}{'s' * (text != '1')}"
