"""Helena's fall classifier: a large event that leaves the bed empty goes to an SVM. It has seen no real fall."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from analytics import models
from analytics.compiled import compiled
from analytics.config import EngineConfig
from analytics.models import inference
from analytics.results import Event
from analytics.stages.base import Filter, Stage, Trail
from analytics.stages.prominence import prominent_peaks
from analytics.stages.signals import CARDIAC_HZ, STEP_SECONDS, Signals
from analytics.terms import EventKind

_WINDOW_SECONDS = 12
_REST_STEPS = 20
# An event's peak is this many times the resting peak; it lasts while it is over this share of its own.
_LARGE = 6
_EDGE_SHARE = 0.05
# Reporting within 5 s, in steps of 3 s, leaves only this long to see that the beats have gone.
_QUIET = int(0.5 * CARDIAC_HZ)
_QUIET_SHARE = 0.5
_WAIT_SECONDS = 4.5
_LAST_PEAKS = 20
_BANDS = 8


class Candidate(NamedTuple):
    t: float
    event: np.ndarray
    rest: float
    vacated: bool

    @property
    def features(self) -> np.ndarray:
        return features(self.event, self.rest)


def features(event: np.ndarray, rest: float) -> np.ndarray:
    """Amplitude, duration, sub-events, the last 20 peaks and the spectrum. Only the first depends on the scale."""
    size = np.abs(event) / np.abs(event).max()
    parts = prominent_peaks(ndimage.gaussian_filter1d(size, 0.05 * CARDIAC_HZ), 0.05)
    peaks = size[prominent_peaks(size)[-_LAST_PEAKS:]]
    spectrum = np.abs(np.fft.rfft(event, _WINDOW_SECONDS * CARDIAC_HZ)) ** 2
    # From 2 to 18 Hz.
    bands = spectrum[2 * _WINDOW_SECONDS : 18 * _WINDOW_SECONDS].reshape(_BANDS, -1).sum(axis=1)
    outline = [np.log(np.abs(event).max() / rest), np.log(len(event) / CARDIAC_HZ), np.log1p(len(parts)), size.std()]
    return np.concatenate([outline, np.pad(peaks, (_LAST_PEAKS - len(peaks), 0)), np.log(bands / bands.sum() + 1e-4)])


@compiled
def _peak(block: np.ndarray) -> float:
    peak = 0.0
    for channel in range(block.shape[0]):
        for at in range(block.shape[1]):
            size = abs(block[channel, at])
            peak = size if size > peak else peak
    return peak


class Candidates(Stage):
    """Each large event, at every step for a few seconds after it has ended."""

    def __init__(self) -> None:
        self.quick = Filter(CARDIAC_HZ, 2, None, order=4)
        self.trail = Trail(_WINDOW_SECONDS * CARDIAC_HZ)
        self.peaks: list[float] = []

    def step(self, signals: Signals, loaded: bool | None = None) -> Candidate | None:
        """`loaded` is whether a tared sensor still bears the patient."""
        if signals.cardiac is None:
            return None
        quick = self.quick(signals.cardiac)
        window = self.trail.push(quick)
        self.peaks = [*self.peaks[1 - _REST_STEPS :], _peak(quick)]
        if len(before := self.peaks[:-2]) < 3:
            return None
        # Well under the median, which a restless minute would raise until plain beats passed for quiet.
        rest = max(sorted(before)[len(before) // 4], 1e-30)
        if (peak := max(self.peaks[-2:])) < _LARGE * rest:
            return None
        size = np.abs(window).max(axis=0)
        if not len(loud := np.flatnonzero(size > max(2 * rest, _EDGE_SHARE * peak))):
            return None
        if not _QUIET <= len(size) - 1 - loud[-1] <= _WAIT_SECONDS * CARDIAC_HZ:
            return None
        lulls = np.flatnonzero(np.diff(loud) > CARDIAC_HZ)
        first, last = loud[lulls[-1] + 1 if len(lulls) else 0], loud[-1] + 1
        event = window[np.abs(window[:, first:last]).max(axis=1).argmax(), first:last].astype(float)
        ending = max(first, last - 2 * CARDIAC_HZ)
        blow = ending + size[ending:last].argmax()
        # All the quiet since the last echo counts, so a later look is a surer one.
        quiet = size[min(last + CARDIAC_HZ, len(size) - _QUIET) :].max() < _QUIET_SHARE * rest
        present = signals.present if loaded is None else loaded
        vacated = quiet if present is None else not present
        return Candidate(round(signals.t - float(len(size) - blow) / CARDIAC_HZ, 2), event, rest, bool(vacated))

    def clear(self) -> None:
        self.quick.clear()
        self.trail.clear()
        self.peaks = []


class FallDetector(Stage):
    def __init__(self, config: EngineConfig) -> None:
        self._weights = models.load("fall", config.models).arrays
        self.candidates = Candidates()
        self.in_bed_at: float | None = None
        self.judged_at: float | None = None

    def step(self, signals: Signals, in_bed: bool, loaded: bool | None = None) -> Event | None:
        """`in_bed` is whether somebody was there before this step."""
        if in_bed:
            self.in_bed_at = signals.t
        candidate = self.candidates.step(signals, loaded)
        if candidate is None or not candidate.vacated:
            return None
        if self.in_bed_at is None or signals.t - self.in_bed_at > 2 * STEP_SECONDS:
            return None
        if self.judged_at is not None and candidate.t <= self.judged_at:
            return None
        self.judged_at = signals.t
        if inference.svm(self._weights, candidate.features[None])[0] <= 0:
            return None
        return Event(EventKind.FALL, candidate.t, candidate.t)

    def interrupt(self) -> None:
        self.candidates.clear()
