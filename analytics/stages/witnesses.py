"""Runs the two witnesses to the pulse, the single beats and the harmonics, and gathers what they say."""

import math
from collections.abc import Mapping

import numpy as np

from analytics import models
from analytics.models import inference
from analytics.stages import rhythm, template
from analytics.stages.bands import Bands
from analytics.stages.base import Stage
from analytics.stages.beats import INTERVAL, PROBABILITY, BeatFinder
from analytics.stages.harmonics import WINDOW
from analytics.stages.pulse_features import Proposal, PulseFeatures
from analytics.stages.signals import CARDIAC_HZ, STEP_SECONDS, Lines
from analytics.stages.template import DELAY, STEP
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
        self._rhythm = models.load("rhythm", overrides).arrays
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
        length = template.WINDOW
        beats = self.finder.step(t, self.bands[..., -length - template.ORDER :], self.usable[-length:])
        clear = self.tracker.looks > 1 and sum(beats[:, PROBABILITY].tolist()) > CLEAR_PROBABILITY * len(beats)
        if self.tracker.steps_since_look >= (CLEAR_LOOK_STEPS if clear else LOOK_STEPS):
            self.tracker.look(self.bands, self.usable, lines)
        if self.features.count % RHYTHM_STEPS == 0:
            self._judge_rhythm()
        high = self.bands[:, 2, -STEP:] * self.usable[-STEP:].astype(float)
        power = float(np.vdot(high, high)) / max(sum(still.tolist()), 1)
        seconds = float(self.usable[-STEP - DELAY : -DELAY].sum()) / CARDIAC_HZ
        proposal = self.features.step(t, self.finder, self.tracker, lines, seconds, power)
        proposal.row.extend([*(math.asinh(odds) for odds in self.disorder or (0, 0)), self.disorder is None])
        return proposal

    def _push(self, bands: np.ndarray, still: np.ndarray) -> None:
        if not self.bands.size:
            self.bands = np.zeros((len(bands), 3, WINDOW), np.float32)
        self.bands = np.concatenate([self.bands[..., STEP:], bands], axis=-1)
        self.usable = np.concatenate([self.usable[STEP:], still.repeat(CARDIAC_HZ)], dtype=np.float32)

    def _judge_rhythm(self) -> None:
        intervals = self.finder.beats[:, INTERVAL]
        if len(intervals := intervals[intervals > 0][-rhythm.MOST :]) < rhythm.FEWEST:
            self.disorder = None
            return
        odds = float(inference.mlp(self._rhythm, rhythm.features(intervals[None]))[0])
        self.disorder = odds, odds if self.disorder is None else 0.7 * self.disorder[1] + 0.3 * odds
