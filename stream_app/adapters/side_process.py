"""A process for work that, on a thread, would hold the interpreter lock against the stream."""

import asyncio
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from stream_app.errors import Unavailable

T = TypeVar("T")


class SideProcess:
    """Runs one call at a time. It starts when first needed, keeps its caches between calls, and ends with us."""

    def __init__(self) -> None:
        self._running: tuple[BaseProcess, Connection] | None = None

    async def run(self, function: Callable[..., T], *arguments: object) -> T:
        """Raises what `function` raises, or `Unavailable` if the process dies. Cancelling ends the process."""
        process, pipe = self._running = self._running or _start()
        try:
            result, error = await asyncio.to_thread(_ask, pipe, (function, arguments))
        except (EOFError, OSError):
            self.close()
            raise Unavailable(
                f"The process that plans slow events ended with status {process.exitcode}. It may lack memory."
            ) from None
        except BaseException:
            self.close()
            raise
        if error is not None:
            raise error
        return result  # type: ignore[no-any-return]

    def close(self) -> None:
        running, self._running = self._running, None
        if running is not None:
            running[0].kill()
            running[0].join()


def _start() -> tuple[BaseProcess, Connection]:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=[theirs])
    process.daemon = True
    process.start()
    theirs.close()
    return process, ours


def _ask(pipe: Connection, call: object) -> Any:
    pipe.send(call)
    return pipe.recv()


def _serve(pipe: Connection) -> None:
    os.nice(5)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    while True:
        try:
            function, arguments = pipe.recv()
        except EOFError:
            return
        try:
            pipe.send((function(*arguments), None))
        except Exception as error:
            pipe.send((None, error))


def _exit_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(0)
