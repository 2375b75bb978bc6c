"""EDF, EDF+ and BDF, through edfio. It reads BDF only whole, so it is given the header and a few records at a time."""

from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path

import edfio
import numpy as np

from analytics.readers import limits
from analytics.readers.channels import choose_channels, distinct, one_rate
from analytics.readers.errors import ReadError
from analytics.readers.formats.own_edf import MARK, OwnLayout, with_gaps
from analytics.readers.source import Block, Context, Source

_RECORD_BYTES = 64 << 20


def read(path: Path, context: Context) -> Source:
    file = _File(path)
    if len(file.annotations) == len(file.sizes):
        raise ReadError("the file holds only annotations, as a hypnogram does, and no signal")
    if not file.records:
        raise ReadError("the file ends before its first record of samples")
    if file.records < file.promised:
        context.notes.append(f"The file is cut short: it holds {file.records:,} of its {file.promised:,} records.")
    first = file.parse(file.read(0, 1))
    own = MARK in file.recording_field and not file.is_bdf
    if own and not context.options.channels:
        return _own_export(file, first)
    names = distinct([label or f"signal {number}" for number, label in enumerate(first.labels, 1)])
    chosen = choose_channels(names, context)
    rate = one_rate(names, [signal.sampling_frequency for signal in first.signals], chosen)
    return Source(
        format="BDF" if file.is_bdf else "EDF",
        shape=(len(chosen),),
        channels=tuple(names[i] for i in chosen),
        available=tuple(names),
        blocks=_blocks(file, rate, lambda records: _columns(file.parse(records), chosen, own)),
        rate_hz=rate,
        origin=lambda: _start(first),
    )


def _own_export(file: "_File", first: edfio.Edf | edfio.Bdf) -> Source:
    layout = OwnLayout(first.signals, file.recording_field.decode("latin-1"))  # type: ignore[arg-type]
    rate, start = layout.rate_hz, _start(first)
    channels = layout.names if len(layout.shape) == 1 else ()
    return Source(
        format="EDF",
        shape=layout.shape,
        channels=channels,
        available=channels,
        blocks=_blocks(file, rate, lambda records: layout.samples(records, file.record_bytes, file.sizes[0] // 2)),
        rate_hz=rate,
        origin=lambda: start and start.replace(tzinfo=layout.zone),
        calibration=layout.calibration,
        orientation=layout.orientation,
    )


class _File:
    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            fixed = file.read(256)
            count = max(0, int(fixed[252:256]))
            self._header = fixed + (fields := file.read(256 * count))
        if len(fields) < 256 * count:
            raise ReadError("the file ends within its header")
        self.is_bdf = fixed[0] == 0xFF
        self.recording_field = fixed[88:168]
        self.has_gaps = fixed[192:197].endswith(b"+D")
        self.promised = int(fixed[236:244])
        self.sizes = [int(fields[216 * count + 8 * i :][:8]) * (3 if self.is_bdf else 2) for i in range(count)]
        self.annotations = [i for i in range(count) if fields[16 * i + 1 : 16 * i + 15] == b"DF Annotations"]
        self.record_bytes = sum(self.sizes)
        limits.check_size(self.record_bytes, _RECORD_BYTES, "one record")
        self.records = (path.stat().st_size - len(self._header)) // max(1, self.record_bytes)
        if self.promised > 0:
            self.records = min(self.records, self.promised)

    def read(self, first: int, count: int) -> bytes:
        with self._path.open("rb") as file:
            file.seek(len(self._header) + first * self.record_bytes)
            return file.read(min(count, self.records - first) * self.record_bytes)

    def parse(self, records: bytes) -> edfio.Edf | edfio.Bdf:
        content = self._header[:236] + b"%-8d" % (len(records) // self.record_bytes) + self._header[244:] + records
        reader = edfio.read_bdf if self.is_bdf else edfio.read_edf
        return reader(content, header_encoding="latin-1")

    def onsets(self, records: bytes) -> np.ndarray:
        """Each record of EDF+ opens its annotations with its own start."""
        starts = range(sum(self.sizes[: self.annotations[0]]), len(records), self.record_bytes)
        return np.array([float(records[at : records.index(b"\x14", at)]) for at in starts])


def _columns(parsed: edfio.Edf | edfio.Bdf, chosen: list[int], own: bool) -> np.ndarray:
    signals = parsed.signals
    return np.column_stack([with_gaps(signals[i]) if own else signals[i].data for i in chosen])


def _blocks(file: _File, rate_hz: float, samples_of: Callable[[bytes], np.ndarray]) -> Iterator[Block]:
    step = max(1, limits.BLOCK_VALUES // file.record_bytes)
    for first in range(0, file.records, step):
        records = file.read(first, step)
        samples = samples_of(records)
        if file.has_gaps and file.annotations:
            onsets = file.onsets(records) - file.onsets(file.read(0, 1))
            yield (onsets[:, None] + np.arange(len(samples) // len(onsets)) / rate_hz).ravel(), samples
        else:
            yield None, samples


def _start(first: edfio.Edf | edfio.Bdf) -> datetime | None:
    try:
        return datetime.combine(first.startdate, first.starttime)
    except ValueError:  # anonymised, or not a date
        return None
