"""Matching the patient's own beat: a whitening filter, a template, and the rows that the beat network reads.

Correlating the whitened signal with the whitened mean beat is a Wiener deconvolution, which turns a beat that rings
for a second into one short peak. The functions are pure, and time is at CARDIAC_HZ.
"""

import math
from typing import NamedTuple

import numpy as np

from analytics.compiled import compilable, compiled
from analytics.models.products import COLUMNS, add_products, correlate
from analytics.stages.loops import dot, total
from analytics.stages.signals import CARDIAC_HZ, STEP_SECONDS
from analytics.stages.whitening import ORDER, add_covariance, level, unit_gain, whiten

STEP = STEP_SECONDS * CARDIAC_HZ
# Four beats at the slowest pulse.
WINDOW = 10 * CARDIAC_HZ
# The network reads the end of the window, and a step decides on the 3 s that end DELAY samples before it does.
READ, DELAY = 320, CARDIAC_HZ
# The template's samples before a beat's time, and in all.
BEFORE, LENGTH = 16, 48
ROWS = 16
# What is left of the spectrum and of the template after a step. Both remember about 30 s.
MEMORY = 0.9

# The weight of an imagined flat beat, which keeps a few faint peaks from making a template.
_FLAT_PRIOR = 0.5
# The lags at which a beat may follow another: 0.18 to 2.7 s.
_SHORTEST_LAG, _LONGEST_LAG = 9, 135
# The samples that are scored: those of the window, and enough more to fill the product's last tile.
_SCORED = WINDOW + -WINDOW % COLUMNS
_FIRST_READ, _FIRST_DECIDED = WINDOW - READ, WINDOW - DELAY - STEP
_LIMIT = np.float32(8)
# A beat after a short interval is shorter, so the template is also tried at these lengths. Each pair makes one row.
_STRETCHES = (0.93, 0.86, 0.79, 0.73, 0.67, 0.61, 1.08, 1.18)


def _variants() -> np.ndarray:
    """(LENGTH, LENGTH * variants): turns a template into itself, its middle alone, and each stretch of it."""
    offsets = np.arange(LENGTH) - BEFORE
    stretched = [np.sinc(offsets / stretch - offsets[:, None]) / stretch**0.5 for stretch in _STRETCHES]
    variants = np.stack([np.eye(LENGTH), np.diag(np.exp(-((offsets / 7) ** 4))), *stretched], axis=-1)
    return variants.reshape(LENGTH, -1).astype(np.float32)


_VARIANTS = _variants()
_TAPS = np.arange(LENGTH)


class Memory(NamedTuple):
    """What has been learned of a sensor and its patient."""

    # (channels, ORDER + 1, ORDER + 1): of the signal with its own recent past.
    covariance: np.ndarray
    # (channels, LENGTH): the whitened beats' weighted sum, and the sum of their weights.
    total: np.ndarray
    weight: float

    @classmethod
    def blank(cls, channels: int) -> "Memory":
        return cls(np.zeros((channels, ORDER + 1, ORDER + 1)), np.zeros((channels, LENGTH), np.float32), 0.0)


class Match(NamedTuple):
    # (channels, ROWS, READ), and (channels,): each channel's share of the say.
    rows: np.ndarray
    shares: np.ndarray
    # (channels, time): the whitened window, after BEFORE zeros, and with more after it.
    whitened: np.ndarray
    # (READ,): the correlation with the template, in standard deviations of noise.
    score: np.ndarray
    # The template's norm, which is the score that a usual beat gets.
    norm: float
    covariance: np.ndarray

    @property
    def segments(self) -> np.ndarray:
        """(channels, STEP, LENGTH): the whitened signal round each sample that the step decides on."""
        values, size = self.whitened, self.whitened.itemsize
        # NumPy's own sliding window spends longer on its checks.
        shape = (len(values), STEP, LENGTH)
        return np.ndarray(shape, values.dtype, values, _FIRST_DECIDED * size, (*values.strides, size))


def match(bands: np.ndarray, usable: np.ndarray, memory: Memory) -> Match:
    """Measure a window against what was learned before it.

    `bands` is (channels, 3, time): the signal above breathing, its low band and its high band. `usable` is 0 where
    there was movement or no signal. Both end with the window, and `bands` begins at least ORDER samples before it.
    """
    if bands.shape[:2] != (len(memory.total), 3) or bands.shape[2] < WINDOW + ORDER or len(usable) < WINDOW:
        raise ValueError("The bands do not fit the window or the template.")
    template = memory.total / np.float32(memory.weight + _FLAT_PRIOR)
    variants = (template @ _VARIANTS).reshape(len(template), LENGTH, -1)
    covariance, usable = MEMORY * memory.covariance, usable[-WINDOW:]
    rows, whitened = _whitened_rows(bands, usable, covariance)
    shares, score, norm = _add_matches(rows, whitened, usable, template, variants, memory.weight, _TAPS)
    return Match(rows, shares, whitened, score, norm, covariance)


def learn(memory: Memory, found: Match, probabilities: np.ndarray) -> Memory:
    """Add the step's beats to the template. `probabilities` is (READ,): that a beat lies at each sample."""
    summed, weight = _add_beats(memory.total, found.whitened, probabilities[-STEP - DELAY : -DELAY])
    return Memory(found.covariance, summed, MEMORY * memory.weight + weight)


