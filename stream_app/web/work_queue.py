"""Runs heavy work in other processes. On a thread, it would hold the interpreter lock against the stream."""

import asyncio
from collections.abc import Callable
from typing import TypeVar

from fastapi import HTTPException

from stream_app.adapters.side_process import SideProcess
from stream_app.errors import Unavailable

T = TypeVar("T")


class WorkQueue:
    """Requests that take turns in one side process."""

    def __init__(self, work: str, waiting_at_most: int) -> None:
        """`work` names the requests in error messages, in the plural."""
        self._work = work
        self._places = waiting_at_most
        self._process = SideProcess()
        self._turn = asyncio.Lock()

    async def run(self, function: Callable[..., T], *arguments: object) -> T:
        if not self._places:
            raise HTTPException(429, f"Too many {self._work} are waiting.", {"Retry-After": "1"})
        self._places -= 1
        try:
            async with self._turn:
                return await self._process.run(function, *arguments)
        except Unavailable:
            raise Unavailable(f"The process for {self._work} has ended. It may lack memory. Try again.") from None
        finally:
            self._places += 1

    def close(self) -> None:
        """Ends the work that is under way too."""
        self._process.close()
