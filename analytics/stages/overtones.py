"""Finds the spectral lines that breathing explains, so that none of them is read as the pulse."""

from typing import NamedTuple

import numpy as np

from analytics.compiled import compilable, compiled
from analytics.stages.harmonics import HARMONIC_HZ, HARMONICS, WINDOW
from analytics.stages.signals import BREATHING_HZ, CARDIAC_HZ

LENGTH = WINDOW * BREATHING_HZ // CARDIAC_HZ
SLOWEST_PULSE_HZ = 0.42
_SIZE = 1024
_BIN_HZ = BREATHING_HZ / _SIZE
_SLOWEST = round(0.12 / _BIN_HZ)
_TAPER = np.hanning(LENGTH)
# Undoes the differencing, but for a high-pass at 0.15 Hz that takes out drift.
_LEAKY_SUM = 1 / np.abs(1 - 0.9 * np.exp(-2j * np.pi * np.fft.rfftfreq(_SIZE))) ** 2
# The most power that a breath's own shape puts into each harmonic, as a share of its strongest.
_MOST = np.array([0, 1e30, 2, 0.3, 0.03, 0.003, 0.001, 0, 0, 0, 0, 0])
_HARMONIC_HZ = HARMONIC_HZ.astype(np.float32)


class Overtones(NamedTuple):
    # The strongest slow line. It is breathing, or a slow pulse or a pump with little breathing beside it.
    line_hz: float
    # Its power, and the power halfway to its second harmonic.
    power: float
    beside: float
    # (harmonics, rates): which of HARMONIC_HZ it would explain as breathing.
    explained: np.ndarray


def overtones(changes: np.ndarray, fastest_hz: float) -> Overtones:
    """From the (channels, LENGTH) differences of a waveform at BREATHING_HZ, which are 0 during movement."""
    centred = changes - changes.sum(axis=-1, keepdims=True) / LENGTH
    power = (np.abs(np.fft.rfft(centred * _TAPER, _SIZE)) ** 2).sum(axis=0) * _LEAKY_SUM
    line = _SLOWEST + int(power[_SLOWEST : round(fastest_hz / _BIN_HZ)].argmax())
    return Overtones(*_series(power, line, _HARMONIC_HZ))


@compiled
def _series(power: np.ndarray, line: int, harmonic_hz: np.ndarray) -> tuple[float, float, float, np.ndarray]:
    # A breath with two humps has most of its power in the second harmonic.
    top, half, two_humps = power[line], line // 2, False
    if line > 2 * _SLOWEST:
        for at in range(half - 2, half + 3):
            two_humps |= power[at] > max(power[half - 7], power[half + 7], 0.3 * top)
    spacing, explained = line / (1 + two_humps), np.zeros(len(_MOST), np.bool_)
    for number in range(len(_MOST)):
        on = _at(power, number * spacing)
        # Very even breathing has sharp lines further up, each weaker than the one before.
        before, flanks = _at(power, (number - 1) * spacing), _at(power, (number - 1.5) * spacing)
        sharp = before > 4 * max(flanks, _at(power, (number - 0.5) * spacing))
        explained[number] = (on < _MOST[number] * top) | (sharp & (on < before) & (2 <= number < len(_MOST) - 1))
    line_hz, near = spacing * _BIN_HZ, np.empty(harmonic_hz.shape, np.bool_)
    for harmonic in range(len(near)):
        # Slow breathing does not reach the high band. It only swells the beats there, once or twice a breath.
        highest = 2 if harmonic >= HARMONICS and line_hz < SLOWEST_PULSE_HZ else len(_MOST) - 1
        for rate in range(len(near[harmonic])):
            hz = harmonic_hz[harmonic, rate]
            number = int(hz / line_hz + 0.5)
            close = abs(hz - number * line_hz) < 0.05 + 0.04 * hz
            near[harmonic, rate] = number <= highest and close and explained[number]
    return line_hz, top, _at(power, 1.5 * spacing), near


@compilable
def _at(power: np.ndarray, place: float) -> float:
    return power[min(max(int(place + 0.5), 0), len(power) - 1)]
