"""Finds the breaths of a chest trace one by one, and measures how far they can be believed.

No pace is assumed. The trace is smoothed at several cutoffs, and a breath is a crest whose prominence is a good share
of the depth. Each cutoff and share gives one candidate count, and `analytics.stages.breathing` chooses among them.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, signal

from analytics.stages.signals import BREATHING_HZ

SECONDS = 56
LENGTH = SECONDS * BREATHING_HZ
# From what leaves only the slowest breaths to what passes an infant's fastest.
CUTOFFS_HZ = 0.2 * 1.6 ** np.arange(7)
# Shares of the depth. The lower keeps the small breaths of ragged breathing, and the higher drops a second hump.
PROMINENCES = np.array([0.17, 0.4])
CANDIDATES = len(CUTOFFS_HZ) * len(PROMINENCES)
# The rate is the mean of nine breaths, within 10 to 30 s. Slow breathing may take 45 s to give five.
BREATHS, SHORTEST_SPAN, LONGEST_SPAN = 9, 10, 30
SLOW_BREATHS, SLOW_SPAN = 5, 45
# Breaths shorter than these seconds, as an infant's are, change their pace sooner, and fewer are taken.
FAST_BREATHS, FAST_SECONDS = 7, 2
# An interval is a pause, and no breath, if it is over this many times the median and over this many seconds.
PAUSE_RATIO, PAUSE_SECONDS = 2.3, 10

_SIZE, _CRESTS, _RECENT = 640, 56, 256
_HZ = fft.rfftfreq(_SIZE, 1 / BREATHING_HZ)
_RATIOS = _HZ / CUTOFFS_HZ[:, None]
_RESPONSES = (_RATIOS**2 / (_RATIOS**2 + 16.0**-2) / (1 + _RATIOS**6)).astype(np.float32)
_POWER_RESPONSES = _RESPONSES**2
_BAND_EDGES = _HZ.searchsorted([0.05, *CUTOFFS_HZ])
_UNDO_CHANGES = (2 / _SIZE / (2 * np.sin(np.pi * _HZ.clip(0.08) / BREATHING_HZ)) ** 2).astype(np.float32)
# For the last 25 s and the last 10 s, each with an energy of 1.
_TAPERS = np.array([np.pad(signal.windows.tukey(n, 0.4), (_RECENT - n, 0)) for n in (_RECENT, 100)], np.float32)
_TAPERS /= np.linalg.norm(_TAPERS, axis=1, keepdims=True)
_RAMP = np.linspace(0, 1, LENGTH)
# The depth is that of the third most prominent crest in these seconds, so that a sigh or two gasps do not set it.
_DEPTH_SECONDS = (20 / CUTOFFS_HZ).clip(14, SECONDS)[:, None]
_NEARBY_BANDS = (np.arange(len(CUTOFFS_HZ))[:, None] + np.arange(-2, 4)).clip(0, len(CUTOFFS_HZ))
_CANDIDATE_CUTOFFS = np.log(CUTOFFS_HZ).repeat(len(PROMINENCES))
_CANDIDATE_SHARES = np.tile(PROMINENCES, len(CUTOFFS_HZ))
_PLACES = np.arange(CANDIDATES)
_NEIGHBOURS = np.stack([_PLACES - len(PROMINENCES), _PLACES + len(PROMINENCES), _PLACES ^ 1], axis=1)
_NEIGHBOURS = np.where((_NEIGHBOURS >= 0) & (_NEIGHBOURS < CANDIDATES), _NEIGHBOURS, _PLACES[:, None])
_LAGS = np.array([0.5, 1, 2]) * BREATHING_HZ
_TINY = 1e-6


class Counts(NamedTuple):
    """Each is (batch, CANDIDATES) unless it says otherwise."""

    # The number of intervals counted, their mean in seconds, and their standard deviation as a share of it.
    intervals: np.ndarray
    period: np.ndarray
    spread: np.ndarray
    seconds_since: np.ndarray
    # In the trace's unit.
    depth: np.ndarray
    # (batch, CANDIDATES, features), free of the trace's scale and polarity.
    features: np.ndarray
    # (batch, bands): the root mean square of the last 10 s between one cutoff and the next, in the trace's unit.
    bands: np.ndarray


def count(traces: np.ndarray, usable: np.ndarray) -> Counts:
    """Count the breaths in (batch, LENGTH) traces at BREATHING_HZ. `usable` (batch, SECONDS) marks still seconds."""
    batch = len(traces)
    traces = traces - traces[:, :1] - (traces[:, -1:] - traces[:, :1]) * _RAMP
    scale = np.abs(traces).max(axis=1, keepdims=True) + 1e-100
    traces = (traces / scale).astype(np.float32)
    smooth = fft.irfft(fft.rfft(traces, _SIZE)[:, None] * _RESPONSES)[..., :LENGTH]
    recent = smooth[..., -_RECENT:] - smooth[..., -_RECENT:].sum(axis=2, keepdims=True) / _RECENT
    squares = recent * recent
    skew = (squares * recent).sum(axis=2) * _RECENT**0.5 / (squares.sum(axis=2) ** 1.5 + 1e-20)
    # Slow breaths are brief crests between long rests, and a rest has no one moment. So the narrow side goes up.
    ages, heights = _crests(smooth * np.copysign(1, skew[:, 3, None, None]))
    depth = np.sort(heights * (ages < _DEPTH_SECONDS), axis=2)[..., -3] + _TINY
    shares = heights / depth[..., None]
    ages, shares = ages.repeat(len(PROMINENCES), axis=1), shares.repeat(len(PROMINENCES), axis=1)
    intervals, period, spread, since, timing = _intervals(ages, shares, usable)

    # The spectrum is taken from the changes, so that drift does not leak into it.
    spectra = fft.rfft((traces[:, None, -_RECENT:] - traces[:, None, -_RECENT - 1 : -1]) * _TAPERS, _SIZE)
    power = (spectra.real**2 + spectra.imag**2) * _UNDO_CHANGES
    sizes = np.sqrt(np.add.reduceat(power, _BAND_EDGES, axis=2))
    by_cutoff = np.concatenate(
        [
            np.log(sizes[:, 0, _NEARBY_BANDS] / depth[..., None] + 1e-3).clip(max=3),
            np.log(depth / depth.max(axis=1, keepdims=True) + 1e-2)[..., None],
            np.log(np.sqrt(squares.sum(axis=2) / _RECENT) / depth + 1e-2).clip(max=3)[..., None],
            np.abs(skew).clip(max=4)[..., None],
        ],
        axis=2,
    )
    correlation = fft.irfft(power[:, :1] * _POWER_RESPONSES)
    lags = np.minimum(period[..., None] * _LAGS + 0.5, _RECENT).astype(np.intp).reshape(batch, len(CUTOFFS_HZ), -1)
    repeats = np.take_along_axis(correlation, lags, axis=2) / (correlation[..., :1] + 1e-20)
    logs = np.log(period)
    features = np.concatenate(
        [
            timing,
            by_cutoff.repeat(len(PROMINENCES), axis=1),
            repeats.reshape(batch, CANDIDATES, -1),
            np.tanh(4 * (logs[:, _NEIGHBOURS] - logs[..., None])),
            (np.abs(logs[:, None] - logs[..., None]) < 0.08).sum(axis=2, keepdims=True),
            (logs + _CANDIDATE_CUTOFFS)[..., None],
            (0 * logs + _CANDIDATE_SHARES)[..., None],
        ],
        axis=2,
        dtype=np.float32,
    )
    depth = (depth * scale).repeat(len(PROMINENCES), axis=1)
    return Counts(intervals, period, spread, since, depth, features, sizes[:, 1] * scale)


def span(number: np.ndarray, median: np.ndarray) -> np.ndarray:
    """The seconds within which each breath counts towards the rate, by its number from the newest, which is 1."""
    most = np.where(median < FAST_SECONDS, FAST_BREATHS, BREATHS)
    return np.where(number <= SLOW_BREATHS, SLOW_SPAN, np.where(number <= most, LONGEST_SPAN, SHORTEST_SPAN))


def _crests(smooth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ages in seconds and the prominences of the latest crests of (..., LENGTH) traces, newest first."""
    rows = smooth.size // LENGTH
    # A wall between the traces ends the search for a crest's bases, so that one call serves them all.
    walled = np.full((rows, LENGTH + 1), np.inf)
    walled[:, :LENGTH] = smooth.reshape(rows, LENGTH)
    flat = walled.ravel()
    at = ((flat[1:-1] > flat[:-2]) & (flat[1:-1] > flat[2:]) & (flat[1:-1] < np.inf)).nonzero()[0] + 1
    row, place = np.divmod(at, LENGTH + 1)
    rank = row.searchsorted(row, "right") - 1 - np.arange(len(row))
    kept = rank < _CRESTS
    at, row, place, rank = at[kept], row[kept], place[kept], rank[kept]
    before, top, after = flat[at - 1], flat[at], flat[at + 1]
    ages, heights = np.full((rows, _CRESTS), float(SECONDS)), np.zeros((rows, _CRESTS))
    ages[row, rank] = (LENGTH - place - 0.5 * (before - after) / (before - 2 * top + after)) / BREATHING_HZ
    heights[row, rank] = signal.peak_prominences(flat, at)[0]
    return ages.reshape(*smooth.shape[:-1], -1), heights.reshape(*smooth.shape[:-1], -1)


