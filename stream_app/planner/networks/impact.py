"""The way from outages to customers, as a graph to draw."""

from datetime import datetime
from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from stream_app.model.network.arrays import Mask, ever
from stream_app.model.network.graphs import reachable
from stream_app.planner.instants import to_instant
from stream_app.planner.networks.memory import NetworkState, Outage
from stream_app.planner.networks.outages import periods_touched, sources_stopped
from stream_app.planner.networks.prepared import PreparedNetwork
from stream_app.planner.networks.rounding import noticeable
from stream_app.planner.networks.situation import Situation
from stream_app.planner.networks.words import subject


class Node(BaseModel):
    key: str = Field(description="The kind, a colon and the id. Links name this.")
    kind: Literal["outage", "item", "demand"]
    id: str
    label: str
    tier: int = Field(description="The column to draw it in: 0 for outages, and the highest for demands.")
    state: Literal["out", "short", "below_safety_stock", "fine"]


class Link(BaseModel):
    start: str
    end: str


class Impact(BaseModel):
    """Its items are the affected ones: those that an outage hits, and all that are made from them."""

    nodes: list[Node] = Field(description="By tier, and the worst first within each.")
    links: list[Link]
    nodes_left_out: int


def reached(prepared: PreparedNetwork, outage: Outage) -> Mask:
    """By item: whether the outage hits it, or something that it is made from."""
    network = prepared.structure
    is_hit = np.zeros(len(network.items.stock), bool)
    is_hit[network.sources.item[sources_stopped(prepared, outage)]] = True
    return reachable((network.yields @ network.sources.inputs).T, is_hit)


def impact(
    state: NetworkState, now: datetime | None = None, *, outage_id: str | None = None, at_most: int = 80
) -> Impact:
    """Of one outage, or else of all, less those that had no effect left at `now`. The ways to shortages come first."""
    situation = Situation.of(state)
    prepared, balances, network = situation.prepared, situation.balances, situation.prepared.network
    ahead = slice(0 if now is None else prepared.periods.holding(to_instant(now)), None)
    is_short = ever(situation.unmet[:, ahead])
    is_low = ever(noticeable(balances.shortfall, balances.outflow)[:, ahead])
    demanded, made_from = balances.network.demands.item, balances.network.yields @ balances.network.sources.inputs
    is_missed = np.bincount(demanded[is_short], minlength=len(is_low)) > 0

    outages, is_reached = [], np.zeros(len(is_low), bool)
    for outage in situation.disruption.outages:
        if outage_id in (None, outage.outage_id):
            items = reached(prepared, outage)
            if (
                outage_id
                or periods_touched(prepared, outage).stop > ahead.start
                or (items & (is_low | is_missed)).any()
            ):
                outages.append(outage)
                is_reached |= items
    runs_out = ever(noticeable(balances.stock, balances.outflow)[:, ahead] == 0)
    feeds_a_shortage = reachable(made_from, is_missed) & runs_out
    _, tiers = np.unique(np.where(is_reached, balances.network.bill.tiers, -1), return_inverse=True)
    tiers += int(is_reached.all())

    nodes = [_node("outage", outage.outage_id, subject(outage), 0, "out") for outage in outages]
    links = [
        (f"outage:{outage.outage_id}", f"item:{network.sources[source].item}")
        for outage in outages
        for source in sources_stopped(prepared, outage)
    ]
    for row in np.flatnonzero(is_reached).tolist():
        state_of_item = "short" if feeds_a_shortage[row] else "below_safety_stock" if is_low[row] else "fine"
        nodes.append(_node("item", network.items[row].id, network.items[row].id, tiers[row], state_of_item))
    uses = made_from.tocoo()
    for made, taken in np.column_stack([uses.row, uses.col])[is_reached[uses.col]].tolist():
        links.append((f"item:{network.items[taken].id}", f"item:{network.items[made].id}"))
    for row in np.flatnonzero(is_reached[demanded]).tolist():
        demand, last = network.demands[row], tiers.max() + 1
        nodes.append(
            _node("demand", demand.id, demand.customer or demand.id, last, "short" if is_short[row] else "fine")
        )
        links.append((f"item:{demand.item}", f"demand:{demand.id}"))

    kept = _worst(nodes, links, at_most)
    keys = {node.key for node in kept}
    shown = [Link(start=start, end=end) for start, end in dict.fromkeys(links) if start in keys and end in keys]
    return Impact(nodes=kept, links=shown, nodes_left_out=len(nodes) - len(kept))


def _node(kind: str, name: str, label: str, tier: int, state: str) -> Node:
    fields = {"key": f"{kind}:{name}", "kind": kind, "id": name, "label": label, "tier": int(tier), "state": state}
    return Node.model_validate(fields)


def _worst(nodes: list[Node], links: list[tuple[str, str]], at_most: int) -> list[Node]:
    """Takes the worst nodes, customers first, each with a way back to an outage, so that none hangs in the air."""
    severity = {"out": 0, "short": 1, "below_safety_stock": 2, "fine": 3}
    rank = {node.key: (severity[node.state], node.tier) for node in nodes}
    comes_from = {end: start for start, end in sorted(links, key=lambda link: rank[link[0]], reverse=True)}
    kept: set[str] = set()
    for node in sorted(nodes, key=lambda node: (severity[node.state], -node.tier)):
        way, key = set(), node.key
        while key not in kept and key not in way:
            way.add(key)
            key = comes_from.get(key, key)
        if len(kept) + len(way) <= at_most:
            kept |= way
    return sorted((node for node in nodes if node.key in kept), key=lambda node: (node.tier, severity[node.state]))
