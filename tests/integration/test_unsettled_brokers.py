"""Starting against a broker that is new, silent or absent."""

import socket
import threading

import pytest

from stream_app.adapters.kafka.reader import TopicReader
from stream_app.adapters.processes import LOOPBACK, free_port
from stream_app.errors import Unavailable
from stream_app.settings import Settings
from tests.support.chains import fleet
from tests.support.service import Service


@pytest.mark.slow
def test_the_first_export_on_a_new_broker_waits_for_its_coordinator(spare_kafka, redis_server):
    with Service(spare_kafka.address, redis_server) as service:
        service.send(*fleet(2))
        export = service.replan("export")
    assert (export.returncode, export.stderr, len(export.stdout.splitlines())) == (0, "", 2)


def test_bootstrap_servers_that_hang_or_are_down_are_passed_over(any_service):
    service = any_service
    with socket.create_server((LOOPBACK, 0)) as silent:
        servers = f"{LOOPBACK}:{silent.getsockname()[1]},{LOOPBACK}:{free_port()},{service.kafka}"
        worker = service.start_worker(kafka=servers).ready()
        assert [service.replan("export", kafka=servers).returncode for _ in range(3)] == [0] * 3
        assert "WARNING" not in worker.output


def test_a_failed_connection_leaves_no_client_thread_behind():
    def client_threads():
        return {thread for thread in threading.enumerate() if thread.name.startswith("kafka-io")}

    before = client_threads()
    with pytest.raises(Unavailable, match="Connection refused"):
        TopicReader(Settings(kafka=f"{LOOPBACK}:{free_port()}"), "topic")
    assert client_threads() <= before
