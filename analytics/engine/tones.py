"""Finds machines' tones and notches them."""

import math
from functools import lru_cache

import numpy as np

from analytics.engine.lines import BINS_PER_HZ, has_neighbour, line_near, power_spectrum, take_line
from analytics.stages.base import Stage, Trail, recursive_filter
from analytics.stages.signals import CARDIAC_HZ, SHORT_GAP_SECONDS, STEP_SECONDS

SECONDS, SCAN_STEPS = 24, 4
MAX_TONES = 6
# A restless patient hides a tone, so its notch outlasts this many scans.
UNHEARD_SCANS = 15
# Below this a steady line may be a paced heart, so it is a tone only in an empty bed, or beside another pulse.
ABOVE_ANY_PULSE_HZ, LOWEST_HZ = 5.3, 0.45
# A tone's peak over the spectrum just beside it. A heart's harmonics wander, and are far blunter.
SHARPNESS = 60.0
# A machine's line moves less than this from scan to scan.
STEADY_HZ = 0.0025


class Tones(Stage):
    def __init__(self) -> None:
        self.trail = Trail(SECONDS * CARDIAC_HZ)
        self.steps = 0
        self.empty_steps = 0
        # For each notch: its frequency, the scans since its tone was heard, and its filter's memory.
        self.hz: list[float] = []
        self.unheard: list[int] = []
        self.memories: list[np.ndarray] = []
        self.earlier: list[np.ndarray] = []
        # The other sharp lines of recent scans, and those of the last scan that have not moved since.
        self.scans: list[list[float]] = []
        self.even_hz: tuple[float, ...] = ()

    def step(self, waveform: np.ndarray) -> np.ndarray:
        """The (channels, time) waveform without its tones."""
        trail = self.trail.push(waveform)
        self.steps += 1
        if self.steps % SCAN_STEPS == SCAN_STEPS - 1:
            self._retune(self._scan(trail), trail[:, : -STEP_SECONDS * CARDIAC_HZ])
        self.earlier = [memory.copy() for memory in self.memories]
        for index, hz in enumerate(self.hz):
            b, a, _ = _notch(hz)
            waveform = recursive_filter(b, a, waveform, self.memories[index])
        return waveform

    def coast(self) -> None:
        """The step held a movement, which would set the notches ringing: let each run on from before it."""
        self.empty_steps, length = 0, STEP_SECONDS * CARDIAC_HZ
        if len(self.trail):
            before, after = self.trail.values[:, max(len(self.trail) - length - 1, 0), None], self.trail.values[:, -1:]
            for index, (hz, memory) in enumerate(zip(self.hz, self.earlier, strict=True)):
                level = _notch(hz)[2]
                self.memories[index] = _run_on(memory - before * level, hz, length) + after * level

    def resume(self, lost_seconds: int) -> None:
        """Each notch runs on through a short gap. Started afresh, it would let its tone through for many seconds."""
        for index, (hz, memory) in enumerate(zip(self.hz, self.memories, strict=True)):
            short = 0 <= lost_seconds <= SHORT_GAP_SECONDS
            self.memories[index] = _run_on(memory, hz, lost_seconds * CARDIAC_HZ) if short else np.zeros_like(memory)

    def notch_even_lines(self) -> None:
        known = list(zip(self.hz, self.unheard, strict=True))
        lowest = min(self.even_hz)
        # A machine's overtones are there even when they were too faint to be listed.
        overtones = [round(number * lowest, 3) for number in (1, 2, 3) if number * lowest < 17]
        new = overtones + [hz for hz in self.even_hz if all(abs(hz - each) > 0.05 for each in overtones)]
        known = [tone for tone in known if min(abs(tone[0] - hz) for hz in new) > 0.05]
        self._retune(known + [(hz, 0) for hz in new], self.trail.values)
        self.even_hz = ()

    def interrupt(self) -> None:
        if len(self.trail):
            # The waveform will start again from zero.
            level = self.trail.values[:, -1:]
            self.memories = [memory - level * _notch(hz)[2] for hz, memory in zip(self.hz, self.memories, strict=True)]
        self.trail.clear()
        self.steps = 0

    def _scan(self, trail: np.ndarray) -> list[tuple[float, int]]:
        power = power_spectrum(trail)
        lobe, left = math.ceil(2.2 * BINS_PER_HZ * CARDIAC_HZ / (trail.shape[1] - 1)), power.copy()
        empty = self.empty_steps * STEP_SECONDS >= SECONDS
        tones = []
        for hz, unheard in zip(self.hz, self.unheard, strict=True):
            at = round(hz * BINS_PER_HZ)
            left[max(at - lobe, 0) : at + lobe + 1] = 0
            if line_near(power, at, lobe, SHARPNESS / 10):
                heard = round(line_near(power, at, lobe, SHARPNESS), 3) or hz
                # A slow notch keeps its place, lest it follow a pulse that passes through it.
                tones.append((heard if hz > ABOVE_ANY_PULSE_HZ or empty else hz, 0))
            elif unheard < UNHEARD_SCANS and not empty:
                tones.append((hz, unheard + 1))
        if empty:
            found = _lines(power, left, LOWEST_HZ, lobe, 0.0, SHARPNESS)
        else:
            # A very even heart's harmonics are sharp too, but seldom stand alone.
            found = [
                hz
                for hz in _lines(power, left, ABOVE_ANY_PULSE_HZ, lobe, 0.4, 10 * SHARPNESS)
                if not has_neighbour(power, hz, LOWEST_HZ, ABOVE_ANY_PULSE_HZ)
            ]
        sharp = _lines(power, left, LOWEST_HZ, lobe, 0.0, SHARPNESS / 2.5)
        steady = [hz for hz in sharp if sum(any(abs(hz - old) < STEADY_HZ for old in scan) for scan in self.scans) > 1]
        self.scans = [*self.scans[-3:], sharp]
        found += [
            hz
            for hz in steady
            if hz > ABOVE_ANY_PULSE_HZ and not has_neighbour(power, hz, LOWEST_HZ, ABOVE_ANY_PULSE_HZ)
        ]
        self.even_hz = tuple(hz for hz in steady if hz not in found)
        return tones + [(hz, 0) for hz in found]

    def _retune(self, tones: list[tuple[float, int]], past: np.ndarray) -> None:
        """A new notch is run in on the recent past, so that it starts without ringing."""
        known = dict(zip(self.hz, self.memories, strict=True))
        self.hz, self.unheard, self.memories = [], [], []
        for hz, unheard in sorted(tones, key=lambda tone: tone[1])[:MAX_TONES]:
            memory = next((memory.copy() for old, memory in known.items() if abs(old - hz) < 0.02), None)
            if memory is None:
                b, a, level = _notch(hz)
                memory = np.ascontiguousarray(past[:, :1] * level)
                past = recursive_filter(b, a, np.ascontiguousarray(past, float), memory)
            self.hz.append(hz)
            self.unheard.append(unheard)
            self.memories.append(memory)


