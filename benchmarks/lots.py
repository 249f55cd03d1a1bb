"""Plans in lots: what they cost beside the optimum, and what they take.

`python -m benchmarks.lots [FILE ...]` needs no server. A file has set-ups on one line. Times are CPU time.
"""

import json
import random
import statistics
import sys
import time
from contextlib import suppress
from typing import Any

import highspy
import numpy as np

from benchmarks.report import show
from stream_app import load_chain
from stream_app.messages.network import parse_network
from stream_app.planner.networks.prepared import PreparedNetwork
from tests.support.network_auditor import Auditor
from tests.support.networks import (
    Planner,
    bakery,
    lot_sizing_problem,
    on_day,
    outage_series,
    realistic_network,
    small_network,
    with_setups,
)
from tests.support.servers import ROOT

_SHAPES = ((6, 15), (12, 15), (24, 15), (6, 30), (12, 30))
_LOADS = (0.8, 0.9)
_NODES_FOR_THE_OPTIMUM = 2_000
_SEEDS = 100


def measure(_: object = None, networks: list[dict[str, Any]] | None = None) -> dict[str, float]:
    Planner(bakery())  # The first plan of a process pays for imports.
    if networks:
        return _on_one_line(networks)
    generated = [lot_sizing_problem(*shape, seed, load) for shape in _SHAPES for seed, load in enumerate(_LOADS)]
    return _on_one_line(generated) | _of_several_tiers() | _bakery() | _large() | _ten_times_the_size()


def _on_one_line(networks: list[dict[str, Any]]) -> dict[str, float]:
    above, ours, theirs = [], [], []
    for network in networks:
        plan, seconds = _timed(lambda network=network: Planner(network).plan)
        at_the_root, root_seconds = _textbook(network, nodes=1)
        if at_the_root == np.inf:
            print(f"{network['chain_id']}: left out, as the textbook model finds no plan that meets all demand")
            continue
        best, _ = _textbook(network, _NODES_FOR_THE_OPTIMUM)
        above.append(100 * (plan["costs"]["total"] / best - 1))
        ours.append(seconds), theirs.append(root_seconds)
        print(
            f"{network['chain_id']}: {plan['costs']['total']:,.0f} in {seconds:.2f} s, {above[-1]:.2f}% above the best "
            f"known. The root node takes {root_seconds:.2f} s, {root_seconds / seconds:.1f} times as long",
            flush=True,
        )
    show("On average above the best known", statistics.mean(above), "%")
    return {"setups_percent_above_best": max(above), "setups_vs_root_node": sum(theirs) / sum(ours)}


def _textbook(network: dict[str, Any], nodes: int) -> tuple[float, float]:
    """The cost and the time of the usual mixed-integer model, with a quantity, a stock and a set-up for each period."""
    prepared = PreparedNetwork(parse_network(network))
    structure, [hours] = prepared.structure, prepared.calendar_limits.hours
    sources, wanted = structure.sources, structure.serves @ structure.demands.wanted
    solver = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "mip_max_nodes": nodes}.items():
        solver.setOptionValue(name, value)
    load = [0] * structure.periods
    for source, item in enumerate(sources.item):
        before, per_unit, setup_hours = 0, sources.hours[[source]].sum(), sources.setup_hours[source]
        for period in range(structure.periods):
            made, stock = solver.addVariable(), solver.addVariable(obj=structure.items.holding_cost[item])
            is_set_up = solver.addBinary(obj=sources.order_cost[source])
            solver.addConstr(before + made - stock == wanted[item, period])
            most = min(wanted[item, period:].sum(), (hours[period] - setup_hours) / per_unit)
            solver.addConstr(made <= most * is_set_up)
            load[period], before = load[period] + per_unit * made + setup_hours * is_set_up, stock
    for used, most in zip(load, hours, strict=True):
        solver.addConstr(used <= most)
    _, seconds = _timed(solver.run)
    return solver.getObjectiveValue(), seconds


