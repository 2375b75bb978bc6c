"""Finds the breaths of a chest trace one by one, and measures how far they can be believed.

No pace is assumed. The trace is smoothed at several cutoffs, and a breath is a crest whose prominence is a good share
of the depth. Each cutoff and share gives one candidate count, and `analytics.stages.breathing` chooses among them.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, fftpack

from analytics.compiled import compiled
from analytics.stages import crests
from analytics.stages.crests import DEPTH, LENGTH, PERIOD, SECONDS
from analytics.stages.designs import tukey
from analytics.stages.signals import BREATHING_HZ

# From what leaves only the slowest breaths to what passes an infant's fastest.
CUTOFFS_HZ = 0.2 * 1.6 ** np.arange(7)
# Shares of the depth. The lower keeps the small breaths of ragged breathing, and the higher drops a second hump.
PROMINENCES = np.array([0.17, 0.4])
CUTOFFS, SHARES = len(CUTOFFS_HZ), len(PROMINENCES)
CANDIDATES = CUTOFFS * SHARES
# A count's own features, and the room left after them for what else the model is told.
FEATURES, CONTEXT = crests.FEATURES + 18, 10

_SIZE, _RECENT = 640, 256
_HZ = fft.rfftfreq(_SIZE, 1 / BREATHING_HZ)
_BINS = len(_HZ)
_RATIOS = _HZ / CUTOFFS_HZ[:, None]
_RESPONSES = _RATIOS**2 / (_RATIOS**2 + 16.0**-2) / (1 + _RATIOS**6)
# FFTPACK's functions cost half as much to call. Their spectra are real: the mean, then each bin's two parts in turn.
# They transform four rows at a time, so rows of zeros make up the number.
_PACKED_RESPONSES = np.pad(_RESPONSES.repeat(2, axis=1)[:, 1:-1], ((0, -CUTOFFS % 4), (0, 0))).astype(np.float32)
_POWER_RESPONSES = (_RESPONSES**2 * np.r_[1, np.full(_BINS - 2, 2), 1] / _SIZE).astype(np.float32)
_COSINES = np.cos(2 * np.pi * np.arange(_RECENT + 1)[:, None] * _HZ / BREATHING_HZ).astype(np.float32)
_BAND_EDGES = _HZ.searchsorted([0.05, *CUTOFFS_HZ, np.inf])
_UNDO_CHANGES = 2 / _SIZE / (2 * np.sin(np.pi * _HZ.clip(0.08) / BREATHING_HZ)) ** 2
# For the last 25 s and the last 10 s, each with an energy of 1.
_TAPERS = np.array([np.pad(tukey(n, 0.4), (_RECENT - n, 0)) for n in (_RECENT, 100)])
_TAPERS /= np.linalg.norm(_TAPERS, axis=1, keepdims=True)
# The depth is that of the third most prominent crest in these seconds, so that a sigh or two gasps do not set it.
_DEPTH_SECONDS = (20 / CUTOFFS_HZ).clip(14, SECONDS)
_TINY = 1e-6


class Counts(NamedTuple):
    # (5, CANDIDATES), with the rows that `crests` names: the number of intervals counted, their mean in seconds, their
    # standard deviation as a share of it, the seconds since the last breath, and the depth in the trace's unit.
    table: np.ndarray
    # (CANDIDATES, FEATURES + CONTEXT), free of the trace's scale and polarity.
    features: np.ndarray
    # The root mean square of the last 10 s between one cutoff and the next, in the trace's unit.
    bands: np.ndarray


def count(trace: np.ndarray, usable: np.ndarray) -> Counts:
    """Count the breaths in a (LENGTH,) trace at BREATHING_HZ. `usable` (SECONDS,) marks the still seconds."""
    if len(trace) != LENGTH:
        raise ValueError(f"A trace has {LENGTH} samples.")
    waves = np.zeros((4, _SIZE), np.float32)
    scale = _prepare(trace, waves)
    spectra = fftpack.rfft(waves, overwrite_x=True)
    smooth = fftpack.irfft(spectra[0] * _PACKED_RESPONSES, overwrite_x=True)
    moments, sizes, power = np.empty((CUTOFFS, 2)), np.zeros((2, CUTOFFS + 1)), np.zeros(_BINS, np.float32)
    sign = _measure_waves(smooth, spectra, moments, sizes, power)
    ages, heights = np.zeros((CUTOFFS, crests.MOST_CRESTS)), np.zeros((CUTOFFS, crests.MOST_CRESTS))
    crests.find_crests(smooth, sign, ages, heights)
    table, features = np.empty((5, CANDIDATES)), np.zeros((CANDIDATES, FEATURES + CONTEXT), np.float32)
    deepest = _find_depths(ages, heights, table)
    crests.count_intervals(ages, heights, PROMINENCES, usable, table, features)
    _describe(table, deepest, scale, moments, sizes, power, _POWER_RESPONSES, _COSINES, features)
    return Counts(table, features, sizes[1] * scale)


@compiled
def _prepare(trace: np.ndarray, waves: np.ndarray) -> float:
    """Fill `waves` with the trace less its chord, and with its changes under each taper, over the scale returned."""
    first, slope, scale = trace[0], (trace[LENGTH - 1] - trace[0]) / (LENGTH - 1), 1e-100
    for at in range(LENGTH):
        scale = max(scale, abs(trace[at] - first - slope * at))
    for at in range(LENGTH):
        waves[0, at] = (trace[at] - first - slope * at) / scale
    # The spectrum is taken from the changes, so that drift does not leak into it.
    for at in range(_RECENT):
        change = waves[0, LENGTH - _RECENT + at] - waves[0, LENGTH - _RECENT - 1 + at]
        waves[1, at], waves[2, at] = change * _TAPERS[0, at], change * _TAPERS[1, at]
    return scale


@compiled
def _measure_waves(
    smooth: np.ndarray, spectra: np.ndarray, moments: np.ndarray, sizes: np.ndarray, power: np.ndarray
) -> float:
    """Fill in each cutoff's recent root mean square and skew, the bands' sizes under each taper, and the power under
    the longer. Returns the sign that turns the trace's narrow side up."""
    for cutoff in range(CUTOFFS):
        mean = squares = cubes = 0.0
        for at in range(LENGTH - _RECENT, LENGTH):
            mean += smooth[cutoff, at] / _RECENT
        for at in range(LENGTH - _RECENT, LENGTH):
            value = smooth[cutoff, at] - mean
            squares += value * value
            cubes += value * value * value
        moments[cutoff, 0] = math.sqrt(squares / _RECENT)
        moments[cutoff, 1] = cubes * math.sqrt(_RECENT) / (squares * math.sqrt(squares) + 1e-20)
    for taper in range(2):
        band = -1
        for at in range(1, _BINS):
            real, imaginary = spectra[1 + taper, 2 * at - 1], spectra[1 + taper, 2 * at] if 2 * at < _SIZE else 0.0
            value = (real * real + imaginary * imaginary) * _UNDO_CHANGES[at]
            band += at == _BAND_EDGES[band + 1]
            if band >= 0:
                sizes[taper, band] += value
            if taper == 0:
                power[at] = value
        for band in range(CUTOFFS + 1):
            sizes[taper, band] = math.sqrt(sizes[taper, band])
    # Slow breaths are brief crests between long rests, and a rest has no one moment.
    return -1.0 if moments[3, 1] < 0 else 1.0


