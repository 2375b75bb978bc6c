"""Finds movement as a signal far above its own recent level."""

import math

import numpy as np

from analytics.compiled import compiled
from analytics.stages.base import Stage
from analytics.stages.signals import STEP_SECONDS

# A second moves when its peak is this many times the usual peak of a step.
THRESHOLD = 4.0
FULL_STRENGTH = 50.0
RECENT_STEPS, KEPT_STEPS = 15, 40
# A second is smooth if its largest change from sample to sample is under this share of its peak, beyond the usual
# change. That is a wave of under 1 Hz, such as a deep breath after a long rest.
SMOOTH = 0.12
# Noise changes by over this share of its size from sample to sample, and by under this factor from second to second.
ROUGH, STEADY_NOISE = 0.5, 2.0
# A level that holds for this many steps is the new normal, as when a machine starts.
STEADY_STEPS = 5


class Movement(Stage):
    def __init__(self) -> None:
        # Of the steps that were still, and of all steps.
        self.calm: list[float] = []
        self.latest: list[float] = []
        self.usual_change = 0.0

    def step(self, waveform: np.ndarray, *, clipped: bool) -> np.ndarray:
        """Each second's strength of movement, from a (channels, time) waveform with no offset."""
        peaks, changes = _second_peaks(waveform).tolist()
        peak, strengths = max(peaks), np.zeros(STEP_SECONDS)
        self.latest = [*self.latest[1 - 2 * STEADY_STEPS :], peak]
        usual = self._usual() if self.calm else peak
        if peak > THRESHOLD * usual and (settled := self._settled(clipped)):
            self.calm, usual = settled, max(settled)
        moving = False
        if peak > THRESHOLD * usual:
            # Slow breaths are far above the rests between them, so a smooth wave is set against the largest of late.
            largest = max([usual, *self.latest[:-2]])
            for second, (height, change) in enumerate(zip(peaks, changes, strict=True)):
                smooth = change < SMOOTH * height + 2 * self.usual_change
                if height > THRESHOLD * (largest if smooth and not clipped else usual):
                    strengths[second] = min(math.log(height / (usual or 1e-30)) / math.log(FULL_STRENGTH), 1)
            moving = bool(strengths.any())
        if not moving:
            self.calm = [*self.calm[1 - KEPT_STEPS :], peak]
            self.usual_change += (max(changes) - self.usual_change) / min(len(self.calm), STEADY_STEPS)
        return strengths

    def is_new_noise(self, waveform: np.ndarray) -> bool:
        """Whether a step is far above the usual level, but too steady and too rough to be a movement."""
        sizes = np.abs(waveform).reshape(len(waveform), STEP_SECONDS, -1).mean(axis=(0, 2))
        steady = sizes.max() < STEADY_NOISE * sizes.min() and np.abs(np.diff(waveform)).mean() > ROUGH * sizes.mean()
        return bool(self.calm and steady and np.abs(waveform).max(axis=1).sum() > THRESHOLD * self._usual())

    def forget(self) -> None:
        """After a long gap the sensor may have another gain."""
        self.calm, self.latest = [], []

    def _usual(self) -> float:
        # The longer memory keeps the first breaths after a pause from counting as movement.
        recent = self.calm[-RECENT_STEPS:]
        return max(sorted(recent)[len(recent) * 2 // 3], 0.5 * sorted(self.calm)[len(self.calm) * 2 // 3])

    def _settled(self, clipped: bool) -> list[float]:
        """The latest peaks, if they are a new resting level rather than more movement."""
        pair, steady = self.latest[-2:], self.latest[-STEADY_STEPS:]
        if not clipped and max(pair) < 2.5 * min(pair) and THRESHOLD * 1.5 * max(pair) < max(self.latest):
            return pair
        # Clipping makes any movement look steady.
        if not clipped and len(steady) == STEADY_STEPS and max(steady) < 1.3 * min(steady):
            return steady
        # Slow or uneven breaths make uneven peaks, so these have to last longer.
        lasting = (
            len(self.latest) == 2 * STEADY_STEPS
            and min(map(max, zip(self.latest, self.latest[1:], strict=False))) > THRESHOLD * self._usual()
        )
        return sorted(self.latest)[: STEADY_STEPS + 2] if lasting else []


@compiled
def _second_peaks(waveform: np.ndarray) -> np.ndarray:
    """Two rows: each second's largest size, and its largest change from sample to sample. Channels are summed."""
    found, length = np.empty((2, STEP_SECONDS)), waveform.shape[1] // STEP_SECONDS
    for second in range(STEP_SECONDS):
        peaks = changes = 0.0
        for channel in range(waveform.shape[0]):
            peak = change = 0.0
            for at in range(second * length, (second + 1) * length):
                size = abs(waveform[channel, at])
                step = abs(waveform[channel, at] - waveform[channel, at - 1]) if at > second * length else 0.0
                peak, change = size if size > peak else peak, step if step > change else change
            peaks, changes = peaks + peak, changes + change
        found[0, second], found[1, second] = peaks, changes
    return found
