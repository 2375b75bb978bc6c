"""Tells the workers that a shard has new packets, without ever making ingest wait for the broker."""

import logging
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from django.conf import settings

from monitoring.analysis import tasks
from monitoring.analysis.shards import shard_of

logger = logging.getLogger(__name__)

# Embedded, this pause is all that keeps passes apart.
_PAUSE_SECONDS = 0.5 if settings.EMBEDDED else 0.1

_wanted: set[int] = set()
_signal = threading.Event()


def wake(device_ids: Iterable[int]) -> None:
    """Does nothing outside `running`. The scheduler wakes every shard once a second in any case."""
    _wanted.update(map(shard_of, device_ids))
    _signal.set()


@contextmanager
def running() -> Iterator[None]:
    stop = threading.Event()

    def send() -> None:
        while _signal.wait() and not stop.is_set():
            _signal.clear()
            try:
                wanted = [_wanted.pop() for _ in range(len(_wanted))]
                if wanted and not tasks.wake_shards(wanted):
                    _wanted.update(wanted)
                    _signal.set()
            except Exception:
                logger.exception("Could not wake a shard")
            stop.wait(_PAUSE_SECONDS)

    sender = threading.Thread(target=send, name="dispatch", daemon=True)
    sender.start()
    try:
        yield
    finally:
        stop.set()
        _signal.set()
        sender.join(1)
