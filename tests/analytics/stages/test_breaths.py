import numpy as np
import pytest

from analytics.stages import breaths, texture

TIMES = np.arange(breaths.LENGTH) / 10
STILL = np.ones((1, breaths.SECONDS), bool)


def chest(*crests):
    return np.exp(-0.5 * ((TIMES - np.array(crests)[:, None]) / 0.6) ** 2).sum(axis=0)[None]


def test_uneven_breaths_are_found_one_by_one():
    counts = breaths.count(chest(14, 19, 31, 35, 46, 53), STILL)
    middle = breaths.CANDIDATES // 2
    assert counts.intervals[0, middle] == 5
    assert (counts.period[0, middle], counts.seconds_since[0, middle]) == pytest.approx((7.8, 3), abs=0.1)


def test_a_pause_and_a_hole_are_no_breaths():
    usable = STILL.copy()
    usable[0, 44:47] = False
    counts = breaths.count(chest(*range(2, 18, 4), 34, 38, 42, 50, 54), usable)
    assert counts.period[0, breaths.CANDIDATES // 2] == pytest.approx(4, abs=0.05)


def test_scale_offset_and_polarity_do_not_change_the_features():
    trace = chest(*range(3, 56, 5)) + np.random.default_rng(0).normal(0, 0.02, breaths.LENGTH)
    plain, changed = (breaths.count(each, STILL).features for each in (trace, 7e4 - 300 * trace))
    assert changed == pytest.approx(plain, abs=0.02)


def test_a_batch_gives_what_its_rows_give_alone():
    rng = np.random.default_rng(1)
    traces, usable = rng.normal(size=(3, breaths.LENGTH)).cumsum(axis=1), rng.random((3, breaths.SECONDS)) > 0.05
    windows = rng.normal(size=(3, 2, texture.LENGTH))
    for row in range(3):
        alone = breaths.count(traces[row, None], usable[row, None])
        for together, single in zip(breaths.count(traces, usable), alone, strict=True):
            assert together[row] == pytest.approx(single[0], abs=1e-3)
        assert texture.measure(windows)[row] == pytest.approx(texture.measure(windows[row, None])[0])


def test_fast_breaths_follow_a_change_of_pace_within_ten_seconds():
    crests = np.concatenate([np.arange(1, 44.5, 1.0), np.arange(45.5, 55.5, 1.4)])
    trace = np.exp(-0.5 * ((TIMES - crests[:, None]) / 0.25) ** 2).sum(axis=0)[None]
    assert breaths.count(trace, STILL).period[0, -3] == pytest.approx(1.4, abs=0.03)
