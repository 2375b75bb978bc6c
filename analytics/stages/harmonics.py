"""How strongly a window of signal speaks for each heart rate, if the beats are even.

An even pulse is a series of harmonics, and which of them show depends on the sensor: a film may have only the first, an
FSR mostly the third, a geophone only high ones. Each is therefore measured against the spectrum around it, which makes
the evidence free of scale and of the sensor's response, and they are added as log-likelihood ratios. The functions are
pure.
"""

import math

import numpy as np
from numpy import fft

from analytics.compiled import compilable, compiled
from analytics.stages.designs import tukey
from analytics.stages.signals import CARDIAC_HZ

WINDOW = 16 * CARDIAC_HZ
RATES = np.geomspace(23, 325, 160)
HARMONICS, ENVELOPE_HARMONICS = 10, 4
# Harmonics under this are taken from the low band, and the others from the high band.
SPLIT_HZ = 3.0
# How many standard deviations a harmonic that shows is taken to stand out.
HARMONIC_HEIGHT = 2.2
# The envelope repeats much of what the waveform has said.
ENVELOPE_WEIGHT = 0.6

_SIZE = 1024
_HIGHEST_HARMONIC_HZ = 12.5
_HZ = fft.rfftfreq(_SIZE, 1 / CARDIAC_HZ)[:272]
_BINS, _RATE_COUNT = len(_HZ), len(RATES)
# The samples to either side over which a band's loudness, and the envelope's, is evened out.
_LOUDNESS_REACH, _ENVELOPE_REACH = 29, 50
_SPLIT = int(_HZ.searchsorted(SPLIT_HZ))
_TAPER = tukey(WINDOW, 0.3).astype(np.float32)
# The spread of log(1 + power) in whitened noise, widened for neighbouring bins' correlation.
_NOISE_SPREAD = 0.48
# The waveform's harmonics and then the envelope's, for each rate.
HARMONIC_HZ = np.r_[1 : HARMONICS + 1, 1 : ENVELOPE_HARMONICS + 1][:, None] * RATES / 60


def _smoothers() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Matrices for a spectrum's local straight-line fit and local mean at a few knots, and for joining the knots."""
    knots = np.r_[np.arange(0, 3, 0.15), np.linspace(3, _HZ[-1], 28)]
    offset = _HZ[None] - knots[:, None]
    width = np.minimum(0.35 + 0.2 * knots, 0.85)[:, None]
    weight = np.exp(-0.5 * (offset / width) ** 2) * (_HZ > 0.4) + 1e-12
    s0, s1, s2 = ((weight * offset**power).sum(axis=1, keepdims=True) for power in range(3))
    fit = weight * (s2 - offset * s1) / (s0 * s2 - s1**2)
    joining = np.array([np.interp(_HZ, knots, one) for one in np.eye(len(knots))])
    return fit.T.astype(np.float32), (weight / s0).T.astype(np.float32), joining.astype(np.float32)


