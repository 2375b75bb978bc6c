"""Peaks that stand out, as `scipy.signal.find_peaks` finds them, without the time that importing it takes."""

import numpy as np

from analytics.compiled import compiled


def prominent_peaks(values: np.ndarray, prominence: float = 0.0) -> np.ndarray:
    """The places of the peaks from which `values` falls this far on both sides before it goes higher."""
    found = np.zeros(len(values), bool)
    _mark_peaks(np.array(values, float), float(prominence), found)
    return np.flatnonzero(found)


@compiled
def _mark_peaks(values: np.ndarray, prominence: float, found: np.ndarray) -> None:
    for first in range(1, len(values) - 1):
        top, last = values[first], first
        if not top > values[first - 1]:
            continue
        while last < len(values) - 2 and values[last + 1] == top:
            last += 1
        left, right = first - 1, last + 1
        if not top > values[right]:
            continue
        while left > 0 and 0 <= top - values[left] < prominence:
            left -= 1
        while right < len(values) - 1 and 0 <= top - values[right] < prominence:
            right += 1
        # A flat top is marked at its middle.
        found[(first + last) // 2] = top - values[left] >= prominence and top - values[right] >= prominence
