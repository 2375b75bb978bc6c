import numpy as np
import pytest
from scipy import signal

from analytics.stages import breaths, crests, texture
from analytics.stages.crests import INTERVALS, PERIOD, SINCE

TIMES = np.arange(breaths.LENGTH) / 10
STILL = np.ones(breaths.SECONDS, bool)


def chest(*times):
    return np.exp(-0.5 * ((TIMES - np.array(times)[:, None]) / 0.6) ** 2).sum(axis=0)


def test_uneven_breaths_are_found_one_by_one():
    counts = breaths.count(chest(14, 19, 31, 35, 46, 53), STILL)
    middle = breaths.CANDIDATES // 2
    assert counts.table[INTERVALS, middle] == 5
    assert (counts.table[PERIOD, middle], counts.table[SINCE, middle]) == pytest.approx((7.8, 3), abs=0.1)


def test_a_pause_and_a_hole_are_no_breaths():
    usable = STILL.copy()
    usable[44:47] = False
    counts = breaths.count(chest(*range(2, 18, 4), 34, 38, 42, 50, 54), usable)
    assert counts.table[PERIOD, breaths.CANDIDATES // 2] == pytest.approx(4, abs=0.05)


def test_scale_offset_and_polarity_do_not_change_the_features():
    trace = chest(*range(3, 56, 5)) + np.random.default_rng(0).normal(0, 0.02, breaths.LENGTH)
    plain, changed = (breaths.count(each, STILL).features for each in (trace, 7e4 - 300 * trace))
    assert changed == pytest.approx(plain, abs=0.02)


@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_the_crests_are_scipys_peaks_and_prominences(sign):
    smooth = np.random.default_rng(1).normal(size=(2, crests.LENGTH)).cumsum(axis=1).astype(np.float32)
    ages, heights = np.zeros((2, 2, crests.MOST_CRESTS))
    crests.find_crests(smooth, sign, ages, heights)
    peaks, found = signal.find_peaks(sign * smooth[1], prominence=0)
    assert ages[1] == pytest.approx((crests.LENGTH - peaks[::-1][: crests.MOST_CRESTS]) / 10, abs=0.05)
    assert heights[1] == pytest.approx(found["prominences"][::-1][: crests.MOST_CRESTS])


@pytest.mark.parametrize("value", [0.0, np.nan, np.inf])
def test_a_trace_with_nothing_in_it_has_no_breaths(value):
    assert not breaths.count(np.full(breaths.LENGTH, value), STILL).table[INTERVALS].any()


def test_a_dead_channel_does_not_change_a_texture():
    window = np.random.default_rng(1).normal(size=(1, texture.LENGTH))
    assert texture.measure(np.r_[window, 0 * window]) == pytest.approx(texture.measure(window))


def test_fast_breaths_follow_a_change_of_pace_within_ten_seconds():
    times = np.concatenate([np.arange(1, 44.5, 1.0), np.arange(45.5, 55.5, 1.4)])
    trace = np.exp(-0.5 * ((TIMES - times[:, None]) / 0.25) ** 2).sum(axis=0)
    assert breaths.count(trace, STILL).table[PERIOD, -3] == pytest.approx(1.4, abs=0.03)
