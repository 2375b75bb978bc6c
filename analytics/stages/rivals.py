"""Rival templates, which search the whitened signal for the shape that recurs most strongly.

The patient's template is learned from the beats that it helps to find. In an uneven pulse it can so settle on a beat's
second sound, or on a blend of both sounds, and then counts each. The rivals owe nothing to those beats: each starts
from one loud moment and learns from its own peaks. One that explains more of the signal takes the template's place.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from analytics.stages.base import Stage
from analytics.stages.template import BEFORE, MEMORY

COUNT = 4
# A peak counts by how far it passes this many standard deviations, if it is the highest within 0.32 s to either side.
THRESHOLD, PEAK_SAMPLES = 1.5, 33
# A rival gains in a step if its peaks have this many times the energy of the template's. It wins once its gains come to
# this share of the template's own energy.
MARGIN, WINNING_LEAD = 1.15, 0.1
# A rival may win after so many steps, and be given up after so many. A new one is started once in so many.
YOUNGEST_WINNER, TRIAL_STEPS, START_STEPS = 4, 7, 4
# A start is the moment that is loudest over these samples of a segment.
_LOUD = slice(BEFORE - 3, BEFORE + 4)
_TINY = 1e-9


class Rivals(Stage):
    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        # (COUNT, channels * LENGTH): the weighted sum of each rival's peaks. The next three have a value for each.
        self.totals = np.empty(0, np.float32)
        self.weights, self.gains, self.ages = np.zeros((3, COUNT), np.float32)
        self.steps = 0
        # The fading sum of the energy of the template's own peaks.
        self.energy = 0.0

    def rest(self) -> None:
        """The template is not in doubt. The rivals keep their shapes for when it is, but not their gains."""
        if self.steps:
            self.gains = np.minimum(self.gains, 0)

    @property
    def lead(self) -> float:
        """The best rival's gains, as a share of the template's own energy. It is negative while none keeps up."""
        return float(self.gains[self.ages >= YOUNGEST_WINNER].max(initial=-self.energy)) / (self.energy + 1)

    def challenge(self, total: np.ndarray, weight: float, segments: np.ndarray) -> tuple[np.ndarray, float] | None:
        """Try all on (channels, time, LENGTH) segments that none has learned from, and return a winner if there is one.

        The template and the winner are each a (channels, LENGTH) weighted sum of beats, and the sum of its weights.
        """
        flat = segments.swapaxes(0, 1).reshape(segments.shape[1], -1)
        if not self.steps:
            self.totals = np.zeros((COUNT, flat.shape[1]), np.float32)
        shapes = np.concatenate([total.reshape(1, -1), self.totals])
        scores = shapes @ flat.T / np.sqrt((shapes * shapes).sum(axis=1, keepdims=True) + _TINY)
        peaks = np.maximum(scores - THRESHOLD, 0) * (scores == maximum_filter1d(scores, PEAK_SAMPLES))
        energies, shares = (peaks * peaks).sum(axis=1), np.minimum(peaks[1:], 1)
        self.energy = MEMORY * self.energy + float(energies[0])
        self.gains = MEMORY * self.gains + energies[1:] - MARGIN * energies[0]
        self.totals = MEMORY * self.totals + shares @ flat
        self.weights = MEMORY * self.weights + shares.sum(axis=1)
        self.ages = self.ages + 1
        winner = None
        if self.lead > WINNING_LEAD:
            best = int(np.where(self.ages >= YOUNGEST_WINNER, self.gains, -np.inf).argmax())
            winner = self.totals[best].reshape(total.shape).copy(), float(self.weights[best])
            self.totals[best], self.weights[best] = total.ravel(), weight
            self.gains = np.minimum(self.gains - self.gains[best], 0)
        if self.steps < COUNT or self.steps % START_STEPS == 0:
            self._start(flat[(segments[..., _LOUD] ** 2).sum(axis=(0, 2)).argmax()])
        self.steps += 1
        return winner

    def _start(self, shape: np.ndarray) -> None:
        """In a free place, or in that of the worst rival that has had its trial."""
        means = np.where(self.ages >= TRIAL_STEPS, self.gains / (1 - MEMORY**self.ages), np.inf)
        at = self.steps if self.steps < COUNT else int(means.argmin())
        self.totals[at], self.weights[at], self.gains[at], self.ages[at] = shape, 1, 0, 0
