"""The accelerometer method in Conti and Orcioni: a band-pass, the sym6 wavelet, and peaks over 20 s."""

import numpy as np
import scipy

from analytics.config import EngineConfig
from analytics.methods.decompose import details
from analytics.methods.rates import HEART_RANGE, StillWindow, estimate, evenness
from analytics.stages.base import Filter
from analytics.stages.signals import CARDIAC_HZ, Estimate, Method, Rates, Signals

_BAND_HZ = (0.7, 3.25)
# The paper names no levels. At 50 Hz these span 0.8 to 3.1 Hz, the nearest to its band.
_LEVELS = (4, 5)


class Sym6(Method):
    def __init__(self, config: EngineConfig) -> None:
        self.window = StillWindow(Filter(CARDIAC_HZ, *_BAND_HZ, order=3), 20, 20)

    def step(self, signals: Signals, still_seconds: float) -> Rates:
        if signals.cardiac is None:
            return Rates()
        if (trace := self.window.step(signals.cardiac, still_seconds)) is None:
            return Rates(Estimate())
        pulse = details(trace, "sym6", _LEVELS)
        beats = scipy.signal.find_peaks(pulse, height=0, prominence=pulse.std(), distance=CARDIAC_HZ / _BAND_HZ[1])[0]
        if len(beats) < 6:
            return Rates(Estimate())
        intervals = np.diff(beats) / CARDIAC_HZ
        return Rates(estimate(60 / intervals.mean(), HEART_RANGE, evenness(intervals), pulse, CARDIAC_HZ))

    def interrupt(self) -> None:
        self.window.clear()
