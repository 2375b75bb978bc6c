"""BIOPAC AcqKnowledge files, through bioread, which loads a channel whole."""

import math
import zlib
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import IO, Any

import bioread
import numpy as np

from analytics.readers import limits
from analytics.readers.channels import choose_channels, distinct, one_rate
from analytics.readers.errors import ReadError
from analytics.readers.sample_clock import simplest_rate
from analytics.readers.source import Block, Context, Source


def read(path: Path, context: Context) -> Source:
    with path.open("rb") as file:
        if (headers := bioread.read_headers(file)) is None:
            raise ReadError("the BIOPAC AcqKnowledge file is damaged or cut short")
        names = distinct([channel.name or f"channel {i + 1}" for i, channel in enumerate(headers.channels)])
        chosen = choose_channels(names, context)
        rate = one_rate(names, [simplest_rate(channel.samples_per_second, 0) for channel in headers.channels], chosen)
        _check_size(file, headers, chosen)
        loaded = bioread.read(file, chosen)
    channels = [loaded.channels[i] for i in chosen]
    count = min(len(channel.raw_data) for channel in channels)
    firsts, offsets, start = _segments(headers, channels[0].frequency_divider, count, rate, context)

    def blocks() -> Iterator[Block]:
        for first in range(0, count, step := limits.block_rows(len(channels))):
            rows = np.arange(first, min(count, first + step))
            segment = np.searchsorted(firsts, rows, "right") - 1
            values = [c.raw_data[rows].astype(float) * c.raw_scale_factor + c.raw_offset for c in channels]
            yield offsets[segment] + (rows - firsts[segment]) / rate, np.column_stack(values)

    return Source(
        format="AcqKnowledge",
        shape=(len(chosen),),
        channels=tuple(names[i] for i in chosen),
        available=tuple(names),
        blocks=blocks(),
        rate_hz=rate,
        origin=lambda: start,
    )


def _check_size(file: IO[bytes], headers: Any, chosen: list[int]) -> None:
    what = "the chosen channels' content"
    limits.check_size(sum(headers.channels[i].data_length for i in chosen), limits.IN_MEMORY_BYTES, what)
    # The library lays out one whole cycle of the channels' turns.
    turns = math.lcm(*(channel.frequency_divider for channel in headers.channels))
    limits.check_size(8 * turns * len(headers.channels), limits.IN_MEMORY_BYTES, "the cycle of the channels' rates")
    total = 0
    for i in chosen if headers.is_compressed else ():
        packing, unpacker = headers.channel_compression_headers[i], zlib.decompressobj()
        file.seek(packing.compressed_data_offset)
        while not unpacker.eof and (packed := file.read(1 << 14)):
            limits.check_size(total := total + len(unpacker.decompress(packed)), limits.IN_MEMORY_BYTES, what)


def _segments(
    headers: Any, divider: int, count: int, rate_hz: float, context: Context
) -> tuple[np.ndarray, np.ndarray, datetime | None]:
    """The first row of each unbroken stretch, its seconds from the start, and the start.

    A marker shows where recording was resumed. Only from version 4.4 does it say when.
    """
    marked = {
        row: marker.date_created_utc
        for marker in headers.event_markers or ()
        if marker.type_code == "apnd" and (row := marker.sample_index // divider) < count
    }
    firsts = np.array(sorted({0, *marked}))
    moments = [marked.get(row) for row in firsts]
    start = moments[0] if moments[0] and moments[0].year > 1990 else None
    if start and all(moments):
        offsets = np.array([((moment or start) - start).total_seconds() for moment in moments])
        if (np.diff(offsets) >= np.diff(firsts) / rate_hz).all():
            return firsts, offsets, start
    if len(firsts) > 1:
        context.warn(f"the file's {len(firsts)} segments are joined, since it does not say how long the pauses were.")
    return firsts, firsts / rate_hz, start
