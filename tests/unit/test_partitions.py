"""Forwarding and checkpoints, on a log that is a list for each partition."""

import json
import random
from types import SimpleNamespace

import pytest

from stream_app.delivery.checkpoint import Checkpoint
from stream_app.delivery.layout import Layout
from stream_app.delivery.marks import published_note, published_until
from stream_app.delivery.outbox import Addresser
from stream_app.delivery.records import Route, read_record
from stream_app.planner.ledger import attempt
from tests.support.chains import as_bytes, chain_event, dated, fleet, outage, paper_chain, supplier_outage
from tests.support.offline import Replay

LAYOUT = Layout("log", 3, 3)


class Cluster:
    """Each step plans for one chain at most, and loads its partition from the stored fields, as a new worker would."""

    def __init__(self):
        self.logs = [[] for _ in range(4)]
        self.stored = [{} for _ in self.logs]
        self.plans = {}

    def append(self, partition, event, headers=(), timestamp=0):
        log = self.logs[partition]
        log.append(
            SimpleNamespace(
                partition=partition, offset=len(log), timestamp=timestamp, value=as_bytes(event), headers=headers
            )
        )

    def step(self, number):
        checkpoint = Checkpoint.from_fields(number, LAYOUT, self.stored[number])
        partition = checkpoint.partition
        if partition.next_offset == len(self.logs[number]):
            return False
        incoming = read_record(self.logs[number][partition.next_offset], LAYOUT)
        checkpoint.add_chains(partition.chains_to_load([incoming]), self.stored[number])
        effects = [] if partition.agenda else partition.accept(incoming)
        if job := partition.next_job(incoming):
            effects.append(partition.finish(job, attempt(job.state, job.event)))
        for effect in effects:
            checkpoint.note(effect)
            for message in Addresser("supply", LAYOUT).messages(effect):
                if message.topic == "supply.disruptions":
                    self.append(message.partition, message.value, message.headers)
                elif message.topic == "supply.recovery-plans":
                    self.plans.setdefault(message.key.decode(), {})[message.value] = None
        partition.next_offset += not partition.agenda
        self.stored[number] |= checkpoint.unstored_fields()
        return True

    def run(self, rng):
        while any(self.step(number) for number in rng.sample(range(4), 4)):
            pass
        return {chain_id: list(plans) for chain_id, plans in self.plans.items()}


@pytest.mark.parametrize("seed", range(20))
def test_chains_sent_before_supplier_events_get_them_all_and_reading_again_changes_nothing(seed):
    rng, cluster = random.Random(seed), Cluster()
    chains = fleet(6)
    events = [supplier_outage(f"e-{number}", 10, 12 + number, outage_id="o") for number in range(4)]
    for chain in chains:
        cluster.append(rng.randrange(4), chain, timestamp=1)
    for event in events:
        cluster.append(seed % 4, event, timestamp=2)
    expected = Replay(*chains, *events).published
    assert cluster.run(rng) == expected

    cluster.append(rng.randrange(4), chain_event(paper_chain("later")), timestamp=3)
    for _ in range(2):
        assert cluster.run(rng) == expected
        cluster.stored[rng.randrange(4)] = {}


@pytest.mark.parametrize(
    ("first_reported", "second_reported", "wins"),
    [(None, None, "second"), (5, 5, "second"), (5, None, "second"), (None, 5, "second"), (6, 5, "first")],
)
@pytest.mark.parametrize("seed", range(6))
def test_revisions_on_different_partitions_end_as_in_the_order_of_sending(seed, first_reported, second_reported, wins):
    rng, cluster, home = random.Random(seed), Cluster(), LAYOUT.home("paper")
    cluster.append(home, chain_event(paper_chain()))
    cluster.run(rng)
    events = [
        supplier_outage("first", 10, 40, reported=first_reported, outage_id="o"),
        dated("second", 10, 20, second_reported, outage_id="o"),
    ]
    for timestamp, (partition, event) in enumerate(zip(rng.sample(range(4), 2), events, strict=True)):
        cluster.append(partition, event, timestamp=timestamp)
    last = json.loads(cluster.run(rng)["paper"][-1])
    assert last["event_id"] == wins == Replay.of_paper_chain(*events).plans()[-1]["event_id"]


def test_within_a_partition_the_order_of_the_log_counts_whatever_the_clocks_say():
    cluster = Cluster()
    for timestamp, event in [
        (0, chain_event(paper_chain())),
        (9, dated("a", 0, 30)),
        (1, dated("b", 0, 20, outage_id="a")),
    ]:
        cluster.append(3, event, timestamp=timestamp)
    assert json.loads(cluster.run(random.Random(0))["paper"][-1])["event_id"] == "b"


def test_a_record_that_is_forwarded_twice_counts_once_even_if_it_was_rejected_the_first_time():
    cluster, home = Cluster(), LAYOUT.home("paper")
    cluster.append(3, outage())
    cluster.run(random.Random(0))
    cluster.append(home, chain_event(paper_chain()))
    cluster.stored[3] = {}
    assert cluster.run(random.Random(0)) == {}
    assert len(cluster.logs[home]) == 3


@pytest.mark.parametrize(
    "header",
    [Route("another log", 3).header(), Route("log", 0).header(), ("replan-route", b"\xff["), ("replan-route", None)],
)
def test_a_route_header_from_elsewhere_is_ignored(header):
    cluster = Cluster()
    cluster.append(LAYOUT.home("paper"), chain_event(paper_chain()))
    cluster.append(3, supplier_outage("a", 0, 3), [header])
    assert len(cluster.run(random.Random(0))["paper"]) == 1


def test_chains_above_the_memory_budget_are_dropped_and_asked_for_again():
    cluster, home = Cluster(), LAYOUT.home("paper")
    cluster.append(home, chain_event(paper_chain()))
    cluster.append(home, dated("a", 0, 3))
    cluster.run(random.Random(0))
    checkpoint = Checkpoint.from_fields(home, LAYOUT, cluster.stored[home])
    checkpoint.add_chains(["paper"], cluster.stored[home])
    checkpoint.shed_chains_above(10**6)
    assert checkpoint.partition.ledger.states.keys() == {"paper"}
    checkpoint.shed_chains_above(100)
    assert checkpoint.partition.ledger.states == {}
    assert checkpoint.partition.chains_to_load([read_record(cluster.logs[home][1], LAYOUT)]) == ["paper"]


def test_only_this_logs_own_note_says_that_plans_were_published():
    assert published_until(LAYOUT, published_note(LAYOUT, 42)) == 42
    assert [published_until(LAYOUT, note) for note in (None, "", "42", published_note(Layout("other", 3, 3), 42))] == [
        0
    ] * 4
