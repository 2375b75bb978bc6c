"""Finds a pump that runs beside the patient, and subtracts it.

Left in, a slow pump passes for breaths once the real ones stop, and any pump may pass for the pulse of somebody who
has left. A notch would also take out breaths or beats that come to the pump's pace. So the pump's own wave is learned,
and no more than that is taken away.
"""

import math
from dataclasses import replace
from statistics import median
from typing import NamedTuple

import numpy as np
from scipy import fftpack

from analytics.stages.base import Stage, Trail
from analytics.stages.breathing import Breaths
from analytics.stages.signals import BREATHING_HZ, CARDIAC_HZ, STEP_SECONDS, Pulse, Signals

SLOWEST_HZ, FASTEST_HZ = 0.5, 3.2
# The strongest lines of the last seconds are listed once in so many steps. Each has this many times the median power.
SECONDS, SCAN_STEPS, LINES, LEAST_POWER = 54, 6, 6, 10
# A machine's line moves less than this over so many scans.
STEADY_HZ, SCANS = 0.002, 4
# The log-odds from which a pulse and a count of breaths are taken as the patient's. Breaths must also spread by this
# share, or they are a ventilator's, whose lines are as steady as a pump's.
PULSE_LOG_ODDS, BREATHS_LOG_ODDS, LIVING_SPREAD = 2.0, 1.0, 0.02
# What is counted with over this share of those breaths' depth is no pump: a ventilator may just have taken over.
VENTILATED_DEPTH = 0.5
# A line within these shares of the breaths' pace, its next two multiples or a multiple of the pulse may be theirs.
NEAR_BREATHS, NEAR_OVERTONES, NEAR_PULSE = 0.12, 0.04, 0.025
# The wave has up to this many harmonics. After so many steps it is known, and none may grow by over this factor.
HARMONICS, LEARNING_STEPS, MOST_GROWTH = 6, 10, 1.5
# The share of its size by which the first harmonic may change in a step, and the steps over which the pace follows.
WANDER, PACE_STEPS = 0.03, 25
# The pump has stopped once the signal has held less than this share of its wave for about so many steps.
STOPPED_SHARE, STOPPED_STEPS = 0.35, 5

_SIZE = 2048
_BINS_PER_HZ = _SIZE / BREATHING_HZ
_FIRST, _LAST = int(SLOWEST_HZ * _BINS_PER_HZ), int(FASTEST_HZ * _BINS_PER_HZ)
_NEW = STEP_SECONDS * BREATHING_HZ
_TAPER = np.hanning(SECONDS * BREATHING_HZ - 1).astype(np.float32)


