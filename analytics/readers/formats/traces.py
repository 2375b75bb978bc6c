"""Channels stored as separate records, each with its own start, put side by side."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from analytics.readers import limits
from analytics.readers.source import Block


class Record(NamedTuple):
    # Seconds from an origin that all the file's records share.
    start: float
    samples: int
    # Where `load` finds it.
    offset: int
    size: int


def align(traces: Sequence[list[Record]], rate_hz: float, load: Callable[[Record], np.ndarray]) -> Iterator[Block]:
    """Records may come in any order, and twice. Times where a channel has no sample are NaN, or skipped."""
    zero = min(record.start for trace in traces for record in trace)
    placed = sorted(
        (tick, channel, record) for channel, trace in enumerate(traces) for tick, record in _ticks(trace, zero, rate_hz)
    )
    limits.check_span(placed[-1][0] / rate_hz)
    waiting = placed[::-1]
    current: list[tuple[int, int, np.ndarray]] = []
    first = 0
    while waiting or current:
        first = first if current else max(first, waiting[-1][0])
        end = first + limits.block_rows(len(traces))
        while waiting and waiting[-1][0] < end:
            tick, channel, record = waiting.pop()
            current.append((tick, channel, load(record)))
        block = np.full((end - first, len(traces)), np.nan)
        for tick, channel, values in current:
            part = values[max(0, first - tick) : end - tick]
            block[max(0, tick - first) :, channel][: len(part)] = part
        rows = np.flatnonzero(~np.isnan(block).all(axis=1))
        yield zero + (first + rows) / rate_hz, block[rows]
        current = [item for item in current if item[0] + len(item[2]) > end]
        first = end


def _ticks(trace: list[Record], zero: float, rate_hz: float) -> Iterator[tuple[int, Record]]:
    due, tick = math.inf, 0
    for record in sorted(trace):
        if abs(record.start - due) > 0.5 / rate_hz:
            tick = round((record.start - zero) * rate_hz)
        yield tick, record
        due, tick = record.start + record.samples / rate_hz, tick + record.samples
