"""Single beats, found by matching the patient's own mean beat near where the rate says that the next is due."""

import math

import numpy as np

from analytics.results import Interval
from analytics.stages.base import Stage
from analytics.stages.signals import CARDIAC_HZ

BEFORE, LENGTH = 12, 36
MIN_MATCH = 0.15
LEARNING = 0.05
# What a beat's match is docked for straying from the pace, and the share it may stray by for each unit of match.
STRAYING_COST, STRAYING_ALLOWED = 4.0, 0.33
# The next beat is sought from this share of the period to that one.
EARLIEST, LATEST = 0.68, 1.38
KEPT_BEATS = 40


class Beats(Stage):
    def __init__(self) -> None:
        self.template: np.ndarray | None = None
        self.learned = 0
        self.misses = 0
        self.match = 0.0
        self.last: float | None = None
        # The latest beats that follow one another with none missed.
        self.run: list[float] = []

    def step(self, t: float, bands: np.ndarray, period: float) -> list[Interval]:
        """The new intervals in (2, time) levelled bands that end at `t`."""
        origin, beat = t - (bands.shape[1] - BEFORE) / CARDIAC_HZ, period * CARDIAC_HZ
        if self.template is None or self.misses > 6:
            at = int(np.abs((bands[1] + 0.5 * bands[0])[BEFORE : BEFORE - LENGTH]).argmax())
            self.template, self.learned, self.misses = bands[:, at : at + LENGTH].copy(), 1, 0
        # The bands are levelled, so any stretch of them has about the same energy.
        scale = 1 / math.sqrt(2 * LENGTH * np.vdot(self.template, self.template) + 1e-9)
        match = (np.correlate(bands[0], self.template[0]) + np.correlate(bands[1], self.template[1])) * scale
        if self.last is None or self.last < origin:
            self.last, self.run = origin + int(match[: int(beat) + 1].argmax()) / CARDIAC_HZ, []
        inner = match[1:-1]
        peaks = (((inner > match[:-2]) & (inner >= match[2:]) & (inner > MIN_MATCH)).nonzero()[0] + 1).tolist()
        heights, intervals, found = match.tolist(), [], []
        while (place := (self.last - origin) * CARDIAC_HZ) + LATEST * beat + 2 < len(heights):
            due = [
                (heights[at] - STRAYING_COST * (share - 1) ** 2, at)
                for at in peaks
                if EARLIEST < (share := (at - place) / beat) < LATEST
            ]
            if not due:
                self.last, self.run, self.misses = self.last + period, [], self.misses + 1
                continue
            at = max(due)[1]
            before, top, after = heights[at - 1 : at + 2]
            self.last = origin + (at + 0.5 * (before - after) / (before - 2 * top + after)) / CARDIAC_HZ
            # A poor match is believed only where a beat was expected.
            if self.run and abs((self.last - self.run[-1]) / period - 1) < STRAYING_ALLOWED * min(top, self.match):
                intervals.append(Interval(round(self.last, 4), round(self.last - self.run[-1], 4)))
            self.run, self.misses = [*self.run[1 - KEPT_BEATS :], self.last], max(self.misses - 1, 0)
            self.match = top
            found.append(bands[:, at : at + LENGTH])
        if found:
            self.learned += len(found)
            pace = min(max(1 / self.learned, LEARNING), 1 / len(found))
            self.template = (1 - pace * len(found)) * self.template + pace * sum(found[1:], found[0])
        return intervals

    @property
    def clockwork(self) -> bool:
        return len(self.run) >= 20 and not self.wanders()

    def wanders(self) -> bool:
        """Whether the beats stray from an even pace as a heart's do, and a pump's do not."""
        if len(self.run) < 12:
            return False
        # Plain Python, as this runs at every step and NumPy's calls cost more than so few sums do.
        count, middle = len(self.run), (len(self.run) - 1) / 2
        times = [time - self.run[0] for time in self.run]
        period = sum((number - middle) * time for number, time in enumerate(times)) * 12 / (count**3 - count)
        # Averaging neighbours takes out most of the jitter that noise adds.
        strays = [sum(times[first : first + 3]) / 3 - first * period for first in range(count - 2)]
        mean = sum(strays) / len(strays)
        return math.sqrt(sum((stray - mean) ** 2 for stray in strays) / len(strays)) > 0.03 * period

    def lose(self) -> None:
        self.last, self.run = None, []

    def forget(self) -> None:
        """The body has moved, and its beats have another shape."""
        self.template, self.last, self.run = None, None, []
