"""Sharp lines in a cardiac waveform's spectrum. `lobe` is always half a line's width, in bins."""

import math
from functools import cache

import numpy as np

from analytics.compiled import compilable, compiled
from analytics.stages.signals import CARDIAC_HZ

_SIZE = 2048
BINS_PER_HZ = _SIZE / CARDIAC_HZ
# So many of the strongest lines beside a line are tried as the next harmonic.
NEIGHBOURS = 3


def power_spectrum(trail: np.ndarray) -> np.ndarray:
    """Of the changes in a (channels, time) waveform, summed over the channels. It is never zero."""
    # Limiting the signal keeps a movement from drowning the lines.
    sizes = np.abs(trail[:, 1::7] - trail[:, :-1:7])
    sizes.sort()
    limits = 3 * sizes[:, sizes.shape[1] * 2 // 3]
    changes = _limited_changes(np.ascontiguousarray(trail), limits, _taper(trail.shape[1] - 1))
    return _summed_power(np.fft.rfft(changes, _SIZE).view(float))


@cache
def _taper(length: int) -> np.ndarray:
    return np.hanning(length)


@compiled
def _limited_changes(trail: np.ndarray, limits: np.ndarray, taper: np.ndarray) -> np.ndarray:
    changes = np.empty((len(trail), len(taper)))
    for channel in range(len(trail)):
        limit = limits[channel]
        for at in range(len(taper)):
            change = trail[channel, at + 1] - trail[channel, at]
            changes[channel, at] = taper[at] * (limit if change > limit else -limit if change < -limit else change)
    return changes


@compiled
def _summed_power(parts: np.ndarray) -> np.ndarray:
    """From each channel's real and imaginary parts in turn."""
    power = np.empty(parts.shape[1] // 2)
    for at in range(len(power)):
        power[at] = 1e-60
    for channel in range(len(parts)):
        for at in range(len(power)):
            real, imaginary = parts[channel, 2 * at], parts[channel, 2 * at + 1]
            power[at] += real * real + imaginary * imaginary
    return power


@compiled
def take_line(
    power: np.ndarray, left: np.ndarray, first: int, lobe: int, least_share: float, sharpness: float
) -> float:
    """Take the strongest line from bin `first` on out of `left`, and return its frequency. 0 if it is weak or blunt."""
    at, top = first, 0.0
    for other in range(first, len(left)):
        if left[other] > top:
            at, top = other, left[other]
    if _part(left, at - lobe, at + lobe + 1)[0] <= least_share * _part(left, first, len(left))[0]:
        return 0.0
    hz = line_near(power, at, lobe, sharpness)
    if hz:
        for other in range(max(at - lobe, 0), min(at + lobe + 1, len(left))):
            left[other] = 0.0
    return hz


@compiled
def line_near(power: np.ndarray, near: int, lobe: int, sharpness: float) -> float:
    """The exact frequency of the line at about this bin, or 0 if it is not sharp enough."""
    if not lobe + 2 < near < len(power) - 3:
        return 0.0
    at = near if power[near] > power[near - 1] else near - 1
    at = near + 1 if power[near + 1] > power[at] else at
    start = min(at + lobe + 1, len(power) - 1)
    below, above = _part(power, at - 4 * lobe, at - lobe)[1], _part(power, start, start + 3 * lobe)[1]
    low, high = (below, above) if below < above else (above, below)
    before, top, after = math.log(power[at - 1]), math.log(power[at]), math.log(power[at + 1])
    if power[at] < sharpness * (high if high < 3 * low else 3 * low) or not before < top > after:
        return 0.0
    return (at + 0.5 * (before - after) / (before - 2 * top + after)) / BINS_PER_HZ


@compilable
def _part(values: np.ndarray, start: int, stop: int) -> tuple[float, float]:
    """The sum and the mean of those of these bins that exist."""
    start, stop, total = max(start, 0), min(stop, len(values)), 0.0
    for at in range(start, stop):
        total += values[at]
    return total, total / (stop - start)


def has_neighbour(power: np.ndarray, hz: float, slowest_hz: float, fastest_hz: float) -> bool:
    """Whether the line is one of a series of harmonics that could be those of a pulse in this range."""
    inner = power[1:-1]
    peaks = 1 + np.flatnonzero(
        (inner > power[:-2]) & (inner > power[2:]) & (inner >= 0.03 * power[round(hz * BINS_PER_HZ)])
    )
    distances = np.abs(peaks / BINS_PER_HZ - hz)
    near = (distances > slowest_hz) & (distances < fastest_hz)
    numbers = hz / distances[near][power[peaks[near]].argsort()[-NEIGHBOURS:]]
    return any(abs(number - round(number)) < 0.02 * number for number in numbers.tolist())
