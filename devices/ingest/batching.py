"""Group commit: packets from all of a server's sockets share transactions."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache

from django.db import close_old_connections

from devices.ingest.ledger import Arrival
from devices.ingest.store import ingest, try_again
from devices.packets import Reply, Status

logger = logging.getLogger(__name__)

# Is given the reply, or None if the server is at fault.
Answer = Callable[[Reply | None], None]

_MAX_BATCH = 500
# A batch costs about what 50 packets do, so a short wait saves most of the work.
_GATHER_SECONDS = 0.2

_thread = ThreadPoolExecutor(1, "ingest")


class Batcher:
    def __init__(self) -> None:
        self._waiting: deque[tuple[Arrival, Answer]] = deque()
        self._writer: asyncio.Task | None = None

    def submit(self, arrival: Arrival, answer: Answer) -> None:
        """Arrivals are answered in the order in which they came."""
        self._waiting.append((arrival, answer))
        if self._writer is None or self._writer.done():
            self._writer = asyncio.create_task(self._write())

    async def _write(self) -> None:
        while self._waiting:
            batch = [self._waiting.popleft() for _ in range(min(len(self._waiting), _MAX_BATCH))]
            arrivals, answers = zip(*batch, strict=True)
            replies = await asyncio.get_running_loop().run_in_executor(_thread, _ingest, arrivals)
            for answer, reply in zip(answers, replies, strict=True):
                answer(reply)
            if any(reply is None or reply.status is Status.RETRY for reply in replies):
                self._turn_away_the_waiting()
            if len(self._waiting) < _MAX_BATCH:
                await asyncio.sleep(_GATHER_SECONDS)

    def _turn_away_the_waiting(self) -> None:
        """Stored ahead of those that failed, they would leave a hole that live analysis soon stops waiting for."""
        while self._waiting:
            (_, packet), answer = self._waiting.popleft()
            answer(try_again(packet))


def _ingest(arrivals: tuple[Arrival, ...]) -> Sequence[Reply | None]:
    try:
        try:
            return ingest(arrivals)
        finally:
            close_old_connections()
    except Exception:
        logger.exception("Ingest failed")
        return [None] * len(arrivals)


@lru_cache(maxsize=1)
def batcher_for(loop: asyncio.AbstractEventLoop) -> Batcher:
    return Batcher()
