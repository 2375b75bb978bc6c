"""A recording with the right answer for each of its seconds."""

from typing import NamedTuple

import numpy as np

from analytics.config import EngineConfig
from analytics.engine.front import MIN_CARDIAC_RATE_HZ
from analytics.engine.signs import Sign
from analytics.stages.crests import span
from analytics.terms import Sensor

UNLABELLED = -1
# An engine that has just started has the least to go by, so many scenes are only this long.
OPENING_SECONDS = 45
# A change must be this many seconds old before the models are expected to see it.
SEEN_AFTER = 5


class Scene(NamedTuple):
    config: EngineConfig
    times: np.ndarray
    samples: np.ndarray
    # For a reading at each whole second: its `Sign` or UNLABELLED, and its breathing rate a minute. That is NaN where
    # it is not known, and 0 where no rate is right.
    signs: np.ndarray
    rates: np.ndarray
    # Whether the beats' heights follow the same breaths as the slow wave.
    beats_follow: bool = True
    # Where the rate is not known, any above this is known to be wrong.
    fastest_rate: float = np.inf

    def part(self, start: int, seconds: int) -> "Scene":
        kept = (self.times >= start) & (self.times < start + seconds)
        times, labels = self.times[kept], slice(start, start + seconds + 1)
        return self._replace(
            times=times - start, samples=self.samples[kept], signs=self.signs[labels], rates=self.rates[labels]
        )


def signs_of(config: EngineConfig, alive: np.ndarray, breathless: np.ndarray, thrashing: np.ndarray) -> np.ndarray:
    """The label for a reading at each second, from what was true in each second."""
    feels_pulse = config.sensor not in {Sensor.RESPIRATION, Sensor.MAT} and config.rate_hz >= MIN_CARDIAC_RATE_HZ
    signs = np.full(len(alive), UNLABELLED)
    signs[(_lately(alive, 3) == 3) & (_lately(breathless, 3) == 0)] = Sign.BREATHING
    signs[_lately(alive & breathless, SEEN_AFTER) == SEEN_AFTER] = Sign.PULSE_ONLY if feels_pulse else Sign.NO_LIFE
    signs[_lately(alive, SEEN_AFTER) == 0] = Sign.NO_LIFE
    signs[_lately(thrashing, 6) > 0] = UNLABELLED
    signs[_lately(thrashing, 4) == 4] = Sign.THRASHING
    return signs


def rates_of(crests: np.ndarray, breathless: np.ndarray) -> np.ndarray:
    """The rate that a perfect count would give at each second, from the times of the breaths' crests."""
    lengths, middles = np.diff(crests), (crests[1:] + crests[:-1]) / 2
    whole = ~breathless[middles.astype(int).clip(0, len(breathless) - 1)]
    rates = np.full(len(breathless), np.nan)
    for t in range(len(rates)):
        past = np.flatnonzero(whole & (crests[1:] < t - 0.5))[::-1][:40]
        median = float(np.median(lengths[past])) if len(past) else 0.0
        if len(used := past[t - middles[past] < [span(number + 1, median) for number in range(len(past))]]):
            rates[t] = 60 / lengths[used].mean()
    rates[_lately(breathless, 3) == 3] = np.nan
    rates[_lately(breathless, 12) == 12] = 0
    return rates


def _lately(flags: np.ndarray, seconds: int) -> np.ndarray:
    """How many of the `seconds` before each one were true. Before the start, it was as at the start."""
    return np.convolve(np.pad(flags, (seconds, 0), "edge"), np.ones(seconds, int), "valid")[:-1]
