"""Liu et al.'s breathing rate: one figure from the reliable runs of the last minute."""

from collections.abc import Callable

import numpy as np
import scipy

from analytics import models
from analytics.config import EngineConfig
from analytics.methods import reliability
from analytics.methods.rates import breathing_range, estimate
from analytics.methods.reliability import CONTEXT
from analytics.models.inference import single
from analytics.runs import true_runs
from analytics.stages.signals import BREATHING_HZ, Estimate, Method, Rates, Signals


def usable_runs(trace: np.ndarray, accepted: np.ndarray) -> list[np.ndarray]:
    """The runs of over 2 accepted seconds, or none unless they make over 9 s or one lasts over 6 s."""
    edges = true_runs(accepted)
    edges = edges[edges[:, 1] - edges[:, 0] > 2]
    lengths = edges[:, 1] - edges[:, 0]
    if lengths.sum() <= 9 and not (lengths > 6).any():
        return []
    return [trace[start:end] - trace[start:end].mean() for start, end in edges * BREATHING_HZ]


def by_peaks(runs: list[np.ndarray]) -> float:
    """Equation 10, times 60 Fs where the paper divides."""
    # A peak must stand out by this share of a usual breath's swing.
    least = 1.2 * np.median(np.abs(np.concatenate(runs)))
    breaths = samples = 0
    for run in runs:
        peaks = scipy.signal.find_peaks(run, height=0, prominence=least)[0]
        breaths += len(peaks) - 1 if len(peaks) > 1 else len(peaks)
        samples += peaks[-1] - peaks[0] if len(peaks) > 1 else len(run)
    return 60 * BREATHING_HZ * breaths / samples


def by_hilbert(runs: list[np.ndarray]) -> float:
    """One slope through every run's unwrapped phase, each run with its own intercept."""
    rise = spread = 0.0
    for run in runs:
        seconds = (np.arange(len(run)) - (len(run) - 1) / 2) / BREATHING_HZ
        rise += seconds @ np.unwrap(np.angle(scipy.signal.hilbert(run)))
        spread += seconds @ seconds
    return 60 * rise / spread / (2 * np.pi)


ESTIMATORS = {"peaks": by_peaks, "hilbert": by_hilbert}


class Liu(Method):
    judges_movement = True

    def __init__(
        self, config: EngineConfig, classifier: str | None, estimator: Callable[[list[np.ndarray]], float]
    ) -> None:
        self._classifier = classifier
        self._weights = single(models.load(f"reliability-{classifier}", config.models).arrays) if classifier else {}
        self._estimator = estimator
        self._limits = breathing_range(config.age_years)
        self.window = reliability.BreathWindow(config.age_years)

    def step(self, signals: Signals, still_seconds: float) -> Rates:
        trace = self.window.step(signals.breathing)
        seconds = len(trace) // BREATHING_HZ - 2 * CONTEXT
        if seconds <= 0:
            return Rates(breathing=Estimate())
        accepted = np.ones(seconds, bool)
        if self._classifier:
            accepted = reliability.CLASSIFIERS[self._classifier](self._weights, reliability.frames(trace)) > 0
        if not (runs := usable_runs(trace[CONTEXT * BREATHING_HZ :], accepted)):
            return Rates(breathing=Estimate())
        share = sum(map(len, runs)) / (60 * BREATHING_HZ)
        return Rates(breathing=estimate(self._estimator(runs), self._limits, share, max(runs, key=len), BREATHING_HZ))

    def interrupt(self) -> None:
        self.window.clear()