class Hum(Stage):
    def __init__(self) -> None:
        # The breathing waveform as it came, with NaN where the patient moved or samples were lost.
        self.trail = Trail(SECONDS * BREATHING_HZ)
        self.steps = 0
        # Of the last scans: the lines, and the paces of the pulse and of the breaths in hertz, or 0.
        self.scans: list[list[float]] = []
        self.pulses, self.breaths = [0.0], [0.0]
        # The depths of those breaths, and the latest count, however doubtful or even.
        self.depths, self.count = [0.0], Breaths()
        # The pump's pace, or 0 if none is known; and the turns that it had made at `t`.
        self.hz = self.turns = self.t = 0.0
        self.in_cardiac, self.in_breathing = Wave(CARDIAC_HZ), Wave(BREATHING_HZ)
        # The share of the wave that the signal has held of late.
        self.share = 1.0

    def step(self, signals: Signals, *, still: bool) -> Signals:
        """The signals less the pump."""
        if signals.cardiac is None:
            return signals
        lost = min(round((signals.t - self.t) / STEP_SECONDS) - 1, SECONDS // STEP_SECONDS) if len(self.trail) else 0
        if lost > 0:
            self.trail.push(np.full((len(signals.breathing), lost * _NEW), np.nan))
        self.trail.push(signals.breathing if still else np.full(signals.breathing.shape, np.nan))
        self.turns, self.t = (self.turns + self.hz * (signals.t - self.t)) % 1, signals.t
        self.steps += 1
        if self.steps % SCAN_STEPS == 0:
            self._scan()
        if self.hz and any(abs(hz - self.hz) < 0.02 for hz in signals.lines.notched_hz):
            # The front end has notched it.
            self.hz = 0.0
        if not self.hz:
            return signals
        cardiac, fit = self.in_cardiac.subtract(signals.cardiac, self.hz, self.turns, learn=still)
        breathing, _ = self.in_breathing.subtract(signals.breathing, self.hz, self.turns, learn=still)
        if fit:
            self.hz += min(max(fit.advance, -1), 1) / (2 * math.pi * STEP_SECONDS * PACE_STEPS)
            self.share += fit.weight * (min(max(fit.share, 0), 2) - self.share) / STOPPED_STEPS
            if not self.share > STOPPED_SHARE:
                self.hz, self.scans = 0.0, []
        return replace(signals, cardiac=cardiac, breathing=breathing)

    @property
    def remnant(self) -> tuple[float, float]:
        """The period of what may be left of the pump in the breathing waveform, and its greatest depth."""
        limits = self.in_breathing.limits
        return (1 / self.hz, math.hypot(*limits[:, 0].tolist())) if self.hz and limits.size else (0.0, 0.0)

    @property
    def is_new(self) -> bool:
        """Whether a pump has only just been found, and so may have passed for breaths until now."""
        return bool(self.hz) and self.in_breathing.steps <= LEARNING_STEPS

    def note(self, pulse: Pulse, breaths: Breaths) -> None:
        """Take what was found in the step's signals, by which the patient's own lines are known."""
        if pulse.estimate.rate and pulse.log_odds > PULSE_LOG_ODDS:
            self.pulses[-1] = pulse.estimate.rate / 60
        if breaths.log_odds > BREATHS_LOG_ODDS and breaths.spread > LIVING_SPREAD:
            self.breaths[-1], self.depths[-1] = 1 / breaths.period, breaths.depth
        self.count = breaths

    def _scan(self) -> None:
        self.scans = [*self.scans[1 - SCANS :], _lines(self.trail.values)]
        pulses, breaths = ([hz for hz in paces if hz] for paces in (self.pulses, self.breaths))
        self.pulses, self.breaths = [*self.pulses[-SCANS:], 0.0], [*self.breaths[-SCANS:], 0.0]
        depth, self.depths = max(self.depths), [*self.depths[-SCANS:], 0.0]
        if len(self.scans) < SCANS or len(pulses) < 2 or len(breaths) < 2:
            return
        steady = self.scans[-1]
        for scan in self.scans[:-1]:
            steady = [hz for hz in steady if any(abs(hz - old) < STEADY_HZ for old in scan)]
        hz = _pump_among(steady, median(pulses), median(breaths)) if steady else 0.0
        ventilated = self.count.depth > VENTILATED_DEPTH * depth and abs(hz * self.count.period - 1) < NEAR_BREATHS
        if hz and not ventilated and (not self.hz or hz < 0.9 * self.hz):
            self.hz, self.share = hz, 1.0
            self.in_cardiac.forget()
            self.in_breathing.forget()


class Fit(NamedTuple):
    # The share of the wave that a step held.
    share: float
    # From 0 to 1: how far the patient's signal let that be measured.
    weight: float
    # The radians by which the wave was moved on to follow the step.
    advance: float


class Wave(Stage):
    """A pump's wave in one waveform: each channel's complex amplitude at each harmonic, from a Kalman filter.

    It learns slowly while the patient's signal disturbs it, and at once when that stops, so that no trace is left then.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self.forget()

    def forget(self) -> None:
        self.amplitudes, self.limits, self.steps = np.zeros((0, 0), complex), np.zeros((0, 0)), 0
        # For each harmonic, the variances of the amplitudes and of a step's measure of them.
        self.variances = self.noises = np.zeros(0)
        # The last step's measure, if it was still.
        self.last: np.ndarray | None = None

    def subtract(self, waveform: np.ndarray, hz: float, turns: float, *, learn: bool) -> tuple[np.ndarray, Fit | None]:
        """A step's (channels, time) waveform less the wave, which has made `turns` at its end; and the fit, once the
        wave is known."""
        if not self.amplitudes.size:
            self.amplitudes = np.zeros((len(waveform), min(int(0.45 * self._rate_hz / hz), HARMONICS)), complex)
        numbers, times = np.arange(1, self.amplitudes.shape[1] + 1), np.arange(-waveform.shape[1], 0) / self._rate_hz
        basis = np.exp(2j * np.pi * numbers[:, None] * (turns + hz * times))
        left = waveform - (self.amplitudes @ basis).real
        if not learn:
            self.last = None
            return left, None
        # From the changes, so that offset, drift and breaths leak in less. What lies one cycle a step to either side
        # of a harmonic is the patient's, and shows how far the measure can be believed.
        changes, aside = np.diff(basis), np.exp(2j * np.pi * times[1:] / STEP_SECONDS)
        probes = 2 * changes.conj().T / _powers(changes.T)
        rest, ramp = np.diff(left), times[1:] - times[1:].mean()
        # After a change of load the waveform recovers for a while, by far more than a pump's size.
        rest -= rest.mean(axis=1, keepdims=True) + np.outer(rest @ ramp / (ramp @ ramp), ramp)
        errors, below, above = (rest * each @ probes for each in (1, aside, aside.conj()))
        known, noises = self.amplitudes, (_powers(below) + _powers(above)) / 2
        if self.last is not None:
            noises = np.maximum(noises + _powers(known + errors - self.last) / 2, self.noises / 3)
        self.last, self.noises, self.steps = known + errors, noises, self.steps + 1
        if self.steps <= LEARNING_STEPS:
            self.amplitudes = known + errors / self.steps
            self.limits, self.variances = MOST_GROWTH * np.abs(self.amplitudes), noises / self.steps
            return left, None
        powers = _powers(known)
        variances = self.variances + (WANDER * numbers) ** 2 * powers
        gains = variances / (variances + noises)
        self.amplitudes, self.variances = known + gains * errors, (1 - gains) * variances
        self.amplitudes *= np.minimum(self.limits / (np.abs(self.amplitudes) + 1e-100), 1)
        products = (errors * known.conj()).sum(axis=0)
        whole = (self.limits**2).sum() / MOST_GROWTH**2 + 1e-100
        share = (powers + products.real).sum() / math.sqrt(powers.sum() * whole)
        weight = min(whole / noises.sum(), 1)
        return left, Fit(float(share), float(weight), float(gains * products.imag @ numbers / (powers @ numbers**2)))


def _powers(amplitudes: np.ndarray) -> np.ndarray:
    """Summed over the first axis, and never zero."""
    return (amplitudes * amplitudes.conj()).real.sum(axis=0) + 1e-100


def _lines(trail: np.ndarray) -> list[float]:
    """The frequencies of the strongest peaks in the spectrum of a (channels, time) trail's changes, lowest first."""
    if trail.shape[1] < SECONDS * BREATHING_HZ // 2:
        return []
    changes = trail[:, 1:] - trail[:, :-1]
    changes[np.isnan(changes)] = 0
    taper = _TAPER if changes.shape[1] == len(_TAPER) else np.hanning(changes.shape[1])
    parts = fftpack.rfft(changes * taper, _SIZE)[:, 2 * _FIRST - 1 : 2 * _LAST - 1].astype(float)
    squares = (parts * parts).sum(axis=0)
    power = squares[::2] + squares[1::2] + 1e-300
    inner, least = power[1:-1], LEAST_POWER * np.sort(power)[len(power) // 2]
    peaks = ((inner > power[:-2]) & (inner > power[2:]) & (inner > least)).nonzero()[0]
    lines = []
    for at in sorted(peaks[inner[peaks].argsort()[-LINES:]].tolist()):
        before, top, after = map(math.log, power[at : at + 3].tolist())
        lines.append((_FIRST + at + 1 + 0.5 * (before - after) / (before - 2 * top + after - 1e-12)) / _BINS_PER_HZ)
    return lines


def _pump_among(steady: list[float], pulse_hz: float, breaths_hz: float) -> float:
    """The pace of a pump that makes one of these steady lines, which the patient cannot; or 0."""
    steady = [hz for hz in steady if abs(hz / breaths_hz - 1) > NEAR_BREATHS]
    for hz in steady:
        overtone = any(abs(hz / (number * breaths_hz) - 1) < NEAR_OVERTONES for number in (2, 3))
        if overtone or abs(math.remainder(hz, pulse_hz)) < NEAR_PULSE * hz:
            continue
        number = next((number for number in (3, 2) if _is_harmonic(hz, number, steady)), 1)
        # What was taken for the pulse may be this same wave, and that may be a paced heart's.
        if abs(math.remainder(pulse_hz, hz / number)) > NEAR_PULSE * pulse_hz:
            return hz / number
    return 0.0


def _is_harmonic(hz: float, number: int, steady: list[float]) -> bool:
    """Whether another steady line shows this one to be that harmonic of a slower pump."""
    pace = hz / number
    return pace > SLOWEST_HZ and any(
        round(other / pace) % number and abs(math.remainder(other, pace)) < STEADY_HZ for other in steady
    )
