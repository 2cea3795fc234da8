"""Heavy pages wait their turn, so that however many are asked for, the light ones are still answered."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, nullcontext, suppress

from fastapi import Depends, HTTPException, Request

from gridsettle.paths import FINANCE, STATEMENTS

MOST_WAITING = 100
# After a burst, each asker's heavy requests are let in at this rate. One too far ahead is refused.
BURST, EACH_SECOND, LONGEST_DELAY_SECONDS = 60, 10, 3


class Queue:
    """One request at a time, in order of arrival. One that waits holds no thread."""

    def __init__(self) -> None:
        self._lock, self.length = asyncio.Lock(), 0
        self._due: dict[str, float] = {}

    async def _pace(self, asker: str) -> None:
        now = time.monotonic()
        due = max(self._due.get(asker, 0), now - BURST / EACH_SECOND) + 1 / EACH_SECOND
        if due - now > LONGEST_DELAY_SECONDS:
            wait = {"Retry-After": str(LONGEST_DELAY_SECONDS)}
            raise HTTPException(429, "You have asked for too much at once. Try again soon.", wait)
        self._due[asker] = due
        if due > now:
            await asyncio.sleep(due - now)

    @asynccontextmanager
    async def turn(self, request: Request) -> AsyncIterator[None]:
        user = request.state.user
        await self._pace(user.name if user else "")
        if self.length > MOST_WAITING:
            raise HTTPException(503, "The console has too much work waiting. Try again soon.")
        self.length += 1
        try:
            async with self._lock:
                if await request.is_disconnected():
                    raise HTTPException(408, "No one is waiting for this page any more.")
                yield
        finally:
            self.length -= 1


async def _take_turn(request: Request) -> AsyncIterator[None]:
    async with request.app.state.queue.turn(request):
        yield


async def _take_turn_if_removed(request: Request, name: str) -> AsyncIterator[None]:
    """A statement or other paper is heavy only if its copy has to be made again."""
    state, is_removed = request.app.state, False
    if name.startswith((f"{STATEMENTS}/", f"{FINANCE}/")) and ".." not in name:
        with suppress(OSError):
            is_removed = not (state.root / name).is_file()
    async with state.queue.turn(request) if is_removed else nullcontext():
        yield


# A route's `dependencies`. The turn ends before the answer is sent, so a slow reader holds no one up.
HEAVY = [Depends(_take_turn, scope="function")]
HEAVY_IF_REMOVED = [Depends(_take_turn_if_removed, scope="function")]
