"""Cuts samples with uneven time stamps into steps of evenly spaced ones."""

from collections.abc import Iterator

import numpy as np

from analytics.compiled import compiled
from analytics.stages.base import Stage
from analytics.stages.signals import STEP_SECONDS, Block

# Positions are whole ticks, so that rounding in a packet's time stamp cannot change the output.
TICKS_PER_SAMPLE = 16
# A longer spacing than both of these is a gap; a shorter one is jitter.
GAP_SECONDS = 0.2
GAP_SAMPLES = 2.6
# Beyond this a value is garbage, and its square would overflow.
LARGEST_VALUE = 1e15
# Beyond this a time is garbage, and its ticks would not be whole.
LARGEST_TIME = 1e11


class Grid(Stage):
    def __init__(self, rate_hz: float, points: int) -> None:
        self._ticks_per_second = float(rate_hz * TICKS_PER_SAMPLE)
        self._gap = max(GAP_SECONDS * self._ticks_per_second, GAP_SAMPLES * TICKS_PER_SAMPLE)
        # The grid runs one sample late, so that it needs no sample from after the step's end.
        self._points = points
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
            closing = int(ticks.searchsorted(float(due)))
            stop = closing + (ticks.item(closing) < end)
            self.ticks.append(ticks[start:stop])
            self.samples.append(samples[start:stop])
            start = stop
            yield (block := self._close(end))
            self.step += 1
            if not isinstance(block, Block):
                # One reading marks a gap, however long it is.
                self.step = max(self.step, int(ticks[closing] / self._ticks_per_second / STEP_SECONDS) + 1)
        if start < len(ticks):
            # Copies, since the caller may use its array again, and a long one must not be kept alive.
            self.ticks.append(ticks[start:].copy())
            self.samples.append(samples[start:].copy())

    @property
    def step_end(self) -> float:
        """The time at which the step in progress will be complete."""
        return round(self.origin or 0.0, 3) + self.step * float(STEP_SECONDS)

    def _end(self, step: int) -> int:
        return round(step * STEP_SECONDS * self._ticks_per_second)

    def _in_order(self, times: np.ndarray, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # The copy has the one layout that is compiled, whatever the caller's was.
        ticks = times.copy()
        if self.origin is None:
            if not len(timed := times[np.abs(times) < LARGEST_TIME]):
                return timed, samples[:0]
            self.origin = float(timed[0])
        self.latest, ignored = _to_ticks(ticks, self.origin, self._ticks_per_second, self.latest)
        return (ticks[ticks >= 0], samples[ticks >= 0]) if ignored else (ticks, samples)

    def _close(self, end: int) -> Block | float:
        t = self.step_end
        ticks, raw = np.concatenate(self.ticks), np.concatenate(self.samples, dtype=np.float64)
        raw, finite = np.ascontiguousarray(raw), np.empty(raw.shape[1], bool)
        if not _find_usable(raw, finite):
            # A channel that is mostly missing is left out; otherwise the incomplete samples are.
            whole = (np.abs(raw[:, finite]) < LARGEST_VALUE).all(axis=1) & finite.any()
            ticks, raw = ticks[whole], np.ascontiguousarray(np.where(finite, raw[whole], 0.0))
        self.ticks, self.samples = [ticks[-2:]], [raw[-2:]]
        first = _first_of_step(ticks, float(self._end(self.step - 1)), float(end), self._gap)
        if first < 0:
            return t
        # The grid runs one sample late, so that it needs no sample from after the step's end.
        spacing = STEP_SECONDS * self._ticks_per_second / self._points
        even = _interpolate(ticks, raw, float(end - TICKS_PER_SAMPLE), spacing, self._points)
        return Block(t, even, np.ascontiguousarray(raw[first:].T), finite)


@compiled
def _to_ticks(times: np.ndarray, origin: float, ticks_per_second: float, latest: float) -> tuple[float, int]:
    """Turn times into ticks in place, or into -1 to be ignored. Returns the latest tick, and the number ignored."""
    ignored = 0
    for at in range(len(times)):
        tick = np.rint((times[at] - origin) * ticks_per_second)
        if abs(times[at]) < LARGEST_TIME and tick > latest:
            times[at] = latest = tick
        else:
            times[at] = -1.0
            ignored += 1
    return latest, ignored


@compiled
def _find_usable(raw: np.ndarray, finite: np.ndarray) -> bool:
    """Mark in `finite` the channels that are mostly usable. Returns whether every value is."""
    total = 0
    for channel in range(raw.shape[1]):
        usable = 0
        for at in range(raw.shape[0]):
            usable += abs(raw[at, channel]) < LARGEST_VALUE
        finite[channel] = 2 * usable > raw.shape[0]
        total += usable
    return total == raw.size


@compiled
def _first_of_step(ticks: np.ndarray, begin: float, end: float, gap: float) -> int:
    """The index of the last tick up to `begin`, or else 0. It is -1 if the step has a gap in it."""
    first = 0
    for at in range(1, len(ticks)):
        if ticks[at] <= begin:
            first = at
        elif ticks[at] - ticks[at - 1] > gap:
            return -1
    return -1 if len(ticks) - first < 2 or ticks[0] - begin > gap or end - ticks[-1] > gap else first


@compiled
def _interpolate(ticks: np.ndarray, raw: np.ndarray, last: float, spacing: float, points: int) -> np.ndarray:
    """(channels, points) evenly spaced up to the tick `last`, from two or more (time, channels). The ends are held."""
    even, before = np.empty((raw.shape[1], points)), 0
    for point in range(points):
        place = last - (points - 1 - point) * spacing
        while before < len(ticks) - 2 and ticks[before + 1] <= place:
            before += 1
        share = (place - ticks[before]) / (ticks[before + 1] - ticks[before])
        share = 0.0 if share < 0 else 1.0 if share > 1 else share
        for channel in range(raw.shape[1]):
            even[channel, point] = raw[before, channel] + (raw[before + 1, channel] - raw[before, channel]) * share
    return even
