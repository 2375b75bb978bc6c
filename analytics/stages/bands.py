"""The cardiac waveform in the three bands that both the beats and the harmonics are sought in."""

import numpy as np

from analytics.stages.base import Filter, Stage
from analytics.stages.signals import CARDIAC_HZ

# Breathing disturbs the low band, and noise the high one.
LOW_HZ, HIGH_HZ = (0.6, 3.5), (2.5, 13.0)
_ABOVE_BREATHING_HZ = 0.5


class Bands(Stage):
    def __init__(self) -> None:
        self.whole = Filter(CARDIAC_HZ, _ABOVE_BREATHING_HZ, None)
        self.low = Filter(CARDIAC_HZ, *LOW_HZ)
        self.high = Filter(CARDIAC_HZ, *HIGH_HZ)

    def __call__(self, cardiac: np.ndarray) -> np.ndarray:
        """(channels, time) as (channels, 3, time): all above breathing, the low band and the high band."""
        bands = np.empty((len(cardiac), 3, cardiac.shape[1]), np.float32)
        bands[:, 0] = whole = self.whole(cardiac)
        bands[:, 1], bands[:, 2] = self.low(whole), self.high(whole)
        return bands

    def clear(self) -> None:
        for band in (self.whole, self.low, self.high):
            band.clear()
