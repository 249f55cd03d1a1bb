"""Kafka loses the end of a log, as after an unclean election, and gives its offsets to other records."""

import signal

import pytest

from tests.support.chains import chain_event, outage, paper_chain
from tests.support.service import Service, wait_for


@pytest.mark.slow
def test_the_stop_for_lost_events_holds_after_their_offsets_are_used_again(own_kafka, redis_server, tmp_path_factory):
    with Service(own_kafka.address, redis_server, partitions=1) as service:

        def send(*numbers):
            for number in numbers:
                service.send(outage(f"e-{number}", 0.01, 3))

        worker = service.start_worker()
        service.send(chain_event(paper_chain()))
        send(1, 2)
        segment = next(tmp_path_factory.getbasetemp().glob(f"*kafka*/data/{service.topics.events}-0/*.log"))
        length = segment.stat().st_size
        send(3, 4, 5)
        service.matches_replay()
        wait_for(lambda: service.committed_records() == 6, "the commit")

        worker.send_signal(signal.SIGSTOP)  # So that it never sees the log shorter than it was.
        own_kafka.kill()
        try:
            with segment.open("r+b") as file:
                file.truncate(length)
        finally:
            own_kafka.start()
        send(6, 7, 8, 9, 10)
        worker.send_signal(signal.SIGCONT)

        assert worker.process.wait(90) == 2
        restarted = service.start_worker()
        assert restarted.process.wait(90) == 2
        for output in (worker.output, restarted.output):
            assert "offset 5, but now has another record there: Kafka has lost events" in output
        refusal = service.replan("rebuild")
        assert (refusal.returncode, "Kafka has lost events" in refusal.stderr) == (2, True)
        assert len(service.plans.drain()) == 5
