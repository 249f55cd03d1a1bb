"""Child processes that end with the block that started them."""

import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import TracebackType
from typing import Self

from stream_app.errors import ReplanError

LOOPBACK = "127.0.0.1"
_STOP_SECONDS = 10


def free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as listener:
        return int(listener.getsockname()[1])


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


class Child:
    def __init__(self, name: str, command: Sequence[str], environment: Mapping[str, str] | None = None) -> None:
        self.name = name
        self._output = tempfile.NamedTemporaryFile("ab", prefix="replan-", suffix=".log")  # noqa: SIM115
        # A session of its own keeps Ctrl-C from it, so that the parent can stop its children in order.
        self.process = subprocess.Popen(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        try:
            self.process.terminate()
            self.process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            pass
        finally:
            self.process.kill()
            self.process.wait()
            self._output.close()

    @property
    def output(self) -> str:
        return Path(self._output.name).read_text(errors="replace")

    def check_running(self) -> None:
        if self.process.poll() is not None:
            last_line = self.output.strip().rpartition("\n")[2]
            raise ReplanError(f"{self.name} ended with status {self.process.returncode}: {last_line}")

    def wait_until(self, condition: Callable[[], object], what: str, seconds: float = 60) -> None:
        deadline = time.monotonic() + seconds
        while not condition():
            self.check_running()
            if time.monotonic() > deadline:
                raise ReplanError(f"{self.name} did not {what} within {seconds:.0f} seconds.")
            time.sleep(0.02)

    def wait_for_port(self, port: int) -> None:
        self.wait_until(lambda: is_listening(port), f"listen on port {port}")
