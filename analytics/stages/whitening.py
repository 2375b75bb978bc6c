"""Flattens a signal's spectrum and evens out its loudness, so that a template can be matched with it."""

import math

import numpy as np

from analytics.compiled import compilable
from analytics.stages.loops import dot

# The whitening filter's order. It spans less than the shortest interval, so it cannot cancel a beat with the last one.
ORDER = 8
# A band this far under the signal's power holds nothing worth raising.
_NOISE_FLOOR = 1e-3
# Bandwidth expansion, so that the filter only dents the lines of a fast, even pulse.
_EXPANSION = 0.95
# The loudness is the mean power over this many samples to either side.
_LOUDNESS_REACH = 29
# The quiet between slow beats is raised no further than this share of the usual loudness allows.
_QUIETEST = 0.3
_TINY = 1e-30


@compilable
def add_covariance(covariance: np.ndarray, signal: np.ndarray, usable: np.ndarray) -> None:
    """Add that of a signal with its own recent past. `signal` begins ORDER samples before `usable`."""
    lagged, fresh = np.empty((ORDER + 1, len(usable))), np.empty((ORDER + 1, ORDER + 1))
    for lag in range(ORDER + 1):
        for at in range(len(usable)):
            lagged[lag, at] = signal[lag + at] * usable[at]
        for other in range(lag + 1):
            fresh[lag, other] = fresh[other, lag] = dot(lagged[lag], lagged[other])
    # Each step counts alike, by the power of its differences, in which breathing has little part.
    power = fresh[0, 0] + fresh[1, 1] - 2 * fresh[0, 1] + 1e-9 * fresh[0, 0] + _TINY**2
    for lag in range(ORDER + 1):
        for other in range(ORDER + 1):
            covariance[lag, other] += fresh[lag, other] / power


@compilable
def whiten(signal: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The error of linear prediction by the covariance method, from the sample at ORDER on."""
    power = covariance[0, 0] + covariance[1, 1] - 2 * covariance[0, 1] + 1e-3
    equations = np.empty((ORDER, ORDER + 1))
    for row in range(ORDER):
        for column in range(ORDER + 1):
            equations[row, column] = covariance[row, column] + (row == column) * power * _NOISE_FLOOR
    # Gauss-Jordan elimination. The matrix is positive definite, and so needs no pivots.
    for pivot in range(ORDER):
        for row in range(ORDER):
            factor = (row != pivot) * equations[row, pivot] / equations[pivot, pivot]
            for column in range(ORDER + 1):
                equations[row, column] -= factor * equations[pivot, column]
    weights, errors = np.empty(ORDER), np.empty(len(signal) - ORDER, np.float32)
    for lag in range(ORDER):
        weights[lag] = equations[lag, ORDER] / equations[lag, lag] * math.pow(_EXPANSION, float(ORDER - lag))
    for at in range(len(errors)):
        predicted = 0.0
        for lag in range(ORDER):
            predicted += weights[lag] * signal[at + lag]
        errors[at] = signal[at + ORDER] - predicted
    return errors


@compilable
def unit_gain(values: np.ndarray, usable: np.ndarray, count: float) -> float:
    """The factor that gives the `count` usable values a standard deviation of about 1."""
    size = 0.0
    for at in range(len(usable)):
        size += abs(values[at]) * usable[at]
    return 1 / (size * 1.25 / count + _TINY)


@compilable
def level(values: np.ndarray, usable: np.ndarray, count: float, levelled: np.ndarray) -> np.ndarray:
    """Write the values at an even loudness, so that bursts of noise count for no more than the beats between them.

    Returns the logarithm of the loudness that they had, against the usual one.
    """
    length, gain = len(usable), unit_gain(values, usable, count)
    sums, powers, logs = np.empty(length + 1), np.empty(length, np.float32), np.empty(length, np.float32)
    sums[0] = energy = 0.0
    for at in range(length):
        sums[at + 1] = energy = energy + (gain * values[at] * usable[at]) ** 2
    for at in range(length):
        first, last = max(at - _LOUDNESS_REACH, 0), min(at + _LOUDNESS_REACH + 1, length)
        powers[at] = (sums[last] - sums[first]) / (last - first) + 1e-4
        logs[at] = math.log(powers[at])
    usual = dot(logs, usable) / count
    floor = np.float32(_QUIETEST * math.exp(usual))
    for at in range(length):
        levelled[at] = gain * values[at] * usable[at] / math.sqrt(powers[at] + floor)
        logs[at] = (logs[at] - usual) * usable[at]
    return logs
