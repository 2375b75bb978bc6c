"""Bekele's thesis: shrink the frames, rank the cells, align and add the best, and estimate the rate three ways.

The band and the window are the thesis's for infants. Older patients get their own, and a margin scaled to match.
"""

from itertools import product

import numpy as np
import scipy

from analytics.mat.breathing.band import Band
from analytics.mat.image import Axes, resize
from analytics.stages.base import Filter, Stage, Trail
from analytics.stages.signals import STEP_SECONDS, Estimate

# The name without a suffix is the thesis's best variant: ranking by band power, and the combined estimator.
VARIANTS = {
    "-".join(["bekele", *(part for part in (ranking, estimator) if part not in {"power", "combined"})]): (
        ranking,
        estimator,
    )
    for ranking, estimator in product(("power", "amplitude", "ratio"), ("combined", "peaks", "spectrum"))
}
_SIDE = 20
_ADDED = 5
_INFANT_BAND = Band(0.35, 1.8, 10)
# The combined estimator allows for this many missed peaks in a window: 12 a minute in 10 s.
_MISSED_PEAKS = 2


class Bekele(Stage):
    def __init__(self, name: str, band: Band, points: int) -> None:
        self._ranking, self._estimator = VARIANTS[name]
        self._hz = points / STEP_SECONDS
        if band.seconds == _INFANT_BAND.seconds:
            band = _INFANT_BAND._replace(high_hz=min(band.high_hz, _INFANT_BAND.high_hz))
        self._seconds = band.seconds
        self._length = round(self._hz * band.seconds)
        self._transform = max(1024, 2 * self._length)
        hertz = np.fft.rfftfreq(self._transform, 1 / self._hz)
        self._in_band = (hertz >= band.low_hz) & (hertz <= band.high_hz)
        self._per_minute = 60 * hertz[self._in_band]
        self.band = Filter(self._hz, band.low_hz, band.high_hz)
        self.trail = Trail(self._length)

    def step(self, frames: np.ndarray, body: Axes) -> Estimate:
        """Breaths per minute, from evenly spaced (time, rows, columns) frames of one step without movement."""
        small = resize(frames, (min(_SIDE, frames.shape[1]), min(_SIDE, frames.shape[2])))
        cells = self.trail.push(self.band(small.reshape(len(small), -1).T.astype(np.float64)))
        if len(self.trail) < min(self._length, 18 * self._hz) or not cells.any():
            return Estimate()
        cells = cells - cells.mean(axis=1, keepdims=True, dtype=np.float64)
        reference, *others = cells[np.argsort(-self._merits(cells), kind="stable")[: 1 + _ADDED]]
        return self._rate(reference + sum(self._aligned(other, reference) for other in others))

    def disturb(self) -> None:
        self.band.clear()
        self.trail.clear()

    def _spectrum(self, waves: np.ndarray) -> np.ndarray:
        return np.abs(np.fft.rfft(waves, self._transform)[..., self._in_band]) ** 2

    def _merits(self, cells: np.ndarray) -> np.ndarray:
        if self._ranking == "power":
            return cells.var(axis=1)
        if self._ranking == "amplitude":
            turns = np.diff(np.sign(np.diff(cells)))
            peaks, valleys = (
                (cells[:, 1:-1] * at).sum(axis=1) / np.maximum(at.sum(axis=1), 1) for at in (turns < 0, turns > 0)
            )
            return (peaks - valleys) / 2
        spectra = self._spectrum(cells)
        floor = np.median(spectra, axis=1) + 1e-30
        return (spectra.max(axis=1) - floor) / (floor * spectra.shape[1]) * spectra.sum(axis=1)

    def _aligned(self, wave: np.ndarray, reference: np.ndarray) -> np.ndarray:
        """A (time,) wave with the reference's polarity, shifted by up to a second to match it best."""
        wave = wave if wave @ reference >= 0 else -wave
        reach = round(self._hz)
        padded = np.pad(wave, reach)
        start = int(np.correlate(padded, reference).argmax())
        return padded[start : start + len(wave)]

    def _rate(self, wave: np.ndarray) -> Estimate:
        # The thesis's minimum distance between peaks is 4 samples at 18 Hz.
        peaks = scipy.signal.find_peaks(wave, distance=max(1, self._hz * 4 / 18))[0]
        if len(peaks) < 2:
            return Estimate()
        rate = counted = 60 * self._hz * (len(peaks) - 1) / (peaks[-1] - peaks[0])
        spectrum = self._spectrum(wave)
        if self._estimator != "peaks":
            lowest = counted - 60 * _MISSED_PEAKS / self._seconds if self._estimator == "combined" else 0
            if not (allowed := self._per_minute > lowest).any():
                return Estimate()
            rate = self._per_minute[np.argmax(spectrum * allowed)]
        near = np.abs(self._per_minute - rate) <= 60 * self._hz / len(wave)
        return Estimate(float(rate), float(spectrum[near].sum() / spectrum.sum()))
