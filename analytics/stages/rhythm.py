"""How disordered a run of beat intervals is. Early beats in a pattern, and the sway of breathing, are orderly."""

import math

import numpy as np

from analytics.compiled import compiled
from analytics.stages.loops import ranked

# Fewer intervals cannot tell disorder from a few early beats, and more add little.
FEWEST, MOST = 24, 96
# Intervals within this share of one another count as alike.
_ALIKE = 0.035
_QUANTILES = (0.15, 0.3, 0.5, 0.7, 0.9)
_LAGS = 4
_FIRST_SIGN = (_LAGS + 1) * len(_QUANTILES)


@compiled
def features(intervals: np.ndarray) -> np.ndarray:
    """One row, from intervals in seconds.

    They are the quantiles of the intervals' spread and of their changes over one to four beats, their autocorrelation,
    and the two counts of sample entropy (Richman and Moorman 2000).
    """
    count = len(intervals)
    if count <= _LAGS:
        raise ValueError("There are too few intervals for a rhythm.")
    row, logs, sizes = np.zeros(_FIRST_SIGN + _LAGS + 4), np.empty(count), np.empty(count - _LAGS)
    middle = math.log(ranked(intervals)[count // 2])
    for at in range(count):
        logs[at] = math.log(intervals[at]) - middle
    for lag in range(_LAGS + 1):
        for at in range(len(sizes)):
            latest, earlier = logs[_LAGS + at], logs[_LAGS + at - lag] * (lag > 0)
            sizes[at] = abs(latest - earlier)
            row[_FIRST_SIGN + max(lag - 1, 0)] += ((latest * earlier > 0) - (latest * earlier < 0)) / count
        ordered = ranked(sizes)
        for at in range(len(_QUANTILES)):
            row[lag * len(_QUANTILES) + at] = math.log(ordered[int(_QUANTILES[at] * len(sizes))] + 0.01)
    pairs = runs = 0
    for first in range(count):
        for second in range(count):
            alike = abs(logs[first] - logs[second]) < _ALIKE
            pairs += alike
            runs += alike & (first > 0) & (second > 0) & (abs(logs[first - 1] - logs[second - 1]) < _ALIKE)
    row[-4], row[-3] = math.log((pairs - count + 3) / count**2), math.log((runs - count + 3) / count**2)
    row[-2], row[-1] = middle, math.log(count)
    return row
