"""Filters and tapers as `scipy.signal` makes them. Importing that takes as long as analysing several hours."""

import numpy as np


def butterworth(rate_hz: float, low_hz: float | None, high_hz: float | None, order: int) -> tuple[np.ndarray, ...]:
    """The coefficients `b` and `a` of a filter that passes from `low_hz` to `high_hz`, and its memory at rest on 1."""
    edges = [hz for hz in (low_hz, high_hz) if hz is not None]
    if not edges or not all(0 < hz < rate_hz / 2 for hz in edges) or edges != sorted(set(edges)):
        raise ValueError(f"A filter at {rate_hz:g} Hz cannot pass from {low_hz} to {high_hz} Hz.")
    # An analogue low-pass filter is moved to the warped band, and then made digital by the bilinear transform.
    poles = -np.exp(0.5j * np.pi * np.arange(1 - order, order, 2) / order)
    warped = np.tan(np.pi * np.array(edges) / rate_hz)
    if low_hz is None:
        poles, gain, zeros = poles * warped[0], warped[0] ** order, [-1.0] * order
    elif high_hz is None:
        poles, gain, zeros = warped[0] / poles, 1.0, [1.0] * order
    else:
        width = warped[1] - warped[0]
        apart = np.sqrt((poles * width / 2) ** 2 - warped.prod())
        poles = np.concatenate([poles * width / 2 + apart, poles * width / 2 - apart])
        gain, zeros = width**order, [1.0, -1.0] * order
    b = gain / np.prod(1 - poles).real * np.poly(zeros)
    a = np.poly((1 + poles) / (1 - poles)).real.copy()
    return b, a, (b - a * (b.sum() / a.sum()))[:0:-1].cumsum()[::-1].copy()


def tukey(length: int, tapered: float) -> np.ndarray:
    """A flat window, of which this share is cosine tapers."""
    from_edge = np.minimum(np.arange(length), np.arange(length)[::-1]) / (length - 1)
    return 0.5 - 0.5 * np.cos(np.pi * np.minimum(2 * from_edge / tapered, 1))
