"""Two Redis servers behind one address, as a managed service has them."""

import socket
import threading
from contextlib import ExitStack, suppress

from stream_app.adapters.processes import LOOPBACK
from tests.support.servers import RedisServer
from tests.support.service import wait_for


class RedisPair(ExitStack):
    """Stands in for a `RedisServer`. New connections reach the primary; open ones stay where they are."""

    def __init__(self, folder):
        super().__init__()
        self._primary, self._standby = (self._start(folder / name) for name in ("first", "second"))
        self._listener = self.enter_context(socket.create_server((LOOPBACK, 0), backlog=256))
        self.url = f"redis://{LOOPBACK}:{self._listener.getsockname()[1]}/0"
        threading.Thread(target=self._accept, daemon=True).start()

    def __getattr__(self, name):
        return getattr(self._primary, name)

    def fail_over(self, *, lagging=lambda: None):
        """`lagging` runs after replication has stopped, so what it causes is lost in the failover."""
        old, new = self._primary, self._standby
        new.client.replicaof(LOOPBACK, old.port)
        wait_for(lambda: new.client.info("replication")["master_link_status"] == "up", "the replica")
        new.client.replicaof("NO", "ONE")
        lagging()
        self._primary, self._standby = new, old
        old.client.replicaof(LOOPBACK, new.port)

    def _start(self, folder):
        folder.mkdir()
        return self.enter_context(RedisServer(folder, "--repl-diskless-sync-delay", 0))

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._relay, args=[self._listener.accept()[0]], daemon=True).start()

    def _relay(self, client):
        with suppress(OSError), client, socket.create_connection((LOOPBACK, self._primary.port)) as server:
            threading.Thread(target=_copy, args=[server, client], daemon=True).start()
            _copy(client, server)


def _copy(source, target):
    with suppress(OSError):
        target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while data := source.recv(2**16):
            target.sendall(data)
    with suppress(OSError):
        target.shutdown(socket.SHUT_RDWR)
