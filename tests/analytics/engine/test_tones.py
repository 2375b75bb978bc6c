import numpy as np

from analytics.engine.tones import Tones


def test_an_even_line_above_every_overtone_is_notched():
    tones = Tones()
    tones.step(np.zeros((1, 150)))
    tones.even_hz = (18.5,)
    tones.notch_even_lines()
    assert tones.hz == [18.5]


def test_a_notch_runs_on_through_a_short_gap():
    tones, steps = Tones(), np.sin(2 * np.pi * 1.71 * np.arange(2250) / 50).reshape(-1, 1, 150)
    tones.step(steps[0] + 500)
    tones.even_hz = (1.71,)
    tones.notch_even_lines()
    for step in steps[1:13]:
        tones.step(step + 500)
    tones.interrupt()
    tones.resume(3)
    assert np.abs(tones.step(steps[14])).max() < 0.2