@compiled
def _add_beats(summed: np.ndarray, whitened: np.ndarray, probabilities: np.ndarray) -> tuple[np.ndarray, float]:
    result, weights = np.empty(summed.shape, np.float32), np.empty(len(probabilities), np.float32)
    for at in range(len(weights)):
        weights[at] = probabilities[at] * probabilities[at]
    for channel in range(len(summed)):
        for tap in range(LENGTH):
            result[channel, tap] = MEMORY * summed[channel, tap] + dot(
                weights, whitened[channel, _FIRST_DECIDED + tap :]
            )
    return result, total(weights)


@compiled
def _whitened_rows(bands: np.ndarray, usable: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`Match.rows` with the first five filled, and `Match.whitened`. The newest step is added to `covariance`."""
    rows = np.empty((len(bands), ROWS, READ), np.float32)
    whitened = np.zeros((len(bands), _SCORED + LENGTH), np.float32)
    count = total(usable) + 1
    for channel in range(len(bands)):
        add_covariance(covariance[channel], bands[channel, 0, -STEP - ORDER :], usable[-STEP:])
        errors = whiten(bands[channel, 0, -WINDOW - ORDER :], covariance[channel])
        loudness = level(errors, usable, count, whitened[channel, BEFORE:])
        for at in range(READ):
            rows[channel, 0, at] = _limited(whitened[channel, BEFORE + _FIRST_READ + at])
            rows[channel, 1, at] = _limited(loudness[_FIRST_READ + at])
        for band in range(3):
            values = bands[channel, band, -WINDOW:]
            gain = unit_gain(values, usable, count)
            for at in range(READ):
                rows[channel, 2 + band, at] = _limited(gain * values[_FIRST_READ + at] * usable[_FIRST_READ + at])
    return rows, whitened


@compiled
def _add_matches(
    rows: np.ndarray,
    whitened: np.ndarray,
    usable: np.ndarray,
    template: np.ndarray,
    variants: np.ndarray,
    weight: float,
    taps: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, float]:
    """Fill the other rows, which are the same for all channels. Returns the shares, the score and the norm."""
    shares, scores, energy = np.empty(len(rows), np.float32), np.zeros((variants.shape[2], _SCORED), np.float32), 0.0
    for channel in range(len(rows)):
        own, live = dot(template[channel], template[channel]), dot(whitened[channel], whitened[channel]) > 0
        shares[channel], energy = (own + 0.3) * live + 1e-9, energy + own
        add_products(scores, variants[channel], whitened[channel : channel + 1], taps)
    norm, all_shares, peaks = math.sqrt(energy), total(shares), np.zeros((2, WINDOW), np.float32)
    gain = 1 / (norm + 1e-6)
    for channel in range(len(rows)):
        shares[channel] /= all_shares
        for at in range(WINDOW):
            peaks[0, at] = max(gain * scores[0, at], 0.0) ** 2
            peaks[1, at] += shares[channel] * abs(whitened[channel, BEFORE + at])
    by_score, by_size, score = _expected(peaks[0], usable), _expected(peaks[1], usable), np.empty(READ, np.float32)
    learned, strength = math.log1p(weight) / 2 - 1.5, math.log1p(norm)
    for each in rows:
        for row in range(6):
            # The template and its middle have a row each, and then each pair of stretches has one.
            one, other = scores[max(row, 2 * row - 2), _FIRST_READ:], scores[max(row, 2 * row - 1), _FIRST_READ:]
            for at in range(READ):
                each[5 + row, at] = _limited(gain / 2 * max(one[at], other[at]))
        for at in range(READ):
            score[at] = gain * scores[0, _FIRST_READ + at]
            each[11, at] = _limited(score[at] / (norm + 1))
            each[12, at], each[13, at] = _limited(by_score[at]), _limited(by_size[at])
            each[14, at] = _limited(strength * usable[_FIRST_READ + at])
            each[15, at] = learned * usable[_FIRST_READ + at]
    return shares, score, norm


@compilable
def _limited(value: float) -> np.float32:
    return min(max(np.float32(value), -_LIMIT), _LIMIT)


@compilable
def _expected(peaks: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """(READ,): where the other peaks say that one is due, if they keep a period. It is flat if they keep none."""
    count, centred = total(usable) + 1, np.zeros(WINDOW + 2 * _LONGEST_LAG, np.float32)
    usual = total(peaks) / count
    for at in range(WINDOW):
        centred[at] = (peaks[at] - usual) * usable[at]
    correlation = correlate(centred, centred[:WINDOW], _LONGEST_LAG)
    power, weights = correlation[0] + 1e-6, np.zeros(2 * _LONGEST_LAG, np.float32)
    for lag in range(_SHORTEST_LAG, _LONGEST_LAG):
        weights[_LONGEST_LAG - lag] = weights[_LONGEST_LAG + lag] = max(correlation[lag] / power, 0.0) ** 2
    gain = 3 * math.sqrt(count / power) / (total(weights) + 0.5)
    for at in range(len(weights)):
        weights[at] *= gain
    return correlate(centred[_FIRST_READ - _LONGEST_LAG :], weights, READ)