def _lines(
    power: np.ndarray, left: np.ndarray, from_hz: float, lobe: int, least_share: float, sharpness: float
) -> list[float]:
    """The strongest lines of `left` above a frequency, as long as they are sharp. They are taken out of it."""
    lines: list[float] = []
    first = math.ceil(from_hz * BINS_PER_HZ)
    while len(lines) < MAX_TONES and (hz := take_line(power, left, first, lobe, least_share, sharpness)):
        lines.append(round(hz, 3))
    return lines


def _run_on(memory: np.ndarray, hz: float, samples: int) -> np.ndarray:
    """A notch's memory after so many more samples of its tone alone."""
    b = _notch(hz)[0]
    return memory @ np.linalg.matrix_power([[-b[1] / b[0], -1], [1, 0]], samples)


@lru_cache(maxsize=4096)
def _notch(hz: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The filter's coefficients, and its memory after a steady input of 1."""
    width_hz = 0.3 if hz > ABOVE_ANY_PULSE_HZ else 0.08
    gain, cosine = 1 / (1 + math.tan(math.pi * width_hz / CARDIAC_HZ)), math.cos(2 * math.pi * hz / CARDIAC_HZ)
    b, a = gain * np.array([1, -2 * cosine, 1]), np.array([1, -2 * gain * cosine, 2 * gain - 1])
    return b, a, np.full(2, 1 - gain)
