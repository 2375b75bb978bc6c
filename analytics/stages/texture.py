"""What a still stretch of the cardiac waveform is like: its power in each band, and Helena's three features.

Valero et al. fuse Teager energy, spectral entropy and kurtosis with thresholds in their geophone's units. Here they
go to a model, beside the same bed's values of a little earlier, so that none depends on the sensor's scale.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, fftpack

from analytics.compiled import compiled
from analytics.stages.designs import tukey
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
_TAPER = tukey(LENGTH, 0.2)
_PASSES = np.array([1 / (1 + (low / (_HZ + 1e-9)) ** 8) / (1 + (_HZ / high) ** 8) for low, high in ((1.5, 7), (6, 17))])
# As FFTPACK lays a spectrum out: the mean, and then each bin's real and imaginary part.
_PACKED_PASSES = _PASSES.repeat(2, axis=1)[:, 1:-1].copy()
_TIMES = np.arange(LENGTH) / CARDIAC_HZ
_TRENDS = np.linalg.qr(np.c_[np.vander(_TIMES, 2), np.exp(-2 * np.pi * CENTRING_HZ * _TIMES)])[0].T.copy()
_EDGE = LENGTH // 10
_TINY = 1e-100


class Repetition(NamedTuple):
    # The share of the power that does not repeat at each of LAG_SECONDS, and that power itself at the best of them.
    shares: np.ndarray
    unrepeated: float
    least_share: float


def measure(window: np.ndarray) -> np.ndarray:
    """The (SIZE,) texture of a (channels, LENGTH) window at CARDIAC_HZ.

    It is the mean over the channels that carry anything, so that a channel's gain does not set its weight.
    """
    spectra, texture = fftpack.rfft(detrended(window) * _TAPER, overwrite_x=True), np.zeros(SIZE)
    _describe(spectra, fftpack.irfft(spectra[:, None] * _PACKED_PASSES, overwrite_x=True), texture)
    return texture


@compiled
def _describe(spectra: np.ndarray, quick: np.ndarray, texture: np.ndarray) -> None:
    """Add up the texture from the channels' packed spectra, and their (channels, 2, LENGTH) waves in the two passes."""
    weights = 0.0
    for channel in range(len(spectra)):
        # The spectrum of a dead channel is all zeros.
        weight = 1.0 if spectra[channel, 0] or spectra[channel, 2 * _BANDS[1]] else 1e-12
        weights += weight
        total = information = 0.0
        for band in range(len(_BANDS) - 1):
            level = 0.0
            for at in range(_BANDS[band], _BANDS[band + 1]):
                real, imaginary = spectra[channel, 2 * at - 1], spectra[channel, 2 * at]
                power = real * real + imaginary * imaginary + _TINY
                level += power
                if 0 < band < len(_BANDS) - 2:
                    total += power
                    information += power * math.log(power)
            texture[band] += weight * math.log(level)
        bins = _BANDS[len(_BANDS) - 2] - _BANDS[1]
        texture[ENTROPY] += weight * max(math.log(total) - information / total, 0.0) / math.log(bins)
        teager = 0.0
        for at in range(_EDGE + 1, LENGTH - _EDGE - 1):
            value = quick[channel, 0, at]
            teager += value * value + _TINY - quick[channel, 0, at - 1] * quick[channel, 0, at + 1]
        texture[TEAGER] += weight * math.log(abs(teager) + _TINY)
        for band in range(2):
            squares = fourths = 0.0
            for at in range(_EDGE, LENGTH - _EDGE):
                square = quick[channel, band, at] * quick[channel, band, at] + _TINY
                squares += square
                fourths += square * square
            texture[ENTROPY + 1 + band] += weight * math.log(fourths * (LENGTH - 2 * _EDGE) / (squares * squares))
    for at in range(SIZE):
        texture[at] /= weights


def repetition(window: np.ndarray) -> Repetition:
    """How well the later half of a (channels, LENGTH) window repeats what came before it, its trend aside."""
    shares = np.empty(len(LAG_SECONDS))
    return Repetition(shares, *_compare_halves(detrended(window), shares))


@compiled
def _compare_halves(window: np.ndarray, shares: np.ndarray) -> tuple[float, float]:
    half, least, unrepeated = LENGTH // 2, math.inf, 0.0
    for lag in range(len(shares)):
        power = shared = 0.0
        for channel in range(len(window)):
            for at in range(half):
                earlier, latest = window[channel, lag + 1 + at], window[channel, half + at]
                power += earlier * earlier + latest * latest
                shared += earlier * latest
        shares[lag] = 1 - shared / (power / 2 + _TINY)
        if shares[lag] < least:
            least, unrepeated = shares[lag], shares[lag] * power / 2
    return max(unrepeated, 0.0) + _TINY, least


def detrended(window: np.ndarray) -> np.ndarray:
    """After a change of load, the sensor creeps and the front end's high-pass recovers for a while."""
    if window.shape[1] != LENGTH:
        raise ValueError(f"A window has {LENGTH} samples.")
    window = window.astype(float, order="C")
    _remove_trends(window, _TRENDS)
    return window


@compiled
def _remove_trends(window: np.ndarray, trends: np.ndarray) -> None:
    for channel in range(len(window)):
        for trend in range(len(trends)):
            size = 0.0
            for at in range(window.shape[1]):
                size += window[channel, at] * trends[trend, at]
            for at in range(window.shape[1]):
                window[channel, at] -= size * trends[trend, at]


def similarity(first: np.ndarray, second: np.ndarray) -> float:
    """Helena's measure for two textures, up to 1: the mean of three features' agreements and the spectra's."""
    features = np.array([(each[TEAGER], np.log(each[ENTROPY] + _TINY), each[KURTOSES][0]) for each in (first, second)])
    agreements = np.maximum(1 - 2 * np.abs(np.tanh((features[0] - features[1]) / 2)), 0)
    spectra = np.array([np.exp((each[POWERS] - each[POWERS].max()) / 2) for each in (first, second)])
    return float(agreements.sum() + spectra[0] @ spectra[1] / np.linalg.norm(spectra, axis=1).prod()) / 4
