"""Loops that several compiled functions share. NumPy's own take Numba far longer to compile."""

import math

import numpy as np

from analytics.compiled import compilable


@compilable
def dot(first: np.ndarray, second: np.ndarray) -> float:
    """Over the shorter of the two, in the precision of the first."""
    result = first.dtype.type(0)
    for at in range(min(len(first), len(second))):
        result += first[at] * second[at]
    return result


@compilable
def total(values: np.ndarray) -> float:
    result = 0.0
    for at in range(len(values)):
        result += values[at]
    return result


@compilable
def mean(values: np.ndarray) -> float:
    """It is 0 for no values."""
    return total(values) / max(len(values), 1)


@compilable
def spread(values: np.ndarray) -> float:
    """The standard deviation, which is 0 for no values."""
    return math.sqrt(max(dot(values, values) / max(len(values), 1) - mean(values) ** 2, 0.0))


@compilable
def ranked(values: np.ndarray) -> np.ndarray:
    """A sorted copy of values with no NaN. Counting ranks has no branches, and beats a sort up to a few hundred."""
    result = np.zeros(len(values), values.dtype)
    for at in range(len(values)):
        rank = 0
        for other in range(len(values)):
            rank += (values[other] < values[at]) | ((values[other] == values[at]) & (other < at))
        result[rank] = values[at]
    return result
