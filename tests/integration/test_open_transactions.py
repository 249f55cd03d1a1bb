"""A producer's open transaction holds up its partition. Waiting is right, and everything says so."""

import confluent_kafka
import pytest

from tests.support.chains import as_bytes, fleet, outage
from tests.support.offline import replan_process
from tests.support.service import wait_for


@pytest.mark.parametrize("http", [True, pytest.param(False, marks=pytest.mark.slow)], ids=["with the API", "without"])
def test_an_open_transaction_shows_in_the_log_the_lag_and_the_export(service, http):
    worker = service.start_worker(stall_seconds=3, **({} if http else {"http": "off"})).ready()
    service.send(*fleet(1), outage("before", 0.01, 2, "chain-0"))
    service.matches_replay()
    home, inside = service.layout.home("chain-0"), outage("inside", 0.01, 2, "chain-0")
    producer = confluent_kafka.Producer({"bootstrap.servers": service.kafka, "transactional.id": service.namespace})
    producer.init_transactions(60)
    producer.begin_transaction()
    producer.produce(service.topics.events, as_bytes(inside), partition=home)
    assert producer.flush(30) == 0
    service.sent.append(inside)
    service.send(outage("behind", 0.01, 2, "chain-0"))

    export = replan_process("export", **service.variables)
    assert (export.returncode, len(export.stdout.splitlines())) == (1, 2)
    assert f"open transaction at {service.topics.events}[{home}] offset 2 holds back 2 records" in export.stderr
    worker.logs(f"open transaction holds back 2 records. Waiting for it to commit or abort. partition={home} offset=2")
    if http:
        assert worker.metric("replan_lag") == worker.metric("replan_held_back", partition=str(home)) == 2
        assert worker.status("/healthz") == 200, "a restart would not help"

    producer.commit_transaction(60)
    service.matches_replay()
    export = service.replan("export")
    assert (export.returncode, len(export.stdout.splitlines()), export.stderr) == (0, 4, "")
    if http:
        wait_for(lambda: worker.metric("replan_lag") == worker.metric("replan_held_back") == 0, "the lag to clear")
