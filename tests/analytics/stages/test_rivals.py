import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from analytics.stages.rivals import Rivals
from analytics.stages.template import BEFORE, LENGTH, STEP

FIRST, SECOND = np.array([0, 1, 4, -3.5, 1, 0]), np.array([1, -2, -2, 1, 2, 1])


def steps_of_fibrillation(seed):
    """Whitened beats whose second sound moves with the interval, as (1, STEP, LENGTH) segments."""
    rng = np.random.default_rng(seed)
    signal, intervals = rng.normal(0, 0.6, 30 * STEP + 200), rng.integers(26, 60, 200)
    for at, interval in zip(intervals.cumsum(), intervals, strict=True):
        if at < len(signal) - 40:
            signal[at : at + 6] += FIRST
            signal[at + round(2.4 * interval**0.5) :][:6] += SECOND
    return sliding_window_view(signal.astype(np.float32), LENGTH)[: 30 * STEP].reshape(30, 1, STEP, LENGTH)


def template_of(sound):
    return np.pad(sound, (BEFORE - 2, LENGTH - BEFORE - 4))[None].astype(np.float32)


@pytest.mark.parametrize("seed", range(3))
def test_a_template_of_the_second_sound_gives_way_to_one_of_the_first(seed):
    rivals = Rivals()
    winners = [rivals.challenge(template_of(SECOND), 1, segments) for segments in steps_of_fibrillation(seed)[:10]]
    total, _ = next(winner for winner in winners if winner)
    assert np.correlate(total[0], FIRST).max() > 0.8 * np.linalg.norm(total) * np.linalg.norm(FIRST)


@pytest.mark.parametrize("seed", range(3))
def test_a_good_template_keeps_its_place(seed):
    rivals, total = Rivals(), template_of(FIRST)
    total[0, BEFORE + 13 : BEFORE + 19] = 0.3 * SECOND
    assert not any(rivals.challenge(total, 1, segments) for segments in steps_of_fibrillation(seed))
    assert rivals.lead < 0.1


def test_silence_has_no_winner():
    rivals, silence = Rivals(), np.zeros((2, STEP, LENGTH), np.float32)
    assert not any(rivals.challenge(np.zeros((2, LENGTH), np.float32), 0, silence) for _ in range(20))
