"""Huang et al. 2013: count the peaks of one feature of the chest's cells.

Their sheet ran at 1.5 Hz. First differences magnify noise on a faster mat, so the feature is low-passed as well.
"""

import numpy as np
import scipy

from analytics.mat.breathing.band import Band
from analytics.mat.image import Axes
from analytics.stages.base import Filter, Stage, Trail
from analytics.stages.signals import STEP_SECONDS, Estimate

# Each takes (time, rows, columns).
FEATURES = {
    "huang": lambda chest: np.linalg.svd(chest, compute_uv=False)[:, 0],
    "huang-max": lambda chest: chest.max(axis=(1, 2)),
    "huang-sum": lambda chest: chest.sum(axis=(1, 2)),
    "huang-std": lambda chest: chest.std(axis=(1, 2)),
}
_LEAST_BREATHS = 3


def chest_of(body: Axes) -> list[int]:
    """The top, bottom, left and right of the cells between the shoulders and the waist."""
    top, bottom = body.y - 1.1 * body.length, body.y - 0.25 * body.length
    middle = body.x - 0.7 * body.slant
    left, right = middle - 1.6 * body.width, middle + 1.6 * body.width
    return [max(round(top), 0), max(round(bottom), 0) + 1, max(round(left), 0), max(round(right), 0) + 1]


class Huang(Stage):
    def __init__(self, name: str, band: Band, points: int) -> None:
        self._feature = FEATURES[name]
        self._hz = points / STEP_SECONDS
        self._least = round(self._hz * band.seconds * 0.6)
        self.smooth = Filter(self._hz, None, 0.7 * band.high_hz, order=4)
        self.trail = Trail(round(self._hz * band.seconds) + 1, np.float64)
        self.chest: list[int] | None = None

    def step(self, frames: np.ndarray, body: Axes) -> Estimate:
        """Breaths per minute, from evenly spaced (time, rows, columns) frames of one step without movement."""
        if self.chest is None:
            self.chest = chest_of(body)
        top, bottom, left, right = self.chest
        if not (chest := frames[:, top:bottom, left:right]).size:
            return Estimate()
        slopes = np.diff(self.trail.push(self.smooth(self._feature(chest))))
        if len(slopes) < self._least:
            return Estimate()
        lengths = np.diff(scipy.signal.find_peaks(slopes, prominence=slopes.std())[0]) / self._hz
        if len(lengths) + 1 < _LEAST_BREATHS:
            return Estimate()
        return Estimate(float(60 / lengths.mean()), float(max(1 - 2 * lengths.std() / lengths.mean(), 0)))

    def disturb(self) -> None:
        self.smooth.clear()
        self.trail.clear()
        self.chest = None
