"""What a still stretch of the cardiac waveform is like: its power in each band, and Helena's three features.

Valero et al. fuse Teager energy, spectral entropy and kurtosis with thresholds in their geophone's units. Here they
go to a model, beside the same bed's values of a little earlier, so that none depends on the sensor's scale.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, signal

from analytics.stages.signals import CARDIAC_HZ, CENTRING_HZ

SECONDS = 6
LENGTH = SECONDS * CARDIAC_HZ
BAND_EDGES_HZ = (0.15, 0.8, 1.6, 3, 5, 8, 12, 17)
# The places in a texture. The powers, the energy and the two kurtoses are logarithms.
POWERS, TEAGER, ENTROPY, KURTOSES = slice(0, 7), 7, 8, slice(9, 11)
LEVELS, SHAPE = slice(0, 8), slice(8, 11)
SIZE = 11
# These hold some whole strokes of any pump.
LAG_SECONDS = np.arange(LENGTH // 2 - 1, CARDIAC_HZ - 1, -1) / CARDIAC_HZ

_HZ = fft.rfftfreq(LENGTH, 1 / CARDIAC_HZ)
_BANDS = _HZ.searchsorted(BAND_EDGES_HZ)
_TAPER = signal.windows.tukey(LENGTH, 0.2)
_PASSES = np.array([1 / (1 + (low / (_HZ + 1e-9)) ** 8) / (1 + (_HZ / high) ** 8) for low, high in ((1.5, 7), (6, 17))])
_TIMES = np.arange(LENGTH) / CARDIAC_HZ
_TRENDS = np.linalg.qr(np.c_[np.vander(_TIMES, 2), np.exp(-2 * np.pi * CENTRING_HZ * _TIMES)])[0]
_TINY = 1e-100


class Repetition(NamedTuple):
    # The share of the power that does not repeat at each of LAG_SECONDS, and that power itself at the best of them.
    shares: np.ndarray
    unrepeated: float


def measure(windows: np.ndarray) -> np.ndarray:
    """The (batch, SIZE) textures of (batch, channels, LENGTH) windows at CARDIAC_HZ.

    Each is the mean over the channels that carry anything, so that a channel's gain does not set its weight.
    """
    spectra = fft.rfft(detrended(windows) * _TAPER)
    power = spectra.real**2 + spectra.imag**2 + _TINY
    quick = fft.irfft(spectra[..., None, :] * _PASSES)[..., LENGTH // 10 : -LENGTH // 10]
    squares = quick * quick + _TINY
    shares = power[..., _BANDS[1] : _BANDS[-2]]
    shares = shares / shares.sum(axis=2, keepdims=True)
    teager = (squares[..., 0, 1:-1] - quick[..., 0, :-2] * quick[..., 0, 2:]).sum(axis=2, keepdims=True)
    textures = np.concatenate(
        [
            np.log(np.add.reduceat(power, _BANDS, axis=2)[..., :-1]),
            np.log(np.abs(teager) + _TINY),
            -(shares * np.log(shares)).sum(axis=2, keepdims=True) / np.log(shares.shape[2]),
            np.log((squares * squares).sum(axis=3) * squares.shape[3] / squares.sum(axis=3) ** 2),
        ],
        axis=2,
    )
    live = windows.any(axis=2, keepdims=True) + 1e-12
    return (textures * live).sum(axis=1) / live.sum(axis=1)


def repetition(window: np.ndarray) -> Repetition:
    """How well the later half of a (channels, LENGTH) window repeats what came before it."""
    half = LENGTH // 2
    latest, earlier = window[:, half:], window[:, :-CARDIAC_HZ]
    sums = (earlier * earlier).sum(axis=0).cumsum()
    powers = (sums[half:] - sums[:-half] + np.vdot(latest, latest)) / 2
    shares = 1 - sum(map(np.correlate, earlier[:, 1:], latest)) / (powers + _TINY)
    at = shares.argmin()
    return Repetition(shares, max(float(shares[at] * powers[at]), 0) + _TINY)


def detrended(windows: np.ndarray) -> np.ndarray:
    """After a change of load, the sensor creeps and the front end's high-pass recovers for a while."""
    return windows - windows @ _TRENDS @ _TRENDS.T


def similarity(first: np.ndarray, second: np.ndarray) -> float:
    """Helena's measure for two textures, up to 1: the mean of three features' agreements and the spectra's."""
    features = np.array([(each[TEAGER], np.log(each[ENTROPY] + _TINY), each[KURTOSES][0]) for each in (first, second)])
    agreements = np.maximum(1 - 2 * np.abs(np.tanh((features[0] - features[1]) / 2)), 0)
    spectra = np.array([np.exp((each[POWERS] - each[POWERS].max()) / 2) for each in (first, second)])
    return float(agreements.sum() + spectra[0] @ spectra[1] / np.linalg.norm(spectra, axis=1).prod()) / 4
