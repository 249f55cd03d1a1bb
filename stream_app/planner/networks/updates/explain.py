"""An update's plan in a few sentences."""

from stream_app.messages.network_checks import PARTS
from stream_app.messages.network_plan import Shortage
from stream_app.messages.update import UpdateEvent
from stream_app.planner.networks.actions import Previous, order_changes
from stream_app.planner.networks.explain import outlook, what_the_plan_does
from stream_app.planner.networks.situation import Situation
from stream_app.planner.networks.words import day, listed


def explain_update(
    event: UpdateEvent, instant: int | None, situation: Situation, previous: Previous, shortages: list[Shortage]
) -> str:
    """`instant` is the one to which the update has moved the network on, if it has."""
    sentences = [] if instant is None else [f"The network has moved on to {day(situation.prepared.periods, instant)}."]
    counted = [change.id for change in event.items if "stock" in change.model_fields_set]
    deeds = [f"counts {_named('items', counted)}"] if counted else []
    for part in PARTS:
        if names := [
            one.id for one in event.changes(part) if one.model_fields_set - {"id", "stock"} or part != "items"
        ]:
            deeds.append(f"states {_named(part, names)}")
    deeds += [f"removes {_named(part, names)}" for part in PARTS if (names := event.removals(part))]
    if deeds:
        sentences.append(f"The update {listed(deeds, at_most=len(deeds))}.")
    has_changes = order_changes(situation, previous).any()
    sentences.append(what_the_plan_does(situation, previous) if has_changes else "The coming orders stay as they were.")
    return " ".join([*sentences, outlook(situation, shortages)])


def remarks_on_stock(in_doubt: list[str]) -> dict[str, str]:
    text = f"Count {listed(in_doubt)} and what is made from it, as goods that never came were taken to be used."
    return {"stock_in_doubt": text} if in_doubt else {}


def remarks_on_unused(items: list[str]) -> dict[str, str]:
    text = f"The update adds {_named('items', items)}, which nothing yields or takes. Check the spelling."
    return {"unused_item": text} if items else {}


def _named(part: str, names: list[str]) -> str:
    noun = part.replace("_", " ")
    if len(names) > 3:
        return f"{len(names):,} {noun}"
    return f"{noun if len(names) > 1 else noun[:-1]} {listed(names)}"
