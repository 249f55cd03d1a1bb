"""Chains and events for tests, as plain data."""

import json
import math
from datetime import UTC, datetime, timedelta
from importlib.resources import files

from tests.support.reference import Reference

START = datetime(2026, 1, 1, tzinfo=UTC)
DATA = files("stream_app") / "data"
TABLE_4 = [json.loads(line) for line in (DATA / "table4.jsonl").read_text().splitlines()]
TABLE_5 = [  # Back orders, lost sales, total. Row 8 follows Proposition 4, which the printed row does not.
    (1105.22, 0, 7892.47),
    (2503.01, 8790.60, 18167.13),
    (1871.36, 0, 8846.95),
    (715.29, 0, 7548.71),
    (2481.99, 6706.85, 16071.98),
    (2672.56, 24790.60, 34112.44),
    (2574.09, 15664.97, 25198.68),
    (2961.75, 48455.57, 58363.44),
    (2171.73, 0, 8971.95),
    (2670.71, 24623.09, 34110.28),
]


def paper_chain(chain_id="paper", **changes):
    """The paper's chain. A change to a nested part, such as `manufacturer`, is merged into it."""
    chain = {**json.loads((DATA / "paper-chain.json").read_text()), "chain_id": chain_id}
    for name, value in changes.items():
        chain[name] = {**chain[name], **value} if isinstance(value, dict) else value
    return chain


def large_chain(materials=200, retailers=500, chain_id="large"):
    return paper_chain(
        chain_id,
        materials=[
            {
                "id": f"rm-{n}",
                "supplier": f"s-{n}",
                "units_per_product": 1 + n % 3,
                "holding_cost": 2.1,
                "ordering_cost": 9,
            }
            for n in range(1, materials + 1)
        ],
        retailers=[
            {"id": f"r-{n}", "annual_demand": (89_000 + n) / retailers, "holding_cost": 1.5, "ordering_cost": 5}
            for n in range(1, retailers + 1)
        ],
    )


def random_chain(rng, **changes):
    """Costs span orders of magnitude and are sometimes zero, so that every branch of the model is reached."""

    def cost(low, high):
        return 0.0 if rng.random() < 0.08 else math.exp(rng.uniform(math.log(low), math.log(high)))

    chain = paper_chain(
        "random",
        recovery_cycles=rng.choice([1, 2, 3, 5, 5, 8]),
        materials=[
            {
                "id": f"rm-{n + 1}",
                "supplier": f"s-{n % 2 + 1}",
                "units_per_product": rng.uniform(0.2, 4),
                "holding_cost": cost(0.1, 10),
                "ordering_cost": cost(10, 300),
            }
            for n in range(rng.randint(1, 4))
        ],
        retailers=[
            {
                "id": f"r-{n + 1}",
                "annual_demand": rng.uniform(5_000, 40_000),
                "holding_cost": rng.uniform(0.3, 8),
                "ordering_cost": cost(10, 100),
            }
            for n in range(rng.randint(1, 5))
        ],
        retail={"back_order_cost": cost(0.5, 3000), "lost_sale_cost": cost(0.05, 50)},
    )
    chain["manufacturer"] = {
        "production_rate": sum(retailer["annual_demand"] for retailer in chain["retailers"]) / rng.uniform(0.3, 0.98),
        "setup_time_years": 0.0,
        "setup_cost": rng.uniform(50, 500),
        "holding_cost": cost(0.1, 10),
        "back_order_cost": cost(0.5, 3000),
        "lost_sale_cost": cost(0.05, 50),
    }
    chain["manufacturer"]["setup_time_years"] = Reference(chain).idle * rng.choice([0, 0.05, 0.5, 0.95])
    return {**chain, **changes}


def chain_event(chain, event_id=None):
    chain_id = chain["chain_id"]
    return {"type": "chain", "event_id": event_id or f"chain-{chain_id}", "chain_id": chain_id, "chain": chain}


def network_event(network, event_id=None):
    chain_id = network["chain_id"]
    return {"type": "network", "event_id": event_id or f"network-{chain_id}", "chain_id": chain_id, "network": network}


def outage(event_id="e-1", years=0.01, after=None, chain_id="paper", material="rm-1", **fields):
    """An event in the paper's form."""
    event = {"event_id": event_id, "chain_id": chain_id, "material": material, "duration_years": years, **fields}
    return event if after is None else {**event, "cycles_since_previous": after}


def day(number):
    return (START + timedelta(days=number)).isoformat()


def dated(event_id, start, end=None, reported=None, chain_id="paper", material="rm-1", **fields):
    """A dated event, with times in days from the start of the paper's schedule."""
    event = {"event_id": event_id, "chain_id": chain_id, "material": material, "started_at": day(start), **fields}
    times = {"ends_at": end, "reported_at": reported}
    event |= {name: day(number) for name, number in times.items() if number is not None}
    return {name: value for name, value in event.items() if value is not None}


def supplier_outage(event_id, start, end=None, supplier="s-1", **fields):
    return dated(event_id, start, end, chain_id=None, material=None, supplier=supplier, **fields)


def as_bytes(event):
    return event if isinstance(event, bytes) else json.dumps(event).encode()


def fleet(count, **changes):
    """Events for `count` chains like the paper's."""
    return [chain_event(paper_chain(f"chain-{number}", **changes)) for number in range(count)]


def outage_stream(rng, chains, count, first=0):
    """Events in the paper's form for a fleet. Most carry over, so one that is lost or doubled changes later plans."""
    return [
        outage(f"e-{number}", rng.uniform(0.001, 0.02), rng.randint(2, 7), f"chain-{rng.randrange(chains)}")
        for number in range(first, first + count)
    ]
