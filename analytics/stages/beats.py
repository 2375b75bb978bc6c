"""Single beats, found by their match with the patient's own mean beat. Nothing assumes that they are even."""

import math
from collections.abc import Mapping

import numpy as np

from analytics import models
from analytics.compiled import compilable, compiled
from analytics.stages import beat_network, template
from analytics.stages.base import Stage
from analytics.stages.loops import dot, total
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
_MOST_NEW = (STEP + _SPREAD) // REFRACTORY_SAMPLES + 4
_GATHER = np.minimum(np.bartlett(2 * _SPREAD + 5)[1:-1] * 2, 1).astype(np.float32)


class BeatFinder(Stage):
    def __init__(self, overrides: Mapping[str, str]) -> None:
        self._weights = beat_network.weights_of(models.load("beats", overrides))
        self.rivals = Rivals()
        self.forget()

    def forget(self) -> None:
        """The body has moved, and its beats have another shape."""
        self.memory: tuple = ()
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
        """The new rows of `beats`. The arguments are `template.match`'s, and end at `t`."""
        memory = Memory(*self.memory) if self.memory else Memory.blank(len(bands))
        found, usable = template.match(bands, usable, memory), usable[-READ:]
        probabilities, self.doubt = beat_network.run(self._weights, found.rows, found.shares)
        probabilities *= usable
        self.memory, self.norm = tuple(template.learn(memory, found, probabilities)), found.norm
        last = self.beats.item(-1, TIME) if len(self.beats) else t - KEPT_SECONDS
        rows, self.unbroken, self.expected = _rows(t, last, self.unbroken, probabilities, found.score, bands, usable)
        self.beats, self.usual_height, self.heights = _joined(t, self.beats, rows, self.usual_height, self.heights)
        self.new = len(rows)
        if not self.irregular:
            self.rivals.rest()
        elif winner := self.rivals.challenge(memory.total, memory.weight, found.segments):
            self.memory = (found.covariance, *winner)
            # The new template marks another moment of the beat, so the next interval would be false.
            self.unbroken = False
        return rows


@compiled
def _rows(
    t: float,
    last: float,
    unbroken: bool,
    probabilities: np.ndarray,
    score: np.ndarray,
    bands: np.ndarray,
    usable: np.ndarray,
) -> tuple[np.ndarray, bool, float]:
    """The likely beats that this step decides on, with their heights in the signal's units, after one at `last`.

    Also whether all was seen since the last of them, and the number of beats expected.
    """
    origin, rows, count, sums = t - READ / CARDIAC_HZ, np.empty((_MOST_NEW, 5)), 0, np.zeros(READ, np.float32)
    for at in range(_SPREAD + 1, READ - _SPREAD - 1):
        sums[at] = dot(probabilities[at - _SPREAD - 1 :], _GATHER)
    # The search begins a little early, lest a beat on the border be left by both steps.
    for at in range(_FIRST - _SPREAD, _LAST):
        if not (sums[at] > 0.5 and count < _MOST_NEW and _is_peak(sums, probabilities, at)):
            continue
        place, top = _vertex(score, probabilities, at)
        interval = origin + place / CARDIAC_HZ - last
        if interval < REFRACTORY_SAMPLES / CARDIAC_HZ:
            continue
        if interval >= LONGEST_INTERVAL_SECONDS or not (unbroken and _is_seen(usable[:at], last - origin)):
            interval = math.nan
        last, unbroken, power = origin + place / CARDIAC_HZ, True, 0.0
        for channel in range(len(bands)):
            for near in range(at - READ - _HEIGHT_SAMPLES, at - READ + _HEIGHT_SAMPLES):
                power += np.float64(bands[channel, 2, near]) ** 2
        rows[count, TIME], rows[count, INTERVAL], rows[count, PROBABILITY] = last, interval, min(sums[at], 1.0)
        rows[count, HEIGHT], rows[count, SCORE] = math.sqrt(power) + 1e-30, top
        count += 1
    return rows[:count], unbroken and _is_seen(usable[:_LAST], last - origin), total(probabilities[_FIRST:_LAST])


@compiled
def _joined(
    t: float, beats: np.ndarray, rows: np.ndarray, usual_height: float, heights: float
) -> tuple[np.ndarray, float, float]:
    """The beats worth keeping, and then the new rows, whose heights are set against the usual one in place."""
    for row in rows:
        heights = min(heights + 1, _HEIGHT_MEMORY)
        usual_height += (row[HEIGHT] - usual_height) / heights
        row[HEIGHT] /= usual_height
    kept = since(beats, t - KEPT_SECONDS)
    joined = np.empty((len(kept) + len(rows), 5))
    for at in range(len(joined)):
        for column in range(5):
            joined[at, column] = kept[at, column] if at < len(kept) else rows[at - len(kept), column]
    return joined, usual_height, heights


@compilable
def since(beats: np.ndarray, t: float) -> np.ndarray:
    first = 0
    for at in range(len(beats)):
        first += beats[at, TIME] < t
    return beats[first:]


@compilable
def _is_seen(usable: np.ndarray, from_seconds: float) -> bool:
    part = usable[max(round(from_seconds * CARDIAC_HZ), 0) :]
    return total(part) == len(part)


@compilable
def _is_peak(sums: np.ndarray, probabilities: np.ndarray, at: int) -> bool:
    higher = False
    for near in range(at - REFRACTORY_SAMPLES + 1, at + REFRACTORY_SAMPLES):
        higher |= sums[near] + probabilities[near] > sums[at] + probabilities[at]
    return not higher


@compilable
def _vertex(score: np.ndarray, probabilities: np.ndarray, at: int) -> tuple[float, float]:
    """A beat's place between samples, and its score. The template gives the time where it has a peak close by."""
    best = at - 1
    for near in range(at, at + 2):
        best = near if score[near] > score[best] else best
    before, top, after = np.float64(score[best - 1]), np.float64(score[best]), np.float64(score[best + 1])
    if before < top > after and top > 1:
        return best + 0.5 * (before - after) / (before - 2 * top + after), top
    moment = 0.0
    for offset in range(-2, 3):
        moment += offset * probabilities[at + offset]
    return at + moment / (total(probabilities[at - 2 : at + 3]) + 1e-9), top
