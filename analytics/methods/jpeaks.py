"""Awonuga et al.'s J-peaks, in Conti and Orcioni: a decomposition, then a peak detector or a Bi-LSTM."""

import numpy as np
import scipy

from analytics import models
from analytics.config import EngineConfig
from analytics.methods.decompose import DECOMPOSITIONS
from analytics.methods.rates import HEART_RANGE, StillWindow, estimate, evenness
from analytics.models import inference
from analytics.results import Interval
from analytics.stages.base import Filter
from analytics.stages.signals import CARDIAC_HZ, Estimate, Method, Rates, Signals

WINDOW_SECONDS = 12
# The network takes, and labels, this many samples at a step.
STRIDE = 4
# The paper's "30 ms" would allow 2,000 beats a minute.
_LEAST_SECONDS = 0.3
_LONGEST_SECONDS = 60 / HEART_RANGE[0]
# A peak this near the window's end waits for the next window, which sees both its sides.
_EDGE_SECONDS = 1.0
_RATE_SECONDS = 20


def beat_window() -> StillWindow:
    return StillWindow(Filter(CARDIAC_HZ, 0.7, None, order=4), WINDOW_SECONDS, WINDOW_SECONDS)


def log_odds(weights: inference.Arrays, pulse: np.ndarray) -> np.ndarray:
    """That each sample lies at a J-peak."""
    steps = pulse.reshape(-1, STRIDE)
    both = inference.lstm(weights, "ahead", steps), inference.lstm(weights, "back", steps[::-1])[::-1]
    return inference.dense(weights, "verdict", np.concatenate(both, axis=1)).ravel()


def find_beats(pulse: np.ndarray, weights: inference.Arrays | None) -> np.ndarray:
    """Seconds from the window's start."""
    curve, least = pulse, 0.8
    if weights is not None:
        # The network marks a plateau round each peak. Blurred, its middle is highest.
        curve, least = scipy.ndimage.gaussian_filter1d(scipy.special.expit(log_odds(weights, pulse)), 2), 0.5
    return scipy.signal.find_peaks(curve, height=least, distance=_LEAST_SECONDS * CARDIAC_HZ)[0] / CARDIAC_HZ


class JPeaks(Method):
    def __init__(self, config: EngineConfig, decomposition: str, learned: bool) -> None:
        self._decompose = DECOMPOSITIONS[decomposition]
        self._weights = (
            inference.single(models.load(f"jpeak-{decomposition}", config.models).arrays) if learned else None
        )
        self.window = beat_window()
        self.beats: list[float] = []

    def step(self, signals: Signals, still_seconds: float) -> Rates:
        if signals.cardiac is None:
            return Rates()
        if (trace := self.window.step(signals.cardiac, still_seconds)) is None:
            self.beats = []
            return Rates(Estimate())
        pulse = self._decompose(trace)
        found = signals.t - WINDOW_SECONDS + find_beats(pulse, self._weights)
        after = self.beats[-1] + _LEAST_SECONDS if self.beats else signals.t - WINDOW_SECONDS + _EDGE_SECONDS
        fresh = found[(found >= after) & (found < signals.t - _EDGE_SECONDS)].tolist()
        new = _intervals(self.beats[-1:] + fresh)
        self.beats = [beat for beat in self.beats + fresh if beat > signals.t - _RATE_SECONDS]
        lengths = np.array([interval.seconds for interval in _intervals(self.beats)])
        if len(lengths) < 5:
            return Rates(Estimate(), intervals=new)
        # A missed or a false beat spoils one or two intervals, and no more.
        usual = np.quantile(lengths, 0.5, method="lower")
        rate = 60 / lengths[np.abs(lengths - usual) < 0.25 * usual].mean()
        return Rates(estimate(rate, HEART_RANGE, evenness(lengths), pulse, CARDIAC_HZ), intervals=new)

    def interrupt(self) -> None:
        self.window.clear()
        self.beats = []


def _intervals(beats: list[float]) -> tuple[Interval, ...]:
    pairs = zip(beats[1:], np.diff(beats).tolist(), strict=True)
    return tuple(Interval(round(t, 3), round(seconds, 3)) for t, seconds in pairs if seconds <= _LONGEST_SECONDS)
