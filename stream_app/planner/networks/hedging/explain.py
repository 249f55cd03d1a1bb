"""A hedge in a few sentences, with which a planner can defend it."""

from datetime import datetime

from stream_app.messages.network_plan import Insurance, NetworkPlan, Shortage
from stream_app.planner.instants import to_instant
from stream_app.planner.networks.hedging.hedge import Hedged
from stream_app.planner.networks.prepared import PreparedNetwork
from stream_app.planner.networks.words import amount, day, listed, origin, percent

_NAMED = 2


def explain_hedge(hedged: Hedged) -> list[str]:
    if not hedged.fields:
        return []
    plan, prepared = NetworkPlan.model_construct(**hedged.fields), hedged.situation.prepared
    scenarios = plan.scenarios or []
    first, last, shown = (
        _day(prepared, one.ends_at) for one in (scenarios[0], scenarios[-1], *(s for s in scenarios if s.is_shown))
    )
    what = "The outage" if len(scenarios[0].ends) == 1 else f"The last of {len(scenarios[0].ends):,} uncertain outages"
    sentences = [
        f"{what} may end {f'on {first}' if first == last else f'from {first} to {last}'}. The figures above are for "
        f"{shown}, and the expected extra cost is {plan.expected_extra_cost:z,.2f}."
    ]
    if plan.insurance is not None:
        sentences.append(_insurance(prepared, plan.insurance))
    if plan.other_shortages:
        sentences.append(_other_shortages(prepared, plan.other_shortages))
    if plan.news_needed_by is not None:
        sentences.append(f"The plan needs news by {_day(prepared, plan.news_needed_by)}.")
    return sentences


def _insurance(prepared: PreparedNetwork, insurance: Insurance) -> str:
    if not insurance.orders and round(insurance.saving, 2) <= 0:
        return "No insurance against a later end would pay."
    sources = (prepared.network.sources[prepared.source_at[order.source_id]] for order in insurance.orders)
    orders = [
        f"{amount(order.quantity)} {order.item}{origin(source)}"
        for order, source in zip(insurance.orders, sources, strict=True)
    ]
    means = f"takes {listed(orders, _NAMED, 'more orders')}" if orders else "holds stock back"
    return (
        f"As insurance, the plan {means}. That costs {insurance.cost:z,.2f} if supply is back by "
        f"{_day(prepared, insurance.trusted_until)}. If not, which has a chance of {percent(insurance.probability)}, "
        f"it saves {insurance.saving:z,.2f} on average."
    )


def _other_shortages(prepared: PreparedNetwork, shortages: list[Shortage]) -> str:
    likeliest = max(shortages, key=lambda shortage: shortage.probability or 0)
    others = len({shortage.demand_id for shortage in shortages}) - 1
    who = "the customer" if likeliest.customer == likeliest.item else likeliest.customer
    return (
        f"With a chance of {percent(likeliest.probability or 0)}, {who} is short of {likeliest.item} from "
        f"{_day(prepared, likeliest.starts_at)}{f', and {others:,} more may be' if others else ''}."
    )


def _day(prepared: PreparedNetwork, moment: datetime) -> str:
    return day(prepared.periods, to_instant(moment))