def _intervals(ages: np.ndarray, shares: np.ndarray, usable: np.ndarray) -> tuple[np.ndarray, ...]:
    """The number, mean and spread of the recent intervals, the age of the last breath, and features of them.

    `ages` and `shares` of the depth are (batch, CANDIDATES, crests), newest first.
    """
    kept = shares > _CANDIDATE_SHARES[:, None]
    newer = np.maximum.accumulate(ages * kept, axis=2)
    since = np.where(kept, ages, SECONDS).min(axis=2)
    kept, ages, shares, newer = kept[..., 1:], ages[..., 1:], shares[..., 1:], newer[..., :-1]
    lengths = ages - newer
    valid = kept & (newer > 0)
    if not usable.all():
        # A breath may hide in a lost second, and a crest beside one may be false.
        lost = np.zeros((len(usable), SECONDS + 3))
        lost[:, 2:-1] = ~usable[:, ::-1]
        lost = lost.cumsum(axis=1)
        batch = np.arange(len(usable))[:, None, None]
        valid &= lost[batch, (ages + 2.5).astype(np.intp)] == lost[batch, newer.astype(np.intp)]
    found = valid.sum(axis=2, keepdims=True)
    median = np.take_along_axis(np.sort(np.where(valid, lengths, SECONDS), axis=2), (found - 1).clip(0) // 2, axis=2)
    breaths = valid & (lengths < np.maximum(PAUSE_RATIO * median, PAUSE_SECONDS))
    number, middle = breaths.cumsum(axis=2), ages - lengths / 2
    used = breaths & (middle < span(number, median))
    intervals = used.sum(axis=2)
    weights = used / np.maximum(intervals, 1)[..., None]
    period = np.maximum((weights * lengths).sum(axis=2), 0.2)
    errors = (lengths / period[..., None] - 1) * used
    sizes = np.log(shares + 1e-3) * used
    signs = 1 - 2 * (number & 1)
    dropped = shares * (~kept & (ages < (since + intervals * period)[..., None]))
    spread, longest, size, size_squared, alternation, size_alternation, latest = (
        np.array([errors**2, np.abs(errors), sizes, sizes**2, errors * signs, sizes * signs, errors * (number <= 3)])
        * weights
    ).sum(axis=3)
    spread = np.sqrt(spread)
    features = (
        np.log(period),
        np.log(intervals + 1),
        np.log(spread + 0.01),
        spread,
        longest,
        errors.max(axis=2).clip(max=2),
        errors.min(axis=2),
        np.abs(alternation),
        latest,
        np.log(since / period + 0.3).clip(max=3),
        np.tanh(2 * np.log(median[..., 0] / period)),
        (valid & ~breaths).any(axis=2),
        np.minimum(intervals * period, SLOW_SPAN) / SLOW_SPAN,
        size,
        np.sqrt(np.abs(size_squared - size**2)),
        np.abs(size_alternation),
        sizes.min(axis=2),
        sizes.max(axis=2).clip(max=3),
        dropped.max(axis=2),
        np.sqrt(dropped.sum(axis=2) / (intervals + 1)),
    )
    return intervals, period, spread, since, np.array(features).transpose(1, 2, 0)
