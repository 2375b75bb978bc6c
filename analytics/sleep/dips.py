"""Dips in the depth of breathing, each measured with the breaths before and after it."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from analytics.runs import true_runs
from analytics.sleep.depth import Depth
from analytics.stages.prominence import prominent_peaks

SHORTEST_SECONDS, LONGEST_SECONDS = 10, 120
# Events can fill two thirds of the time, so the baseline is a high percentile of this many seconds.
_BASELINE_PERCENTILE, _BASELINE_SECONDS = 70, 360
# A crest stands this many times above the dips beside it, and reaches this share of the baseline.
_LEAST_PROMINENCE, _LEAST_CREST = 1.35, 0.75
# The recovery is the deepest breathing within this many seconds of a dip's end.
_RECOVERY_SECONDS = 10
# A sigh is one deep breath, and a recovery holds its depth for this many seconds.
_HELD_SECONDS = 4
# Shares of the depth of the breaths on both sides: under the first breathing has stopped, until it passes the second.
_QUIET, _QUIET_EDGE = 0.22, 0.34


class Dip(NamedTuple):
    """Times are whole seconds from the spell's start. Depths are shares of the baseline."""

    start: int
    end: int
    # The depth that it stayed under for the shortest time that counts.
    floor: float
    # The crests on each side, and the depth that the breaths after it held.
    before: float
    after: float
    recovery: float
    # The spans in it with next to no breathing.
    quiet: list[tuple[int, int]]


def find_dips(depth: Depth, shortest: int = SHORTEST_SECONDS) -> Iterator[Dip]:
    seconds, seen = np.arange(len(depth.values)), np.isfinite(depth.values)
    if not seen.any():
        return
    bridged = np.interp(seconds, seconds[seen], depth.values[seen])
    baseline = ndimage.percentile_filter(bridged, _BASELINE_PERCENTILE, _BASELINE_SECONDS, mode="mirror") + 1e-30
    # What was not seen is never taken for a dip.
    values = np.where(seen, bridged, np.maximum(bridged, baseline)) + 1e-3 * baseline
    troughs = prominent_peaks(-np.log(values), np.log(_LEAST_PROMINENCE))
    crests = [a + int(values[a:b].argmax()) for a, b in pairwise([0, *troughs.tolist(), len(values)])]
    crests = [crest for crest in crests if values[crest] > _LEAST_CREST * baseline[crest]]
    held = ndimage.minimum_filter1d(values, _HELD_SECONDS)
    sustained = ndimage.maximum_filter1d(values, shortest - 2)
    for first, last in pairwise(crests):
        lowest = first + int(sustained[first:last].argmin())
        floor, usual = sustained[lowest], baseline[lowest]
        top = min(values[first], values[last])
        if top < _LEAST_PROMINENCE * floor:
            continue
        runs = first + true_runs(values[first:last] < (floor + min(top, max(usual, 1.5 * floor))) / 2)
        start, end = runs[runs[:, 0].searchsorted(lowest, "right") - 1].tolist()
        before = values[max(start - 2 * _RECOVERY_SECONDS, 0) : start].max()
        after = values[end : end + _RECOVERY_SECONDS].max()
        around = min(before, after, 1.5 * usual)
        quiet = [
            (a, b)
            for a, b in (start + true_runs(values[start:end] < _QUIET_EDGE * around)).tolist()
            if sustained[a:b].min() < _QUIET * around
        ]
        if end - start <= LONGEST_SECONDS and depth.trusted[start:end].all():
            recovery = held[end : end + _RECOVERY_SECONDS].max()
            yield Dip(start, end, floor / usual, before / usual, after / usual, recovery / usual, quiet)