def _contrasts() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each harmonic, a unit vector that sets its line against its flanks.

    The line and the flanks are triangles, so on a spectrum summed twice each vector needs only a few terms. They
    are given as compressed rows: where each vector's terms begin, their bins, and their values.
    """
    centre, spacing = HARMONIC_HZ[..., None], RATES[:, None] / 60
    # A wandering rate widens the higher lines.
    width = np.minimum(np.hypot(0.045, 0.034 * centre), 0.2 * spacing)
    line, flanks = (
        np.maximum(1 - np.abs(_HZ - centre) / (2.35 * spread), 0) * (_HZ > 0.38)
        for spread in (width, np.minimum(0.4 * spacing, 3.5 * width))
    )
    contrast = line / (line.sum(axis=2, keepdims=True) + 1e-12) - flanks / (flanks.sum(axis=2, keepdims=True) + 1e-12)
    contrast *= (centre < _HIGHEST_HARMONIC_HZ) / (np.linalg.norm(contrast, axis=2, keepdims=True) + 1e-12)
    bends = np.diff(contrast, 2, append=np.zeros((*HARMONIC_HZ.shape, 2)))
    vectors, bins = np.nonzero(np.abs(bends := bends.reshape(-1, _BINS)) >= 1e-10)
    firsts = vectors.searchsorted(np.arange(len(bends) + 1)).astype(np.uint32)
    # The envelope's spectrum follows the waveform's.
    return firsts, (bins + _BINS * (vectors >= HARMONICS * _RATE_COUNT)).astype(np.uint16), bends[vectors, bins]


def _odds_of_showing() -> np.ndarray:
    waveform = np.r_[0.6, 0.5 * 0.85 ** np.arange(HARMONICS - 1)]
    return (
        np.r_[waveform, 0.7 * waveform[:ENVELOPE_HARMONICS]][:, None] * (HARMONIC_HZ < _HIGHEST_HARMONIC_HZ)
    ).astype(np.float32)


_FIT, _MEAN, _JOINING = _smoothers()
_CONTRASTS = _contrasts()
_SHOWING = _odds_of_showing()
# Few beds ring as slowly as an ordinary pulse, so a lone first harmonic is worth more there.
_LONE_FIRST, _LONE_HIGHER = (8 * (120 / RATES) ** 2).astype(np.float32), 2.0


def log_ratios(bands: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """The log-likelihood ratio of each of HARMONIC_HZ: (channels, harmonics, rates).

    The bands are (channels, 3, WINDOW), as `Bands` gives them, and `usable` is (WINDOW,).
    """
    spectra = fft.rfft(_levelled(bands, usable, _TAPER))[:, : len(_HZ)]
    power = np.abs(spectra) ** 2 + 1e-6
    # The second term hides the faint sidebands that breathing puts beside a strong line.
    background = (np.exp(np.log(power) @ _FIT + np.euler_gamma) + 0.015 * (power @ _MEAN)) @ _JOINING
    whitened = np.log1p(power / background).reshape(len(bands), 3, -1)
    heights = _heights(whitened, *_CONTRASTS)
    ratios = np.log(1 + _SHOWING * (np.exp(heights.reshape(-1, *HARMONIC_HZ.shape)) - 1))
    ratios[:, HARMONICS:] *= ENVELOPE_WEIGHT
    return ratios


@compiled
def _levelled(bands: np.ndarray, usable: np.ndarray, taper: np.ndarray) -> np.ndarray:
    """Three rows for each channel, tapered and padded: the low band, the high band and its envelope."""
    if not bands.shape[2] == len(usable) == WINDOW:
        raise ValueError("The bands do not fit the window.")
    rows, sizes = np.zeros((3 * len(bands), _SIZE), np.float32), np.empty(WINDOW)
    for row in range(len(rows)):
        values, is_envelope = bands[row // 3, min(1 + row % 3, 2)], row % 3 == 2
        for at in range(WINDOW):
            size = np.float64(abs(values[at]) * usable[at])
            sizes[at] = size if is_envelope else size * size
        # At an even loudness, the quiet beats between two breaths count as much as the loud ones.
        means = _local_mean(sizes, _ENVELOPE_REACH if is_envelope else _LOUDNESS_REACH)
        for at in range(WINDOW):
            even = sizes[at] / means[at] - 1 if is_envelope else values[at] / math.sqrt(means[at])
            rows[row, at] = even * usable[at] * taper[at]
    return rows


@compilable
def _local_mean(values: np.ndarray, reach: int) -> np.ndarray:
    """Over `reach` values to either side, with the ends mirrored. It is never 0."""
    means, last, running, highest = np.empty(len(values)), len(values) - 1, 0.0, 0.0
    for at in range(reach):
        running += 2 * values[at]
    for at in range(len(values)):
        means[at] = running / (2 * reach)
        highest = max(highest, means[at])
        running += values[min(at + reach, 2 * last + 1 - at - reach)] - values[max(at - reach, reach - at - 1)]
    for at in range(len(values)):
        means[at] += 1e-9 * highest + 1e-60
    return means


@compiled
def _heights(whitened: np.ndarray, firsts: np.ndarray, bins: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """The log-likelihood ratio of each harmonic if it shows, from `_levelled`'s rows and the contrasts' sparse form."""
    heights, summed = np.empty((len(whitened), len(firsts) - 1), np.float32), np.empty(2 * _BINS)
    for channel in range(len(whitened)):
        for half in range(2):
            once = twice = 0.0
            for at in range(_BINS):
                once += whitened[channel, 2 if half else int(at >= _SPLIT), at]
                summed[half * _BINS + at] = twice = twice + once
        for harmonic in range(len(firsts) - 1):
            height = 0.0
            for term in range(firsts[harmonic], firsts[harmonic + 1]):
                height += terms[term] * summed[bins[term]]
            heights[channel, harmonic] = min(HARMONIC_HEIGHT * (height / _NOISE_SPREAD - HARMONIC_HEIGHT / 2), 60.0)
    return heights


def hidden(ratios: np.ndarray, explained: np.ndarray) -> np.ndarray:
    """Harmonics that something else explains count as absent."""
    return np.minimum(ratios, -0.3, out=ratios.copy(), where=explained)


@compiled
def evidence(ratios: np.ndarray) -> np.ndarray:
    """The log-likelihood ratio of each of RATES against no pulse."""
    result, own, all_weights = np.zeros(_RATE_COUNT), np.empty(_RATE_COUNT), 0.0
    for channel in ratios:
        best = 0.1
        for rate in range(_RATE_COUNT):
            first, strongest, others = channel[0, rate], channel[1, rate], 0.0
            for harmonic in range(HARMONICS + ENVELOPE_HARMONICS):
                others += channel[harmonic, rate]
            for harmonic in range(2, HARMONICS):
                strongest = max(strongest, channel[harmonic, rate])
            # A lone line may be a resonance or a machine: it counts only as far as the others back it.
            others -= strongest
            rest = others - first + min(strongest, _LONE_HIGHER + 2 * max(others, 0.0))
            own[rate] = rest + min(first, _LONE_FIRST[rate] + 2 * max(rest, 0.0))
            best = max(best, own[rate])
        # Channels share their disturbances, so they give a mean, weighed by their best evidence, and not a sum.
        all_weights += best * best
        for rate in range(_RATE_COUNT):
            result[rate] += best * best / all_weights * (own[rate] - result[rate])
    return result
