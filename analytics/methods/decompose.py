"""Splitting a 50 Hz cardiac signal by scale, to keep the scales where the beats are."""

from collections.abc import Callable

import numpy as np
import pywt
import scipy

_PAIRS = 4
_NOISE = 0.2
_SIFTS = 6


def details(trace: np.ndarray, wavelet: str, levels: tuple[int, ...]) -> np.ndarray:
    """The trace rebuilt from these levels of its discrete wavelet transform."""
    depth = max(levels)
    approximation, *bands = pywt.wavedec(trace, wavelet, level=depth)
    kept = [band * (depth - index in levels) for index, band in enumerate(bands)]
    return pywt.waverec([0 * approximation, *kept], wavelet)[: len(trace)]


def ensemble_modes(trace: np.ndarray, count: int) -> np.ndarray:
    """The first modes of an ensemble empirical mode decomposition, fastest first."""
    # The noise is fixed, so the answer repeats, and comes in opposite pairs, so it cancels.
    noise = _NOISE * trace.std() * np.random.default_rng(0).standard_normal((_PAIRS, len(trace)))
    # The members are joined end to end, every other one backwards: one spline then serves all, with mirrored ends.
    rest = np.stack([trace + noise, (trace - noise)[:, ::-1]], axis=1).ravel()
    modes = np.empty((count, len(trace)))
    for row in modes:
        mode = _sift(rest)
        rest = rest - mode
        forwards, backwards = mode.reshape(_PAIRS, 2, -1).mean(axis=0)
        row[:] = (forwards + backwards[::-1]) / 2
    return modes


def _sift(values: np.ndarray) -> np.ndarray:
    places = np.arange(len(values))
    for _ in range(_SIFTS):
        extremes = [scipy.signal.find_peaks(sign * values)[0] for sign in (1, -1)]
        if min(map(len, extremes)) < 4:
            return np.zeros_like(values)
        upper, lower = (scipy.interpolate.CubicSpline(at, values[at])(places.clip(at[0], at[-1])) for at in extremes)
        values = values - (upper + lower) / 2
    return values


def _smooth(trace: np.ndarray) -> np.ndarray:
    trace = scipy.signal.savgol_filter(trace, 11, 3)
    return trace / max(trace.std(), 1e-12)


DECOMPOSITIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "dwt": lambda trace: _smooth(details(trace, "bior3.9", (3, 4))),
    # A mode's number depends on the noise and the sifting. The paper's 4 to 6 lie round 3 Hz; here that is 2 to 4.
    "eemd": lambda trace: _smooth(ensemble_modes(trace, 4)[1:].sum(axis=0)),
}
