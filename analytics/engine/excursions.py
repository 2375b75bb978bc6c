"""Measures of the end of the chest's trace: how far it swings, and at what pace."""

import math
from functools import cache

import numpy as np
from scipy import fft

from analytics.compiled import compiled
from analytics.stages.chest import HZ, SIZE
from analytics.stages.signals import BREATHING_HZ

_BINS = 128
_TWICE_COSINES = 2 * np.cos(np.pi * np.arange(1, _BINS + 1) / _BINS)


def smoothed(trace: np.ndarray, cutoff_hz: float) -> tuple[np.ndarray, float]:
    """A low-pass with no delay, for which the trace is taken to hold its first and last values; and the mean size of
    what it takes away, but for the last half second."""
    smooth = np.empty(len(trace))
    return smooth, _smooth(trace, _kernel(round(12 * math.log2(cutoff_hz))), smooth)


@cache
def _kernel(semitones: int) -> np.ndarray:
    cutoff_hz = 2 ** (semitones / 12)
    half = min(math.ceil(1.6 * BREATHING_HZ / cutoff_hz), SIZE // 2 - 1)
    kernel = np.roll(fft.irfft(1 / (1 + (HZ / cutoff_hz) ** 6)), half)[: 2 * half + 1]
    return kernel / kernel.sum()


@compiled
def _smooth(trace: np.ndarray, kernel: np.ndarray, smooth: np.ndarray) -> float:
    length, half, judged = len(trace), len(kernel) // 2, len(trace) - BREATHING_HZ // 2
    if judged < 1:
        raise ValueError("The trace is too short.")
    padded, removed = np.empty(length + len(kernel)), 0.0
    for at in range(len(padded)):
        padded[at] = trace[0 if at < half else at - half if at - half < length else length - 1]
    for at in range(length):
        total = 0.0
        for tap in range(len(kernel)):
            total += kernel[tap] * padded[at + tap]
        smooth[at] = total
        removed += abs(trace[at] - total) * (at < judged)
    return removed / judged


@compiled
def ranges(trace: np.ndarray, width: int, unit: float, found: np.ndarray) -> float:
    """Fill `found`, for as many of the last samples, with the range in `unit` of the `width` samples up to each.
    Returns the least."""
    least, high, low = math.inf, -math.inf, math.inf
    for at in range(len(found)):
        end = len(trace) - len(found) + at + 1
        start = end - width
        # The window is searched afresh only when one of its extremes has left it.
        if at > 0 and start > 0 and low < trace[start - 1] < high:
            start = end - 1
        else:
            high, low = -math.inf, math.inf
        for place in range(start if start > 0 else 0, end):
            high, low = max(high, trace[place]), min(low, trace[place])
        found[at] = (high - low) / unit
        least = min(least, found[at])
    return least


@compiled
def pace_shares(trace: np.ndarray, period: float) -> tuple[float, float, float]:
    """The logs of the shares of a short trace's power that are slower than breaths of this period, at their pace, and
    faster. Small breaths keep the old pace, and the pulse's ripple does not."""
    changes = len(trace) - 1
    if changes < 2:
        raise ValueError("The trace is too short.")
    # Goertzel's recurrence gives the spectrum of the changes under a Hann window.
    latest, before, mean = np.empty(_BINS), np.empty(_BINS), (trace[changes] - trace[0]) / changes
    for each in range(_BINS):
        latest[each] = before[each] = 0.0
    for at in range(changes):
        value = (trace[at + 1] - trace[at] - mean) * (0.5 - 0.5 * math.cos(2 * math.pi * at / (changes - 1)))
        for each in range(_BINS):
            latest[each], before[each] = value + _TWICE_COSINES[each] * latest[each] - before[each], latest[each]
    pace = 2 * _BINS / (period * BREATHING_HZ)
    first, last = int(min(0.6 * pace, _BINS - 1.0)), int(min(1.6 * pace, _BINS - 1.0))
    slower = same = faster = 0.0
    for each in range(_BINS):
        one, two = latest[each], before[each]
        power = abs(one * one + two * two - _TWICE_COSINES[each] * one * two) / (each + 1) + 1e-100
        slower += power * ((each < first) | (each == 0))
        same += power * ((each >= first) & (each < last) | (each == first))
        faster += power * (each >= last)
    total = slower + same + faster
    return math.log(slower / total + 0.003), math.log(same / total + 0.003), math.log(faster / total + 0.003)
