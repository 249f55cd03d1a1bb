"""Where a job is planned: on the event loop if that is quick, and else in a process of its own.

Planning is pure, so an attempt that takes too long can be broken off at any point and made again elsewhere. A timer
does that. Nobody has to predict which events are slow, and a quick one pays for neither a clock nor a hand-over.
"""

import asyncio
import os
import signal
import time
import traceback
from types import FrameType

from stream_app.adapters.side_process import SideProcess
from stream_app.delivery.partition import Job
from stream_app.planner.decide import is_slow
from stream_app.planner.ledger import Result, attempt

_PATIENCE_SECONDS = 0.05
"""Of processor time, so that a busy machine does not make every event slow."""
_PROCESSES = min(4, max(2, os.cpu_count() or 1))


class TooSlow(BaseException):
    """Not an `Exception`, so that the planner does not take it for a bug of its own."""


class Planners:
    """Must be made and used on the main thread, which alone gets signals."""

    def __init__(self) -> None:
        self._current: Job | None = None
        self._watched: tuple[Job | None, float] = (None, 0.0)
        self._processes: dict[SideProcess, str | None] = {SideProcess(): "" for _ in range(_PROCESSES)}
        """Each with the chain that it planned last, or None while it is busy."""
        self._vacancies = asyncio.Semaphore(_PROCESSES)
        signal.signal(signal.SIGVTALRM, self._tick)
        signal.setitimer(signal.ITIMER_VIRTUAL, _PATIENCE_SECONDS / 2, _PATIENCE_SECONDS / 2)

    def at_once(self, job: Job) -> Result:
        """Raises `TooSlow` after about a tenth of a second at the most."""
        if is_slow(job.state, job.event):
            raise TooSlow
        try:
            self._current = job
            return attempt(job.state, job.event)
        finally:
            self._current = None

    async def aside(self, job: Job) -> Result:
        async with self._vacancies:
            idle = {process: last for process, last in self._processes.items() if last is not None}
            # The one that planned this chain last still has it in its caches.
            process = max(idle, key=lambda candidate: idle[candidate] == job.chain_id)
            self._processes[process] = None
            try:
                return await process.run(attempt, job.state, job.event)
            finally:
                self._processes[process] = job.chain_id

    def close(self) -> None:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        for process in self._processes:
            process.close()

    def _tick(self, number: int, frame: FrameType | None) -> None:
        job, since = self._watched
        if job is None or job is not self._current:
            self._watched = (self._current, time.thread_time())
        elif time.thread_time() - since > _PATIENCE_SECONDS and not _is_importing(frame):
            self._current = None
            raise TooSlow


def _is_importing(frame: FrameType | None) -> bool:
    """A module whose import was broken off may not load a second time."""
    return any("importlib" in caller.f_code.co_filename for caller, _ in traceback.walk_stack(frame))
