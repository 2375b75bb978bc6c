"""When each of a source's samples arrived. A file's all arrive at once, so it is played at its rate instead."""

import logging
import threading
from collections.abc import Generator, Iterable, Iterator
from itertools import chain

import numpy as np

from devices.agent.clock import uptime
from devices.agent.sources import SourceError
from devices.agent.timestamps import MOST_AHEAD_SECONDS, Timestamper

logger = logging.getLogger(__name__)

# Samples, or None for a moment without any, and the uptime at which the last of them arrived.
Arrival = tuple[np.ndarray | None, float]

_WATCH_SECONDS = 0.5


def arrivals(
    source: Iterable[np.ndarray | None], stamper: Timestamper, stop: threading.Event, *, may_be_file: bool
) -> Iterator[Arrival]:
    """Add each to `stamper` before asking for the next."""
    incoming: Iterator[Arrival] = ((samples, uptime()) for samples in source)
    if may_be_file:
        opening, is_file = yield from _opening(incoming, stamper.stated_hz)
        incoming = chain(opening, incoming)
        if is_file:
            yield from _played(incoming, stamper, stop)
            return
    for samples, arrived in incoming:
        if samples is not None and stamper.seconds_ahead(arrived, len(samples)):
            # Slowing a real sensor down would show old samples as live, and at a wrong heart rate.
            if not may_be_file:
                raise SourceError("samples come much faster than --rate says")
            logger.warning("Samples come faster than --rate says, so they are played at that rate, as a file is")
            yield from _played(chain([(samples, arrived)], incoming), stamper, stop)
            return
        yield samples, arrived


def _opening(incoming: Iterator[Arrival], rate_hz: float) -> Generator[Arrival, None, tuple[list[Arrival], bool]]:
    """The first moment of samples, and whether they are a file's.

    A live program may also begin with a burst that waited in the pipe, but neither ends nor bursts again at once.
    """
    opening: list[Arrival] = []
    later = 0
    for samples, arrived in incoming:
        if samples is None and not opening:
            yield samples, arrived
            continue
        later += len(samples) if opening and samples is not None else 0
        opening.append((samples, arrived))
        if later > max(2, (arrived - opening[0][1] + MOST_AHEAD_SECONDS) * rate_hz):
            break
        if arrived > opening[0][1] + _WATCH_SECONDS:
            return opening, False
    return opening, True


def _played(incoming: Iterable[Arrival], stamper: Timestamper, stop: threading.Event) -> Iterator[Arrival]:
    """A second at a time, each once its time has passed. The times are counted, so a busy computer makes no gap."""
    rate_hz, due = stamper.rate_hz, max(uptime(), stamper.next_tick)
    size = max(1, int(rate_hz))
    for samples, arrived in incoming:
        if samples is None:
            yield samples, arrived
            continue
        if arrived > due + len(samples) / rate_hz + MOST_AHEAD_SECONDS:
            due = arrived  # The source itself has paused.
        for first in range(0, len(samples), size):
            piece = samples[first : first + size]
            due += len(piece) / rate_hz
            if stop.wait(due - uptime()):
                return
            yield piece, due - 1 / rate_hz
