import numpy as np

from analytics.engine.tones import Tones


def test_an_even_line_above_every_overtone_is_notched():
    tones = Tones()
    tones.step(np.zeros((1, 150)))
    tones.even_hz = (18.5,)
    tones.notch_even_lines()
    assert tones.hz == [18.5]
