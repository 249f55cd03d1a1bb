"""Finds the bootstrap servers that answer.

Both client libraries try one server at a time, and spend their whole timeout on a broker that hangs. kafka-python also
leaves a thread and its sockets behind each time that it finds none.
"""

import queue
import socket
import ssl
import struct
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress

from stream_app.settings import split_address

_API_VERSIONS_REQUEST = struct.pack(">ihhih", 10, 18, 0, 0, 0)
"""Length, API key, version, correlation id and an empty client id. A broker answers this one before any login."""
_STRAGGLER_SECONDS = 0.05


def answering_servers(servers: Sequence[str], tls: ssl.SSLContext | None, seconds: float) -> list[str]:
    """The first server to answer, and those close behind it. Raises the first `OSError` if none does."""
    deadline = time.monotonic() + seconds
    outcomes: queue.SimpleQueue[str | OSError] = queue.SimpleQueue()
    chosen = threading.Event()

    def keep_asking(server: str) -> None:
        while True:
            try:
                _ask(server, tls, max(0.1, deadline - time.monotonic()))
            except OSError as error:
                if isinstance(error, ssl.SSLError) or time.monotonic() > deadline or chosen.wait(0.1):
                    return outcomes.put(error)
            else:
                return outcomes.put(server)

    for server in servers:
        threading.Thread(target=keep_asking, args=[server], name="kafka-bootstrap", daemon=True).start()
    answering: list[str] = []
    errors: list[OSError] = []
    with suppress(queue.Empty):
        for _ in servers:
            outcome = outcomes.get(timeout=_STRAGGLER_SECONDS if answering else seconds + 1)
            if isinstance(outcome, str):
                answering.append(outcome)
            else:
                errors.append(outcome)
    chosen.set()
    if not answering:
        raise errors[0] if errors else TimeoutError("timed out")
    return answering


def _ask(server: str, tls: ssl.SSLContext | None, seconds: float) -> None:
    host, port = split_address(server)
    with ExitStack() as stack:
        try:
            connection = stack.enter_context(socket.create_connection((host, port), seconds))
        except UnicodeError:
            raise OSError(f"{host!r} is not a host name") from None
        if tls is not None:
            connection = stack.enter_context(tls.wrap_socket(connection, server_hostname=host))
        connection.sendall(_API_VERSIONS_REQUEST)
        if not connection.recv(65_536):
            raise ConnectionError("the server closed the connection. Check REPLAN_KAFKA_SECURITY_PROTOCOL")
