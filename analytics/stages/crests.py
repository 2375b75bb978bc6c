"""The crests of a smoothed chest trace, and the intervals between those that are large enough to be breaths."""

import math

import numpy as np

from analytics.compiled import compilable, compiled
from analytics.stages.signals import BREATHING_HZ

SECONDS = 56
LENGTH = SECONDS * BREATHING_HZ
MOST_CRESTS = 56
# The rate is the mean of nine breaths, within 10 to 30 s. Slow breathing may take 45 s to give five.
BREATHS, SHORTEST_SPAN, LONGEST_SPAN = 9, 10, 30
SLOW_BREATHS, SLOW_SPAN = 5, 45
# Breaths shorter than these seconds, as an infant's are, change their pace sooner, and fewer are taken.
FAST_BREATHS, FAST_SECONDS = 7, 2
# An interval is a pause, and no breath, if it is over this many times the median and over this many seconds.
PAUSE_RATIO, PAUSE_SECONDS = 2.3, 10
# The rows of a table of counts, and the number of features that `count_intervals` gives.
INTERVALS, PERIOD, SPREAD, SINCE, DEPTH = range(5)
FEATURES = 20


@compilable
def span(number: int, median: float) -> int:
    """The seconds within which a breath counts towards the rate, by its number from the newest, which is 1."""
    most = FAST_BREATHS if median < FAST_SECONDS else BREATHS
    return SLOW_SPAN if number <= SLOW_BREATHS else LONGEST_SPAN if number <= most else SHORTEST_SPAN


@compiled
def find_crests(smooth: np.ndarray, sign: float, ages: np.ndarray, heights: np.ndarray) -> None:
    """Fill the zeroed (traces, crests) `ages` and `heights` with the seconds since the latest crests, newest first,
    and their prominences. The traces are the first LENGTH values of the rows of `smooth`, times `sign`."""
    places, levels = np.empty(LENGTH), np.empty(LENGTH)
    for row in range(len(ages)):
        # A crest's bases lie at turning points or at the ends, so only those are searched.
        levels[0], turns = sign * smooth[row, 0], 1
        for at in range(1, LENGTH - 1):
            places[turns] = at
            turns += (smooth[row, at - 1] < smooth[row, at]) != (smooth[row, at] < smooth[row, at + 1])
        for turn in range(1, turns):
            levels[turn] = sign * smooth[row, int(places[turn])]
        levels[turns] = sign * smooth[row, LENGTH - 1]
        found = 0
        for turn in range(turns - 1, 0, -1):
            at, top = int(places[turn]), levels[turn]
            before, after = sign * smooth[row, at - 1], sign * smooth[row, at + 1]
            if before < top > after and found < ages.shape[1]:
                prominence = math.inf
                for way in range(-1, 2, 2):
                    base, other = top, turn
                    while 0 <= other <= turns and levels[other] <= top:
                        base = min(base, levels[other])
                        other += way
                    prominence = min(prominence, top - base)
                shift = 0.5 * (before - after) / (before - 2 * top + after)
                ages[row, found] = (LENGTH - at - (shift if abs(shift) < 1 else 0.0)) / BREATHING_HZ
                heights[row, found] = prominence
                found += 1


