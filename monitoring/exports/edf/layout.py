"""Where packets of any length, with gaps between them, go in records of one length."""

import math
from collections.abc import Sequence

import numpy as np

from monitoring.exports.edf.scales import short_number

# A packet's stamp may miss the end of the one before by this much, and still follow on.
_JITTER_US = 20_000
# How far stamps that follow on may creep from the file's own clock before a sample is repeated or left out.
_CREEP_US = 100_000


class Layout:
    """Records follow each other without a break, unless `compact` leaves out those that would hold no samples."""

    def __init__(
        self, starts: Sequence[int], counts: Sequence[int], rate_hz: float, per_record: int, *, compact: bool = False
    ) -> None:
        self.per_record, self._compact = per_record, compact
        steps, lengths = np.diff(starts), np.array(counts[:-1])
        follows = np.abs(steps - lengths * 1e6 / rate_hz) <= max(_JITTER_US, 0.5e6 / rate_hz)
        # The rate by the stamps, as a device's crystal is never quite at its stated rate.
        period_us = steps[follows].sum() / lengths[follows].sum() if follows.any() else 1e6 / rate_hz
        self.record_seconds = short_number(round(per_record * period_us) / 1e6)
        self._record_us = round(float(self.record_seconds) * 1e6)
        self._period_us = self._record_us / per_record
        # Each packet's first sample, counted through the file, and the number of samples that it fills.
        self.places: list[int] = []
        self.lengths: list[int] = []
        # The start and length, in microseconds, of each stretch with no samples.
        self.gaps: list[tuple[int, int]] = []
        # The first record of each unbroken run of them, and its start.
        self._runs = [(0, starts[0])]
        self._next = 0
        for start_us, count, follows_on in zip(starts, counts, [True, *follows], strict=True):
            if not follows_on:
                self._skip_to(start_us)
            self._place(start_us, count)
        self._pad(-self._next % per_record)
        self.records = self._next // per_record

    @property
    def is_continuous(self) -> bool:
        return len(self._runs) == 1

    @property
    def onsets_us(self) -> np.ndarray:
        firsts, starts_us = np.array(self._runs).T
        origins_us = np.repeat(starts_us - firsts * self._record_us, np.diff(firsts, append=self.records))
        return origins_us + np.arange(self.records) * self._record_us

    def _skip_to(self, start_us: int) -> None:
        from_us, rest = self._time_us(self._next), -self._next % self.per_record
        if self._compact and start_us > self._time_us(self._next + rest) + self._period_us / 2:
            self._next += rest
            self._runs.append((self._next // self.per_record, start_us))
            self.gaps.append((from_us, start_us - from_us))
        else:
            self._pad(round((start_us - from_us) / self._period_us))

    def _place(self, start_us: int, count: int) -> None:
        """A file has one rate and a sensor's wanders, which over a night would move the samples by many seconds."""
        early = (start_us - self._time_us(self._next)) / self._period_us
        slip = max(0, math.ceil(abs(early) - max(1, _CREEP_US / self._period_us)))
        self.places.append(self._next)
        self.lengths.append(max(0, count + (slip if early > 0 else -slip)))
        self._next += self.lengths[-1]

    def _pad(self, count: int) -> None:
        if count > 0:
            start_us = self._time_us(self._next)
            self._next += count
            self.gaps.append((start_us, self._time_us(self._next) - start_us))

    def _time_us(self, place: int) -> int:
        first, start_us = self._runs[-1]
        return start_us + (place - first * self.per_record) * self._record_us // self.per_record