@compiled
def _find_depths(ages: np.ndarray, heights: np.ndarray, table: np.ndarray) -> float:
    """Fill in each count's depth, and return the greatest."""
    deepest = 0.0
    for cutoff in range(CUTOFFS):
        first = second = third = 0.0
        for crest in range(ages.shape[1]):
            height = heights[cutoff, crest]
            if height > third and ages[cutoff, crest] < _DEPTH_SECONDS[cutoff]:
                first, second, third = max(first, height), max(second, min(first, height)), min(second, height)
        for share in range(SHARES):
            table[DEPTH, cutoff * SHARES + share] = third + _TINY
        deepest = max(deepest, third + _TINY)
    return deepest


@compiled
def _describe(
    table: np.ndarray,
    deepest: float,
    scale: float,
    moments: np.ndarray,
    sizes: np.ndarray,
    power: np.ndarray,
    responses: np.ndarray,
    cosines: np.ndarray,
    features: np.ndarray,
) -> None:
    """Add the features that set each count beside the spectrum and the other counts, and give the depths their unit."""
    for at in range(CANDIDATES):
        cutoff, depth, log_period, place = at // SHARES, table[DEPTH, at], features[at, 0], crests.FEATURES
        for nearby in range(6):
            band = cutoff + nearby - 2
            size = sizes[0, 0 if band < 0 else CUTOFFS if band > CUTOFFS else band]
            features[at, place + nearby] = min(math.log(size / depth + 1e-3), 3.0)
        features[at, place + 6] = math.log(depth / deepest + 1e-2)
        features[at, place + 7] = min(math.log(moments[cutoff, 0] / depth + 1e-2), 3.0)
        features[at, place + 8] = min(abs(moments[cutoff, 1]), 4.0)
        # The autocorrelation at no lag, and then as a share of that at half a breath, one and two.
        whole = lag = 0.0
        for turn in range(4):
            row, total = int(lag + 0.5) if lag < _RECENT else _RECENT, np.float32(0)
            for each in range(_BINS):
                total += power[each] * responses[cutoff, each] * cosines[row, each]
            if turn == 0:
                whole, lag = float(total) + 1e-20, table[PERIOD, at] * BREATHING_HZ / 2
            else:
                features[at, place + 8 + turn], lag = total / whole, 2 * lag
        for turn in range(3):
            other = at - SHARES if turn == 0 else at + SHARES if turn == 1 else at ^ 1
            if 0 <= other < CANDIDATES:
                features[at, place + 12 + turn] = math.tanh(4.0 * (features[other, 0] - log_period))
        agreeing = 0
        for other in range(CANDIDATES):
            agreeing += -0.08 < features[other, 0] - log_period < 0.08
        features[at, place + 15] = agreeing
        features[at, place + 16] = log_period + math.log(CUTOFFS_HZ[cutoff])
        features[at, place + 17] = PROMINENCES[at % SHARES]
        table[DEPTH, at] = depth * scale
