"""Peaks that stand out, as `scipy.signal.find_peaks` finds them, without the time that importing it takes."""

import math

import numpy as np


def prominent_peaks(values: np.ndarray, prominence: float = 0.0) -> np.ndarray:
    """The places of the peaks from which finite `values` fall this far on both sides before they go higher."""
    moves = np.flatnonzero(np.diff(values))
    rising = values[moves + 1] > values[moves]
    turns = np.flatnonzero(rising[:-1] != rising[1:])
    # A flat top or bottom is placed at its middle.
    places, is_peak = (moves[turns] + 1 + moves[turns + 1]) // 2, rising[turns]
    if prominence and len(places):
        outline = values[[0, *places, -1]].tolist()
        is_peak &= np.minimum(_falls(outline), _falls(outline[::-1])[::-1])[1:-1] >= prominence
    return places[is_peak]


def _falls(values: list[float]) -> list[float]:
    """How far each value is above the lowest since the last higher one."""
    falls = []
    # The values that none since has passed, each with the lowest between it and the one before.
    standing = [(math.inf, math.inf)]
    for value in values:
        lowest = value
        while len(standing) > 1 and standing[-1][0] <= value:
            lowest = min(lowest, standing.pop()[1])
        standing.append((value, lowest))
        falls.append(value - lowest)
    return falls