def _of_several_tiers() -> dict[str, float]:
    """With loops and scarce inputs. What lots leave over at the horizon's end is not counted against a plan."""
    above = []
    for seed in range(_SEEDS):
        rng = random.Random(seed)
        network = small_network(rng, lots=True)
        network = with_setups(network, rng) if seed % 2 else network
        # The exact model does not put customers before safety stock.
        network["items"] = [item | {"safety_stock": 0} for item in network["items"]]
        plan, auditor = Planner(network).plan, Auditor(network)
        with suppress(AssertionError):  # The exact solve has failed.
            best = auditor.optimum(plan)
            above.append(100 * max((auditor.audit(plan) - auditor.left_over) / max(best, 1e-9) - 1, 0))
    print(f"Several tiers: of {len(above)} plans, the five worst are above by", np.sort(above)[-5:].round(2), "%")
    return {"tiers_percent_above_optimum": max(above)}


def _bakery() -> dict[str, float]:
    """Its two products have minimums that do not fit the oven on one day."""
    network = json.loads((ROOT / "tests/fixtures/lots/bakery-lots.json").read_text())
    planner, first = _timed(lambda: Planner(network))
    plan, replan = _timed(lambda: planner.send(supplier="north-mill", started_at=on_day(7), ends_at=on_day(35)))
    gap = 100 * (plan["costs"]["total"] / plan["lower_bound"] - 1)
    print(f"The bakery in lots: {first:.2f} s at first, and {replan:.2f} s for an outage. Gap {gap:.2f}%", flush=True)
    return {"bakery_percent_above_bound": gap}


def _large() -> dict[str, float]:
    with_lots = realistic_network(500, lots=True)
    without = with_lots | {"sources": [one | {"minimum_order": 0, "order_multiple": 0} for one in with_lots["sources"]]}
    times, gaps = [], []
    for network in (without, with_lots):
        planner = Planner(network)
        plans, seconds = zip(*(_timed(lambda e=e, p=planner: p.send(**e)) for e in outage_series(network)), strict=True)
        gaps = [100 * (plan["costs"]["total"] / plan["lower_bound"] - 1) for plan in plans]
        times.append(seconds)
        print(f"500 items: a replan takes {statistics.median(seconds):.2f} s, and at most {max(seconds):.2f} s")
    print(f"With lots, plans are {min(gaps):.2f}% to {max(gaps):.2f}% above their bound")
    ratio = statistics.median(times[1]) / statistics.median(times[0])
    return {"lots_percent_above_bound": max(gaps), "replan_with_lots_vs_without": ratio}


def _ten_times_the_size() -> dict[str, float]:
    ratios = []
    for what, small, large in (
        ("items with lots", realistic_network(200, lots=True), realistic_network(2_000, lots=True)),
        ("periods with lots", *(realistic_network(100, periods=count, lots=True) for count in (30, 300))),
        ("items with set-ups", lot_sizing_problem(24, 15), lot_sizing_problem(240, 15)),
        ("periods with set-ups", lot_sizing_problem(12, 15), lot_sizing_problem(12, 150)),
    ):
        (_, short), (plan, long) = (_timed(lambda one=one: Planner(one).plan) for one in (small, large))
        ratios.append(long / short)
        gap = 100 * (plan["costs"]["total"] / plan["lower_bound"] - 1)
        print(
            f"Ten times the {what}: {short:.2f} s and {long:.2f} s, {ratios[-1]:.1f} times. Gap {gap:.2f}%", flush=True
        )
    return {"lots_ten_times_the_size": max(ratios)}


def _timed(work: Any) -> tuple[Any, float]:
    started = time.process_time()
    return work(), time.process_time() - started


if __name__ == "__main__":
    ratios = measure(None, [load_chain(path).model_dump(mode="json", exclude_defaults=True) for path in sys.argv[1:]])
    print(json.dumps({name: round(float(ratio), 2) for name, ratio in ratios.items()}))
