"""Single beats, found by their match with the patient's own mean beat. Nothing assumes that they are even."""

import math
from collections.abc import Mapping

import numpy as np

from analytics import models
from analytics.models.inference import single
from analytics.stages import beat_network, template
from analytics.stages.base import Stage
from analytics.stages.rivals import Rivals
from analytics.stages.signals import CARDIAC_HZ
from analytics.stages.template import DELAY, READ, STEP, Memory

# The columns of `BeatFinder.beats`. An interval is NaN if some of it was not seen, and a score is in standard
# deviations of noise.
TIME, INTERVAL, PROBABILITY, HEIGHT, SCORE = range(5)
# Enough for the rhythm to be judged.
KEPT_SECONDS = 75
# No two beats are closer than this: a sixth less than the interval at 300 a minute.
REFRACTORY_SAMPLES = 8
# A longer silence is a pulse that was lost, and no interval.
LONGEST_INTERVAL_SECONDS = 4.0
# A beat's probability is the sum over this many samples to either side, as a noisy beat's time is not sure.
_SPREAD = 3
# A beat's height is its loudness over this many samples to either side, and is set against about 60 beats.
_HEIGHT_SAMPLES, _HEIGHT_MEMORY = 8, 60
_FIRST, _LAST = READ - STEP - DELAY, READ - DELAY
_GATHER = np.minimum(np.bartlett(2 * _SPREAD + 5)[1:-1] * 2, 1).astype(np.float32)


class BeatFinder(Stage):
    def __init__(self, overrides: Mapping[str, str]) -> None:
        self._weights = single(models.load("beats", overrides).arrays)
        self.rivals = Rivals()
        self.forget()

    def forget(self) -> None:
        """The body has moved, and its beats have another shape."""
        self.memory: tuple[np.ndarray, ...] = ()
        self.beats = np.empty((0, 5))
        # Whether all the signal since the last beat was seen.
        self.unbroken = False
        self.usual_height = self.heights = 0.0
        # Of the latest step: the probabilities' sum, the network's doubt, the template's norm, and the beats found.
        self.expected = self.doubt = self.norm = 0.0
        self.new = 0
        self.rivals.forget()
        # Set while the pulse may be irregular. A weak, even one would only lose its template to the noise of breaths.
        self.irregular = False

    def step(self, t: float, bands: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """The new rows of `beats`. The arguments are one item of `template.match`'s, and end at `t`."""
        memory = Memory(*self.memory) if self.memory else Memory.blank(1, len(bands))
        found = template.match(bands[None], usable[None], memory)
        probabilities, doubt = beat_network.run(self._weights, found.rows, found.shares)
        probabilities *= usable[-READ:]
        self.doubt = float(doubt[0])
        self.memory = tuple(template.learn(memory, found, probabilities))
        self.expected, self.norm = float(probabilities[0, _FIRST:_LAST].sum()), float(found.norm[0])
        rows = self._rows(t, probabilities[0], found.score[0, -READ:], bands[:, 2, -READ:], usable[-READ:])
        kept = self.beats[self.beats[:, TIME].searchsorted(t - KEPT_SECONDS) :]
        self.beats, self.new = np.concatenate([kept, rows]), len(rows)
        if not self.irregular:
            self.rivals.rest()
        elif winner := self.rivals.challenge(memory.total[0], float(memory.weight[0]), found.segments[0]):
            self.memory = (found.covariance, winner[0][None], np.array(winner[1:], np.float32))
            # The new template marks another moment of the beat, so the next interval would be false.
            self.unbroken = False
        return rows

    def _rows(
        self, t: float, probabilities: np.ndarray, score: np.ndarray, high: np.ndarray, usable: np.ndarray
    ) -> np.ndarray:
        origin, rows = t - READ / CARDIAC_HZ, []
        last = float(self.beats[-1, TIME]) if len(self.beats) else origin - LONGEST_INTERVAL_SECONDS
        power, seen = (high * high).sum(axis=0, dtype=float), bool(usable.all())

        def seen_until(at: int) -> bool:
            return self.unbroken and (seen or bool(usable[max(round((last - origin) * CARDIAC_HZ), 0) : at].all()))

        for at, probability in _peaks(probabilities):
            place, top = _vertex(score, probabilities, at)
            if (interval := origin + place / CARDIAC_HZ - last) < REFRACTORY_SAMPLES / CARDIAC_HZ:
                continue
            if interval >= LONGEST_INTERVAL_SECONDS or not seen_until(at):
                interval = math.nan
            height = math.sqrt(power[at - _HEIGHT_SAMPLES : at + _HEIGHT_SAMPLES].sum()) + 1e-30
            self.heights = min(self.heights + 1, _HEIGHT_MEMORY)
            self.usual_height += (height - self.usual_height) / self.heights
            last, self.unbroken = origin + place / CARDIAC_HZ, True
            rows.append((last, interval, probability, height / self.usual_height, top))
        self.unbroken = seen_until(_LAST)
        return np.array(rows).reshape(-1, 5)


def _peaks(probabilities: np.ndarray) -> list[tuple[int, float]]:
    """The sample and the probability of each likely beat that this step decides on."""
    sums = np.convolve(probabilities, _GATHER, "same")
    # The search begins a little early, lest a beat on the border be left by both steps.
    likely = np.flatnonzero(sums[_FIRST - _SPREAD : _LAST] > 0.5) + (_FIRST - _SPREAD)
    ranks, peaks = (sums + probabilities).tolist(), []
    for at in likely.tolist():
        if ranks[at] >= max(ranks[at - REFRACTORY_SAMPLES + 1 : at + REFRACTORY_SAMPLES]):
            peaks.append((at, min(float(sums[at]), 1.0)))
    return peaks


def _vertex(score: np.ndarray, probabilities: np.ndarray, at: int) -> tuple[float, float]:
    """A beat's place between samples, and its score. The template gives the time where it has a peak close by."""
    near = score[at - 2 : at + 3].tolist()
    best = near.index(max(near[1:4]), 1)
    before, top, after = near[best - 1 : best + 2]
    if before < top > after and top > 1:
        return at + best - 2 + 0.5 * (before - after) / (before - 2 * top + after), top
    weights = probabilities[at - 2 : at + 3].tolist()
    return at + (weights[3] - weights[1] + 2 * (weights[4] - weights[0])) / (sum(weights) + 1e-9), top
