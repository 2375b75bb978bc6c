"""Valero et al.'s Helena: beats as the peaks of an envelope, and breaths as the peaks of the beats' heights."""

import numpy as np
import scipy

from analytics.config import EngineConfig
from analytics.methods.rates import HEART_RANGE, StillWindow, breathing_range, estimate, evenness
from analytics.stages.base import Filter
from analytics.stages.signals import BREATHING_HZ, CARDIAC_HZ, Estimate, Method, Rates, Signals
from analytics.terms import Sensor

_ENVELOPE_BLUR_SECONDS = 0.08


def truncated_mean(intervals: np.ndarray) -> float:
    """Between the 10th and 90th percentiles, beyond which lie the false and the missed peaks."""
    low, high = np.quantile(intervals, [0.1, 0.9], method="inverted_cdf")
    return float(intervals[(intervals >= low) & (intervals <= high)].mean())


class Helena(Method):
    def __init__(self, config: EngineConfig) -> None:
        self._limits = breathing_range(config.age_years)
        # The paper relies on a geophone being deaf to slow motion. Other sensors must be made so.
        self.window = StillWindow(
            Filter(CARDIAC_HZ, 0.1 if config.sensor == Sensor.GEOPHONE else 2, 8, order=3), 15, 30
        )

    def step(self, signals: Signals, still_seconds: float) -> Rates:
        if signals.cardiac is None:
            return Rates()
        if (trace := self.window.step(signals.cardiac, still_seconds)) is None:
            return Rates(Estimate(), Estimate())
        envelope = scipy.ndimage.gaussian_filter1d(
            np.abs(scipy.signal.hilbert(trace)), _ENVELOPE_BLUR_SECONDS * CARDIAC_HZ
        )
        beats = scipy.signal.find_peaks(
            envelope, prominence=0.5 * envelope.std(), distance=60 * CARDIAC_HZ // HEART_RANGE[1]
        )[0]
        if len(beats) < 6:
            return Rates(Estimate(), Estimate())
        intervals = np.diff(beats) / CARDIAC_HZ
        heart = estimate(60 / truncated_mean(intervals), HEART_RANGE, evenness(intervals), envelope, CARDIAC_HZ)
        return Rates(heart, self._breathing(beats / CARDIAC_HZ, envelope[beats]))

    def interrupt(self) -> None:
        self.window.clear()

    def _breathing(self, times: np.ndarray, heights: np.ndarray) -> Estimate:
        swell = scipy.interpolate.CubicSpline(times, heights)(np.arange(times[0], times[-1], 1 / BREATHING_HZ))
        swell = scipy.ndimage.gaussian_filter1d(swell, 0.5 * np.median(np.diff(times)) * BREATHING_HZ)
        intervals = np.diff(scipy.signal.find_peaks(swell, prominence=0.5 * swell.std())[0]) / BREATHING_HZ
        if len(intervals) < 2:
            return Estimate()
        return estimate(60 / intervals.mean(), self._limits, evenness(intervals), swell, BREATHING_HZ)
