"""Holds a file to the limit on a recording's length while it is being read."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from analytics.readers import limits
from analytics.readers.errors import AmbiguityError, ReadError
from analytics.readers.recording import Piece
from analytics.readers.retiming import repeats_previous
from analytics.readers.source import Context, Source
from analytics.readers.spool import joined
from analytics.readers.timing import read_clock, runs_backwards

# More than a night at 100 Hz, so that only an unusual file pays for a second look.
_SKIM_AFTER_ROWS = 1 << 22
# A skim's count is an estimate, so it refuses only what is clearly over.
_SKIM_DOUBT = 0.95


@dataclass
class _Span:
    first_stamp: float
    unit_seconds: float
    rate_hz: float

    def seconds(self, rows: float, stamps: np.ndarray | None) -> float:
        """At least how long the recording is by now. A median passes over stray stamps."""
        some = [] if stamps is None else stamps[np.isfinite(stamps)][:: 1 + len(stamps) // 20]
        moved = abs(np.median(some) - self.first_stamp) * self.unit_seconds if len(some) > 2 else 0.0
        return max(moved, 0.99 * rows / self.rate_hz)


def within_span(pieces: Iterable[Piece], source: Source, context: Context, rate_hz: float | None) -> Iterator[Piece]:
    """Refuses a file that is too long as soon as that shows, and not once all of it is on disk."""
    head: list[Piece] = []
    span: _Span | None = None
    rows, skimmed = 0, False
    for stamps, samples in pieces:
        yield stamps, samples
        if rows < limits.BLOCK_ROWS and len(stamps):
            head.append((stamps, repeats_previous(samples)))
        rows += len(stamps)
        if head and rows >= limits.BLOCK_ROWS:
            span, head = _span(*joined(head), source, context, rate_hz), []
        if span:
            limits.check_span(span.seconds(rows, stamps))
            if rows > _SKIM_AFTER_ROWS and not skimmed:
                skimmed = True
                with suppress(AmbiguityError):
                    for passed, some in source.skim():
                        limits.check_span(_SKIM_DOUBT * span.seconds(passed, None if rate_hz else some))


def _span(
    stamps: np.ndarray, repeats: np.ndarray, source: Source, context: Context, rate_hz: float | None
) -> _Span | None:
    if rate_hz:
        return _Span(stamps[0], 1.0, rate_hz)
    order = slice(None, None, -1 if runs_backwards(stamps) else 1)
    try:
        found, _, seconds, rate = read_clock(stamps[order], repeats[order], source, replace(context, notes=[]))
    except ReadError:
        if order.step == 1:
            raise
        return None
    return _Span(np.median(stamps), seconds, math.inf if found.doubled else rate)
