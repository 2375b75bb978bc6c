"""Group commit: packets from all of a server's sockets share transactions."""

import asyncio
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache

from django.db import close_old_connections

from devices.ingest.store import Arrival, ingest, try_again
from devices.packets import Reply, Status

_MAX_BATCH = 500
# A transaction costs about what 30 packets do, so a short wait saves most of the work.
_GATHER_SECONDS = 0.15

_thread = ThreadPoolExecutor(1, "ingest")


class Batcher:
    def __init__(self) -> None:
        self._waiting: deque[tuple[Arrival, asyncio.Future[Reply]]] = deque()
        self._writer: asyncio.Task | None = None

    def submit(self, arrival: Arrival) -> asyncio.Future[Reply]:
        reply = asyncio.get_running_loop().create_future()
        self._waiting.append((arrival, reply))
        if self._writer is None or self._writer.done():
            self._writer = asyncio.create_task(self._write())
        return reply

    async def _write(self) -> None:
        while self._waiting:
            batch = [self._waiting.popleft() for _ in range(min(len(self._waiting), _MAX_BATCH))]
            arrivals, futures = zip(*batch, strict=True)
            stored = asyncio.get_running_loop().run_in_executor(_thread, _ingest, arrivals)
            await asyncio.wait([stored])
            for index, future in enumerate(futures):
                if future.cancelled():
                    continue
                if error := stored.exception():
                    future.set_exception(error)
                else:
                    future.set_result(stored.result()[index])
            if stored.exception() or stored.result()[0].status == Status.RETRY:
                self._turn_away_the_waiting()
            if len(self._waiting) < _MAX_BATCH:
                await asyncio.sleep(_GATHER_SECONDS)

    def _turn_away_the_waiting(self) -> None:
        """Stored ahead of those that failed, they would leave a hole that live analysis soon stops waiting for."""
        while self._waiting:
            (_, packet), future = self._waiting.popleft()
            if not future.cancelled():
                future.set_result(try_again(packet))


def _ingest(arrivals: tuple[Arrival, ...]) -> list[Reply]:
    try:
        return ingest(arrivals)
    finally:
        close_old_connections()


@lru_cache(maxsize=1)
def batcher_for(loop: asyncio.AbstractEventLoop) -> Batcher:
    return Batcher()
