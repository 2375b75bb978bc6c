"""Cuts samples with uneven time stamps into steps of evenly spaced ones."""

from collections.abc import Iterator

import numpy as np

from analytics.stages.base import Stage
from analytics.stages.signals import STEP_SECONDS, Block

# Positions are whole ticks, so that rounding in a packet's time stamp cannot change the output.
TICKS_PER_SAMPLE = 16
# A longer spacing than both of these is a gap; a shorter one is jitter.
GAP_SECONDS = 0.2
GAP_SAMPLES = 2.6
# Beyond this a value is garbage, and its square would overflow.
LARGEST_VALUE = 1e15


class Grid(Stage):
    def __init__(self, rate_hz: float, points: int) -> None:
        self._ticks_per_second = rate_hz * TICKS_PER_SAMPLE
        self._gap = max(GAP_SECONDS * self._ticks_per_second, GAP_SAMPLES * TICKS_PER_SAMPLE)
        # The grid runs one sample late, so that it needs no sample from after the step's end.
        self._places = np.arange(1 - points, 1) * (STEP_SECONDS * self._ticks_per_second / points) - TICKS_PER_SAMPLE
        self.origin: float | None = None
        self.step = 1
        self.latest = -1.0
        self.ticks: list[np.ndarray] = []
        self.samples: list[np.ndarray] = []

    def feed(self, times: np.ndarray, samples: np.ndarray) -> Iterator[Block | float]:
        """Each completed step: its block, or only its end time where samples are missing."""
        ticks, samples = self._in_order(times, samples)
        start = 0
        # A step closes with the last sample due in it, not with the next, which may be a packet away.
        while self.latest >= (due := (end := self._end(self.step)) - TICKS_PER_SAMPLE):
            closing = int(ticks.searchsorted(due))
            stop = closing + int(ticks[closing] < end)
            self._buffer(ticks[start:stop], samples[start:stop])
            start = stop
            yield (block := self._close(end))
            self.step += 1
            if not isinstance(block, Block):
                # One reading marks a gap, however long it is.
                self.step = max(self.step, int(ticks[closing] / self._ticks_per_second / STEP_SECONDS) + 1)
        self._buffer(ticks[start:], samples[start:])

    @property
    def step_end(self) -> float:
        """The time at which the step in progress will be complete."""
        return round(self.origin or 0.0, 3) + self.step * float(STEP_SECONDS)

    def _end(self, step: int) -> int:
        return round(step * STEP_SECONDS * self._ticks_per_second)

    def _in_order(self, times: np.ndarray, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if not (timed := np.abs(times) < 1e11).all():
            times, samples = times[timed], samples[timed]
        if not len(times):
            return times, samples
        if self.origin is None:
            self.origin = float(times[0])
        ticks = np.rint((times - self.origin) * self._ticks_per_second)
        if ticks[0] <= self.latest or not (ticks[1:] > ticks[:-1]).all():
            later = ticks > np.maximum.accumulate(np.concatenate(([self.latest], ticks[:-1])))
            ticks, samples = ticks[later], samples[later]
        if len(ticks):
            self.latest = float(ticks[-1])
        return ticks, samples

    def _buffer(self, ticks: np.ndarray, samples: np.ndarray) -> None:
        if len(ticks):
            self.ticks.append(ticks.copy())
            self.samples.append(samples.copy())

    def _close(self, end: int) -> Block | float:
        t = self.step_end
        if not self.ticks:
            return t
        ticks, raw = np.concatenate(self.ticks), np.concatenate(self.samples, dtype=np.float64)
        finite = np.ones(raw.shape[1], bool)
        if not (usable := np.abs(raw) < LARGEST_VALUE).all():
            # A channel that is mostly missing is left out; otherwise the incomplete samples are.
            finite = usable.mean(axis=0) > 0.5
            whole = usable[:, finite].all(axis=1) & finite.any()
            ticks, raw = ticks[whole], np.where(finite, raw[whole], 0.0)
        self.ticks, self.samples = ([ticks[-2:]], [raw[-2:]]) if len(ticks) else ([], [])
        begin = self._end(self.step - 1)
        first = max(int(ticks.searchsorted(begin, "right")) - 1, 0)
        if len(ticks) - first < 2:
            return t
        spacing = max(ticks[0] - begin, end - ticks[-1], (ticks[first + 1 :] - ticks[first:-1]).max())
        if spacing > self._gap:
            return t
        raw = np.ascontiguousarray(raw.T)
        return Block(t, _interpolate(end + self._places, ticks, raw), raw[:, first:], finite)


def _interpolate(places: np.ndarray, ticks: np.ndarray, raw: np.ndarray) -> np.ndarray:
    if len(raw) == 1:
        return np.interp(places, ticks, raw[0])[None]
    position = np.interp(places, ticks, np.arange(len(ticks)))
    before = np.minimum(position.astype(int), len(ticks) - 2)
    earlier = raw.take(before, axis=1)
    return earlier + (raw.take(before + 1, axis=1) - earlier) * (position - before)
