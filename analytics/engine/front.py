"""The front end for every sensor that gives a few waveforms."""

import math

import numpy as np

from analytics.compiled import compiled
from analytics.config import EngineConfig
from analytics.engine.movement import Movement
from analytics.engine.tones import Tones
from analytics.mat.posture.force import ForcePosture
from analytics.stages.base import Filter
from analytics.stages.signals import (
    BREATHING_HZ,
    CARDIAC_HZ,
    CENTRING_HZ,
    SHORT_GAP_SECONDS,
    STEP_SECONDS,
    Block,
    FrontEnd,
    Lines,
    Signals,
)
from analytics.terms import Reason, Sensor

# Slower sampling folds a beat's harmonics down among the rates sought.
MIN_CARDIAC_RATE_HZ = 19.5
CLIPPED_SHARE = 0.15
_THINNING = CARDIAC_HZ // BREATHING_HZ


class WaveformFrontEnd(FrontEnd):
    def __init__(self, config: EngineConfig) -> None:
        # Interpolating onto a grid of nearly the sensor's own rate would make its noise throb like a pulse.
        self._factor = max(4, math.ceil(config.rate_hz / CARDIAC_HZ))
        self._is_belt, self._is_geophone = config.sensor == Sensor.RESPIRATION, config.sensor == Sensor.GEOPHONE
        self._has_pulse = not self._is_belt and config.rate_hz >= MIN_CARDIAC_RATE_HZ
        self._feels_load = config.sensor in {Sensor.FORCE, Sensor.LOAD_CELLS}
        self.offset: np.ndarray | None = None
        self.flat_steps = 1
        self.last_t = 0.0
        self.antialias = Filter(CARDIAC_HZ * self._factor, None, 17, order=6 if self._factor <= 10 else 4)
        self.tones = Tones()
        self.centring = Filter(CARDIAC_HZ, CENTRING_HZ, None, order=1)
        self.quick = Filter(CARDIAC_HZ, 0.5, 14)
        self.beats = Filter(CARDIAC_HZ, 1.5, 13)
        self.slow = Filter(CARDIAC_HZ, None, 3, order=4)
        self.movement = Movement()
        self.posture = ForcePosture(config) if self._feels_load else None

    @property
    def points(self) -> int:
        return STEP_SECONDS * CARDIAC_HZ * self._factor

    def step(self, block: Block) -> Signals:
        lost_seconds = round(block.t - self.last_t) - STEP_SECONDS
        if self.offset is None:
            self.offset = block.samples[:, 0].copy()
            self.tones.resume(lost_seconds)
        shifted = _less_offset(block.samples, self.offset, block.finite)
        waveform = self.tones.step(self.antialias(shifted)[:, self._factor - 1 :: self._factor].copy())
        breathing = self.beats(waveform) ** 2 if self._is_geophone else waveform
        quick = self.quick(waveform)
        if restarted := lost_seconds > SHORT_GAP_SECONDS or (lost_seconds > 0 and self.movement.is_new_noise(quick)):
            self.movement.forget()
        self.last_t, fault = block.t, self._fault(block.raw)
        signals = Signals(
            t=block.t,
            breathing=self.slow(breathing)[:, _THINNING - 1 :: _THINNING].copy(),
            cardiac=self.centring(waveform) if self._has_pulse else None,
            lines=Lines(tuple(self.tones.hz), self.tones.even_hz),
            movement=self.movement.step(quick, clipped=fault is Reason.CLIPPED),
            raw=block.raw if self._is_belt else None,
            fault=fault,
            restarted=restarted,
        )
        if moving := any(signals.movement.tolist()):
            self.tones.coast()
        if self._feels_load and all(block.finite.tolist()):
            signals.loads = _second_means(block.samples)
        if self.posture is not None:
            signals.posture, signals.posture_confidence = self.posture.step(block.samples, moving=moving)
        return signals

    def note(self, *, empty: bool, machine: bool) -> None:
        if machine and self.tones.even_hz:
            self.tones.notch_even_lines()
        self.tones.empty_steps = self.tones.empty_steps + 1 if empty else 0

    def interrupt(self) -> None:
        self.offset = None
        self.tones.interrupt()
        for part in (self.antialias, self.centring, self.quick, self.beats, self.slow):
            part.clear()

    def _fault(self, raw: np.ndarray) -> Reason | None:
        varies, railed = _extremes(raw)
        # One flat step may be the top of a slow breath.
        self.flat_steps = 0 if varies else self.flat_steps + 1
        if self.flat_steps:
            return Reason.STUCK if self.flat_steps > 1 else None
        if self._is_belt:
            # Monitors clip their breathing waveforms as a matter of course, and the breaths can still be counted.
            return None
        # A coarse converter also sits on its extremes, but has few values between them.
        return Reason.CLIPPED if railed and len(np.unique(raw)) > 12 * len(raw) else None


@compiled
def _less_offset(samples: np.ndarray, offset: np.ndarray, finite: np.ndarray) -> np.ndarray:
    """A channel that drops out is held at its offset, so that it adds no step of its own height."""
    if len(offset) != len(samples):
        raise ValueError("The number of channels has changed.")
    shifted = np.empty(samples.shape)
    for channel in range(samples.shape[0]):
        for at in range(samples.shape[1]):
            shifted[channel, at] = samples[channel, at] - offset[channel] if finite[channel] else 0.0
    return shifted


@compiled
def _second_means(samples: np.ndarray) -> np.ndarray:
    means, length = np.empty((samples.shape[0], STEP_SECONDS)), samples.shape[1] // STEP_SECONDS
    for channel in range(samples.shape[0]):
        for second in range(STEP_SECONDS):
            total = 0.0
            for at in range(length):
                total += samples[channel, second * length + at]
            means[channel, second] = total / length
    return means


@compiled
def _extremes(raw: np.ndarray) -> tuple[bool, bool]:
    """Whether any channel varies, and whether every one sits on its extremes as if clipped."""
    varies, railed = False, True
    for channel in range(raw.shape[0]):
        low, high, count = np.inf, -np.inf, 0
        for at in range(raw.shape[1]):
            value = raw[channel, at]
            low, high = value if value < low else low, value if value > high else high
        for at in range(raw.shape[1]):
            count += (raw[channel, at] == low) | (raw[channel, at] == high)
        varies |= high > low
        railed &= count > CLIPPED_SHARE * raw.shape[1] and count > 6
    return varies, railed
