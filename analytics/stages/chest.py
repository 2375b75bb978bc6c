"""One trace of the chest's movement: the pulse taken out, movements bridged and the channels fused."""

import math
from functools import cache

import numpy as np
from scipy import fft, ndimage, signal

from analytics.stages.base import Stage, Trail
from analytics.stages.signals import BREATHING_HZ, fastest_breathing_hz

SECONDS = 56
SIZE = 512
HZ = fft.rfftfreq(SIZE, 1 / BREATHING_HZ)
_NO_DRIFT = HZ**4 / (HZ**4 + 0.06**4)


def smoothed(trace: np.ndarray, cutoff_hz: float) -> np.ndarray:
    """A low-pass with no delay. The trace is taken to hold its first and last values."""
    kernel = _kernel(round(12 * math.log2(cutoff_hz)))
    half = len(kernel) // 2
    padded = np.empty(len(trace) + 2 * half)
    padded[:half], padded[half:-half], padded[-half:] = trace[0], trace, trace[-1]
    return np.correlate(padded, kernel)


@cache
def _kernel(semitones: int) -> np.ndarray:
    cutoff_hz = 2 ** (semitones / 12)
    half = min(math.ceil(1.6 * BREATHING_HZ / cutoff_hz), SIZE // 2 - 1)
    kernel = np.roll(fft.irfft(1 / (1 + (HZ / cutoff_hz) ** 6)), half)[: 2 * half + 1]
    return kernel / kernel.sum()


def _chord(trace: np.ndarray) -> np.ndarray:
    first, length = trace[..., :1], trace.shape[-1]
    return first + (trace[..., -1:] - first) * (np.arange(length) / (length - 1))


class Chest(Stage):
    def __init__(self, age_years: float, *, from_beats: bool) -> None:
        """With `from_beats` the input is the beats' energy, and the trace runs through their heights."""
        self._from_beats = from_beats
        self._band = _NO_DRIFT / (1 + (HZ / fastest_breathing_hz(age_years)) ** 8)
        # Differences, so that leaving out a movement also leaves out the shift in level that it made.
        self.changes = Trail(SECONDS * BREATHING_HZ)
        self.usable = Trail(SECONDS, bool)
        self.last: np.ndarray | None = None
        self.weights: np.ndarray | None = None

    def step(self, breathing: np.ndarray, still: np.ndarray, pulse_hz: float | None, *, refit: bool) -> np.ndarray:
        """The trace so far, at BREATHING_HZ. Channels are weighed afresh only with `refit`, to keep its scale."""
        self.usable.push(still)
        if self._from_beats:
            channels = _heights(self.changes.push(breathing * still.repeat(BREATHING_HZ)).astype(float), pulse_hz)
        else:
            changes = breathing.copy()
            changes[:, 1:] -= breathing[:, :-1]
            changes[:, :1] -= breathing[:, :1] if self.last is None else self.last
            channels = self.changes.push(changes * still.repeat(BREATHING_HZ)).cumsum(axis=1, dtype=float)
        self.last = breathing[:, -1:].copy()
        if len(channels) > 1 and (self.weights is None or (refit and self.usable.values.sum() >= 9)):
            self.weights = self._weigh(self._without_pulse(channels[:, -30 * BREATHING_HZ :], pulse_hz))
        return self._without_pulse(channels if self.weights is None else self.weights[None] @ channels, pulse_hz)[0]

    def _without_pulse(self, channels: np.ndarray, pulse_hz: float | None) -> np.ndarray:
        """The mean over the last beat holds none of the pulse's harmonics."""
        if self._from_beats or not pulse_hz:
            return channels
        length = BREATHING_HZ / pulse_hz
        kernel = np.array([length % 1 / length] + [1 / length] * int(length))
        means = np.empty_like(channels)
        for mean, channel in zip(means, channels, strict=True):
            mean[len(kernel) - 1 :] = np.correlate(channel, kernel)
            mean[: len(kernel) - 1] = mean[len(kernel) - 1]
        return means

    def leave_out(self, seconds: float) -> None:
        """Blank a pause that has just ended, in which the pulse or noise would be counted as breaths."""
        whole = int(seconds)
        self.usable.values[-whole:-3] = False
        self.changes.values[:, -whole * BREATHING_HZ : -4 * BREATHING_HZ] = 0

    def forget(self) -> None:
        self.changes.clear()
        self.usable.clear()

    def interrupt(self) -> None:
        self.last = None

    def _weigh(self, channels: np.ndarray) -> np.ndarray:
        """Favour the channels whose power is gathered in one line, each turned to agree with the best."""
        spectra = fft.rfft(channels - _chord(channels), SIZE) * self._band
        power = np.abs(spectra) ** 2
        total = power.sum(axis=1) + 1e-60
        # Weighing by frequency keeps slow drift from passing for a line.
        tilted = power * HZ
        quality = ndimage.uniform_filter1d(tilted, 5).max(axis=1) / (tilted.sum(axis=1) + 1e-60)
        quality *= (power[:, HZ > 0.1].sum(axis=1) / total) ** 0.5
        best = quality.argmax()
        agreement = (spectra @ spectra[best].conj()).real / np.sqrt(total * total[best])
        weights = quality**2 * agreement**3 / np.sqrt(total)
        weights /= np.linalg.norm(weights) + 1e-300
        if self.weights is not None and len(self.usable) > 20:
            # Sudden changes in the mix would look like changes in depth.
            weights = 2 * self.weights + math.copysign(1, weights @ self.weights) * weights
        return weights / (np.linalg.norm(weights) + 1e-300)


def _heights(energy: np.ndarray, pulse_hz: float | None) -> np.ndarray:
    """A line through the heights of the beats, flat while there is no pulse to follow."""
    heights = np.zeros_like(energy)
    if pulse_hz:
        beat = BREATHING_HZ / pulse_hz
        sizes = np.sqrt(np.abs(ndimage.uniform_filter1d(energy, 3 if beat > 5 else 1)))
        for row, size in zip(heights, sizes, strict=True):
            peaks = signal.find_peaks(size, distance=max(0.7 * beat, 1))[0]
            # The last peak may be a lesser wave of a beat still to come.
            peaks = peaks[(peaks < len(size) - 0.4 * beat) & (peaks > 0.7 * beat)]
            if len(peaks):
                row[:] = np.interp(np.arange(len(size)), peaks, size[peaks])
    return heights