@compiled
def count_intervals(
    ages: np.ndarray,
    heights: np.ndarray,
    least_shares: np.ndarray,
    usable: np.ndarray,
    table: np.ndarray,
    features: np.ndarray,
) -> None:
    """Count the breaths among each trace's crests, once for each of the `least_shares` of its depth.

    `table` is (5, counts), and has its DEPTH already. Its other rows are filled, and each count's first FEATURES.
    """
    crests = ages.shape[1]
    lengths, middles, shares, ordered = np.empty(crests), np.empty(crests), np.empty(crests), np.empty(crests)
    # A breath may hide in a lost second, and a crest beside one may be false. These are running totals, by age.
    lost = np.empty(SECONDS + 3)
    lost[0] = lost[1] = 0
    for age in range(SECONDS + 1):
        lost[age + 2] = lost[age + 1] + (age < len(usable) and not usable[len(usable) - 1 - age])

    for count in range(table.shape[1]):
        row, depth = count // len(least_shares), table[DEPTH, count]
        least = least_shares[count % len(least_shares)] * depth
        found, newer, since = 0, 0.0, float(SECONDS)
        for crest in range(crests):
            if heights[row, crest] > least:
                age = ages[row, crest]
                if newer == 0:
                    since = age
                elif lost[int(age + 2.5)] == lost[int(newer)]:
                    lengths[found], middles[found] = age - newer, (age + newer) / 2
                    shares[found] = heights[row, crest] / depth
                    _insert(ordered, found, age - newer)
                    found += 1
                newer = age
        median = ordered[(found - 1) // 2] if found else float(SECONDS)

        # The intervals that count move to the front. Once one is too old, so are all after it.
        used, seconds, paused = 0, 0.0, 0.0
        for at in range(found):
            if lengths[at] >= PAUSE_RATIO * median and lengths[at] >= PAUSE_SECONDS:
                paused = 1.0
            elif middles[at] < span(used + 1, median):
                lengths[used], shares[used] = lengths[at], shares[at]
                seconds += lengths[at]
                used += 1
        period = max(seconds / used, 0.2) if used else 0.2

        largest_dropped = dropped = 0.0
        for crest in range(1, crests):
            if heights[row, crest] <= least and ages[row, crest] < since + used * period:
                largest_dropped = max(largest_dropped, heights[row, crest])
                dropped += heights[row, crest]

        table[INTERVALS, count], table[PERIOD, count], table[SINCE, count] = used, period, since
        table[SPREAD, count] = _describe_evenness(lengths, shares, used, period, features, count)
        features[count, 0], features[count, 1] = math.log(period), math.log(used + 1.0)
        features[count, 9] = min(math.log(since / period + 0.3), 3.0)
        features[count, 10] = math.tanh(2 * math.log(median / period))
        features[count, 11], features[count, 12] = paused, min(used * period / SLOW_SPAN, 1.0)
        features[count, 18], features[count, 19] = largest_dropped / depth, math.sqrt(dropped / depth / (used + 1))


@compilable
def _insert(ordered: np.ndarray, length: int, value: float) -> None:
    while length > 0 and ordered[length - 1] > value:
        ordered[length] = ordered[length - 1]
        length -= 1
    ordered[length] = value


@compilable
def _describe_evenness(
    lengths: np.ndarray, shares: np.ndarray, used: int, period: float, features: np.ndarray, count: int
) -> float:
    """Fill in how the first `used` breaths differ in length and in size, and return the lengths' spread."""
    variance = deviation = longest = shortest = alternation = latest = 0.0
    size = size_squared = size_alternation = smallest = largest = 0.0
    for at in range(used):
        error, log_share, sign = lengths[at] / period - 1, math.log(shares[at] + 1e-3), 2 * (at & 1) - 1
        variance += error * error / used
        deviation += abs(error) / used
        longest, shortest = max(longest, error), min(shortest, error)
        alternation += error * sign / used
        latest += error * (at < 3) / used
        size += log_share / used
        size_squared += log_share * log_share / used
        size_alternation += log_share * sign / used
        smallest, largest = min(smallest, log_share), max(largest, log_share)
    spread = math.sqrt(variance)
    features[count, 2], features[count, 3], features[count, 4] = math.log(spread + 0.01), spread, deviation
    features[count, 5], features[count, 6] = min(longest, 2.0), shortest
    features[count, 7], features[count, 8] = abs(alternation), latest
    features[count, 13], features[count, 14] = size, math.sqrt(abs(size_squared - size * size))
    features[count, 15], features[count, 16], features[count, 17] = abs(size_alternation), smallest, min(largest, 3.0)
    return spread
