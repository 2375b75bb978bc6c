"""How orderly a window's beats are, in their intervals and in any other measure."""

import math

import numpy as np

from analytics.compiled import compilable
from analytics.stages.loops import mean, ranked, spread, total

# Intervals within this share of their median are the usual ones.
_USUAL_SHARE = 0.15


@compilable
def rates_and_order(intervals: np.ndarray) -> tuple[float, float, tuple[float, ...]]:
    """The rate of all intervals and of the usual ones, and how orderly they are, beginning with their log spread."""
    count = len(intervals)
    if count < 3:
        return 0.0, 0.0, (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    ordered, logs, sizes, threes = ranked(intervals), np.empty(count), np.empty(count), np.empty(count - 2)
    middle, usual_seconds, usual, long, short = ordered[count // 2], 0.0, 0, 0, 0
    for at in range(count):
        logs[at] = math.log(intervals[at] / middle)
        sizes[at], is_usual = abs(logs[at]), abs(intervals[at] / middle - 1) < _USUAL_SHARE
        usual_seconds, usual = usual_seconds + intervals[at] * is_usual, usual + is_usual
        long, short = long + (logs[at] > 0.45), short + (logs[at] < -0.35)
    for at in range(count - 2):
        threes[at] = total(logs[at : at + 3])
    log_spread, neighbours = alternation(logs)
    order = (
        math.log(ranked(sizes)[count * 2 // 3] + 0.002),
        # Over three beats the noise in their times cancels, and a heart's own wander does not.
        math.log(spread(threes) + 0.002),
        log_spread,
        neighbours,
        usual / count,
        long / count,
        short / count,
        math.log(ordered[-1] / middle),
        math.log(ordered[0] / middle),
        math.log(count),
        math.asinh(10 * (mean(logs[-3:]) - mean(logs))),
    )
    return 60 / mean(intervals), 60 * usual / usual_seconds, order


@compilable
def alternation(values: np.ndarray) -> tuple[float, float]:
    """The log spread, and the correlation of neighbours, which is near -1 where each beat is counted twice."""
    size, centre, products = spread(values), mean(values), 0.0
    for at in range(1, len(values)):
        products += (values[at - 1] - centre) * (values[at] - centre) / (len(values) - 1)
    return math.log(size + 0.003), products / (size * size + 1e-5)
