"""Runs what-ifs in another process. On a thread, a slow one would hold the interpreter lock against the stream."""

import asyncio
import multiprocessing
import os
import signal
import threading
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from stream_app.errors import Unavailable
from stream_app.planner.chains.history import ChainState
from stream_app.planner.chains.what_if import what_if

_WAITING_AT_MOST = 8


class WhatIfPool:
    def __init__(self) -> None:
        self._executor: ProcessPoolExecutor | None = None
        self._waiting = 0

    @property
    def is_full(self) -> bool:
        return self._waiting >= _WAITING_AT_MOST

    async def run(self, state: ChainState, outage: dict[str, Any]) -> bytes:
        """The result as JSON."""
        if self._executor is None:
            self._executor = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _prepare_process)
        self._waiting += 1
        try:
            return await asyncio.wrap_future(self._executor.submit(_what_if_json, state, outage))
        except BrokenProcessPool:
            self._executor = None
            raise Unavailable("The process that plans what-ifs has ended. Try again.") from None
        finally:
            self._waiting -= 1

    def close(self) -> None:
        """Ends a what-if that is under way too, which the executor itself would wait for."""
        for process in multiprocessing.active_children():
            process.terminate()


def _what_if_json(state: ChainState, outage: dict[str, Any]) -> bytes:
    return what_if(state, outage).model_dump_json().encode()


def _prepare_process() -> None:
    os.nice(5)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(0)
