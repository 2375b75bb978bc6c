import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from devices.times import to_us
from monitoring.exports.edf.header import Channel, channels_of, header
from monitoring.exports.edf.layout import Layout
from monitoring.exports.edf.scales import Scales
from monitoring.exports.edf.signals import Signal
from monitoring.exports.identity import Identity
from monitoring.models import Event

# The most that EDFlib, and so pyedflib, opens. The annotations are one of them.
_MAX_SIGNALS = 640
_VALUES_PER_PIECE = 1 << 17
_LONGEST_ONSET = len("+00000000.000000\x14\x14\x00")
# The second is MNE's name for a gap, which its filters, spectra and epochs then leave out.
_GAP_TEXTS = ("No signal", "BAD_ACQ_SKIP")


class EdfFile:
    """Iterate over it for the bytes, whose number is known beforehand."""

    def __init__(self, identity: Identity, signal: Signal, *, compact: bool = False) -> None:
        config, is_mat = signal.config, len(signal.config.shape) == 2
        self._signal = signal
        per_record = 1 if is_mat else max(1, round(config.rate_hz))
        self._layout = layout = Layout(signal.starts, signal.counts, config.rate_hz, per_record, compact=compact)
        # A mat with too many cells has a signal for each row.
        self._cells_per_signal = cells = config.shape[1] if len(signal.low) >= _MAX_SIGNALS else 1
        low, high = signal.low.reshape(-1, cells).min(axis=1), signal.high.reshape(-1, cells).max(axis=1)
        self._scales = Scales(low, high, signal.whole_numbers)
        self._fine = not (is_mat or self._scales.exact)
        # The header's start is a whole second, and the first record's onset gives the rest.
        start = signal.start.replace(microsecond=0)
        self._zero_us = to_us(start)

        self._notes = self._annotations()
        room = math.ceil(sum(map(len, self._notes)) / layout.records) + max(map(len, self._notes), default=0)
        self._note_bytes = 2 * math.ceil((_LONGEST_ONSET + room) / 2)
        channels = channels_of(config, self._scales, per_record * cells, fine=self._fine)
        channels.append(Channel("EDF Annotations", "", "-1", "1", self._note_bytes // 2))
        records, seconds, breaks = layout.records, layout.record_seconds, not layout.is_continuous
        self._header = header(identity, config.sensor, identity.clock(start), channels, records, seconds, breaks)
        self.size = len(self._header) + 2 * records * sum(channel.per_record for channel in channels)

    def __iter__(self) -> Iterator[bytes]:
        yield self._header
        onsets, waiting = map(int, self._layout.onsets_us), deque(self._notes)
        [empty] = self._encoded(np.full((self._layout.per_record, len(self._signal.low)), np.nan))
        for count, samples in self._blocks():
            records = [empty] * count if samples is None else self._encoded(samples)
            yield b"".join(record + self._notes_of(next(onsets), waiting) for record in records)

    def _encoded(self, samples: np.ndarray) -> list[bytes]:
        """The records that hold these (samples, channels), without their annotations."""
        by_signal = samples.reshape(len(samples) // self._layout.per_record, self._layout.per_record, -1)
        if self._cells_per_signal > 1:
            by_signal = samples.reshape(len(samples), -1, self._cells_per_signal).transpose(0, 2, 1)
        whole, rest = self._scales.digital(by_signal)
        return [record.T.tobytes() for record in (np.concatenate([whole, rest], axis=2) if self._fine else whole)]

    def _blocks(self) -> Iterator[tuple[int, np.ndarray | None]]:
        """A number of records with their samples: NaN where there is none, or None if they all lie in a gap."""
        layout, channels = self._layout, len(self._signal.low)
        total = layout.records * layout.per_record
        step = max(1, _VALUES_PER_PIECE // (layout.per_record * channels)) * layout.per_record
        pieces = ((layout.places[i], _fitted(samples, layout.lengths[i])) for i, samples in self._signal.pieces())
        piece = next(pieces, None)
        for first in range(0, total, step):
            size = min(step, total - first)
            if not piece or piece[0] >= first + size:
                yield size // layout.per_record, None
                continue
            block = np.full((size, channels), np.nan)
            while piece and (at := piece[0] - first) < size:
                fits, over = piece[1][: size - at], piece[1][size - at :]
                block[at : at + len(fits)] = fits
                piece = (first + size, over) if len(over) else next(pieces, None)
            yield size // layout.per_record, block

    def _annotations(self) -> list[bytes]:
        signal = self._signal
        spans = [(start, length, text) for start, length in self._layout.gaps for text in _GAP_TEXTS]
        if slips := sum(abs(a - b) for a, b in zip(self._layout.lengths, signal.counts, strict=True)):
            spans.append((signal.starts[0], 0, f"Clock drift: {slips} samples repeated or left out"))
        for placement in signal.placements:
            events = Event.objects.filter(run__assignment=placement.assignment, run__stay=placement.stay)
            for event in events.filter(start__lt=signal.end).exclude(end__lt=signal.start):
                start, end = max(event.start, signal.start), min(event.end or signal.end, signal.end)
                spans.append((to_us(start), to_us(end) - to_us(start), event.get_kind_display()))
        return [
            f"+{_seconds(start - self._zero_us)}\x15{_seconds(length)}\x14{text}\x14\x00".encode()
            for start, length, text in sorted(set(spans))
        ]

    def _notes_of(self, onset_us: int, waiting: deque[bytes]) -> bytes:
        """An annotation carries its own time, so it may go in any record that has room."""
        notes = f"+{_seconds(onset_us - self._zero_us)}\x14\x14\x00".encode()
        while waiting and len(notes) + len(waiting[0]) <= self._note_bytes:
            notes += waiting.popleft()
        return notes.ljust(self._note_bytes, b"\x00")


def _fitted(samples: np.ndarray, length: int) -> np.ndarray:
    """With evenly spread samples repeated or left out, so that every value is one that was measured."""
    return samples if length == len(samples) else samples[np.linspace(0, len(samples) - 1, length).round().astype(int)]


def _seconds(microseconds: int) -> str:
    return f"{microseconds / 1e6:.6f}".rstrip("0").rstrip(".")
