"""Runs the two witnesses to the pulse, the single beats and the harmonics, and gathers what they say."""

import math
from collections.abc import Mapping

import numpy as np

from analytics import models
from analytics.compiled import compiled
from analytics.models.network import network_of
from analytics.stages import rhythm
from analytics.stages.bands import Bands
from analytics.stages.base import Stage
from analytics.stages.beats import INTERVAL, PROBABILITY, BeatFinder
from analytics.stages.harmonics import WINDOW
from analytics.stages.pulse_features import Proposal, PulseFeatures
from analytics.stages.signals import CARDIAC_HZ, STEP_SECONDS, Lines
from analytics.stages.template import STEP
from analytics.stages.tracker import HarmonicTracker

# The harmonics are examined once in so many steps: while the beats are doubtful, and while they are clear. Their
# window is longer than either, so no sample goes unseen.
LOOK_STEPS, CLEAR_LOOK_STEPS = 2, 5
CLEAR_PROBABILITY = 0.85
RHYTHM_STEPS = 4
# A longer loss of samples leaves nothing of a window worth keeping.
MOST_LOST_STEPS = 2


class Witnesses(Stage):
    def __init__(self, age_years: float, overrides: Mapping[str, str]) -> None:
        self._rhythm = network_of(models.load("rhythm", overrides))
        self.filters = Bands()
        # The latest WINDOW samples: (channels, 3, time), and 1 where they are usable.
        self.bands = np.empty(0, np.float32)
        self.finder = BeatFinder(overrides)
        self.tracker = HarmonicTracker(age_years)
        self.features = PulseFeatures()
        self.notches = 0
        self.forget()

    def forget(self) -> None:
        """What came before says nothing of what follows, as when the patient has turned or may have left."""
        self.usable = np.zeros(WINDOW, np.float32)
        for part in (self.finder, self.tracker, self.features):
            part.forget()
        # The log odds of fibrillation, and their running mean. None with too few intervals.
        self.disorder: tuple[float, float] | None = None

    def skip(self, steps: int) -> None:
        """Steps were lost. A short loss is left as a hole in each window."""
        self.filters.clear()
        self.tracker.last = None
        self.finder.unbroken = False
        if steps > MOST_LOST_STEPS or not self.bands.size:
            self.forget()
            return
        for _ in range(steps):
            self._push(np.zeros((len(self.bands), 3, STEP), np.float32), np.zeros(STEP_SECONDS, bool))
            self.tracker.push(np.zeros((len(self.bands), STEP)), np.zeros(STEP_SECONDS, bool))
        self.tracker.last = None

    def step(self, t: float, cardiac: np.ndarray, still: np.ndarray, lines: Lines) -> Proposal:
        """`still` says which seconds of the (channels, time) waveform, which ends at `t`, to use."""
        if len(lines.notched_hz) > self.notches:
            # The windows and the template still hold the new tone.
            self.forget()
        self.notches = len(lines.notched_hz)
        self._push(self.filters(cardiac), still)
        self.tracker.push(cardiac, still)
        beats = self.finder.step(t, self.bands, self.usable)
        clear = self.tracker.looks > 1 and sum(beats[:, PROBABILITY].tolist()) > CLEAR_PROBABILITY * len(beats)
        if self.tracker.steps_since_look >= (CLEAR_LOOK_STEPS if clear else LOOK_STEPS):
            self.tracker.look(self.bands, self.usable, lines)
        if self.features.count % RHYTHM_STEPS == 0:
            self._judge_rhythm()
        proposal = self.features.step(t, self.finder, self.tracker, lines, self.bands, self.usable)
        proposal.row.extend([*(math.asinh(odds) for odds in self.disorder or (0, 0)), self.disorder is None])
        return proposal

    def _push(self, bands: np.ndarray, still: np.ndarray) -> None:
        if not self.bands.size:
            self.bands = np.zeros((len(bands), 3, WINDOW), np.float32)
        _slide(self.bands, self.usable, bands, still)

    def _judge_rhythm(self) -> None:
        intervals = self.finder.beats[:, INTERVAL]
        if len(intervals := intervals[intervals > 0][-rhythm.MOST :]) < rhythm.FEWEST:
            self.disorder = None
            return
        odds = self._rhythm(rhythm.features(intervals)[None]).item()
        self.disorder = odds, odds if self.disorder is None else 0.7 * self.disorder[1] + 0.3 * odds


@compiled
def _slide(window: np.ndarray, usable: np.ndarray, bands: np.ndarray, still: np.ndarray) -> None:
    """Move the window and its `usable` on by a step, in place."""
    if bands.shape != (len(window), 3, STEP) or len(still) != STEP_SECONDS:
        raise ValueError("The step does not fit the window.")
    for channel in range(len(window)):
        for band in range(3):
            for at in range(WINDOW - STEP):
                window[channel, band, at] = window[channel, band, at + STEP]
            for at in range(STEP):
                window[channel, band, WINDOW - STEP + at] = bands[channel, band, at]
    for at in range(WINDOW - STEP):
        usable[at] = usable[at + STEP]
    for at in range(STEP):
        usable[WINDOW - STEP + at] = still[at // CARDIAC_HZ]
