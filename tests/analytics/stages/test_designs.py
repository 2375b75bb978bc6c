import numpy as np
import pytest
from scipy import signal

from analytics.stages.designs import butterworth, tukey
from analytics.stages.prominence import prominent_peaks


@pytest.mark.parametrize(
    ("rate_hz", "low_hz", "high_hz", "order", "kind"),
    [
        (200, None, 17, 6, "lowpass"),
        (2000, None, 17, 4, "lowpass"),
        (50, 0.03, None, 1, "highpass"),
        (50, 2, None, 4, "highpass"),
        (50, 0.5, 14, 2, "bandpass"),
        (3, 0.07, 1.1, 3, "bandpass"),
    ],
)
def test_filters_are_scipys(rate_hz, low_hz, high_hz, order, kind):
    b, a = signal.butter(order, np.squeeze([hz for hz in (low_hz, high_hz) if hz]), kind, fs=rate_hz)
    for own, expected in zip(
        butterworth(rate_hz, low_hz, high_hz, order), (b, a, signal.lfilter_zi(b, a)), strict=True
    ):
        np.testing.assert_allclose(own, expected, rtol=1e-7, atol=1e-13)


@pytest.mark.parametrize("edges", [(None, None), (None, 25), (0, 3), (4, 3)])
def test_an_impossible_band_is_refused(edges):
    with pytest.raises(ValueError, match="cannot pass"):
        butterworth(50, *edges, 2)


@pytest.mark.parametrize(("length", "tapered"), [(800, 0.3), (101, 0.4), (64, 1)])
def test_tapers_are_scipys(length, tapered):
    np.testing.assert_allclose(tukey(length, tapered), signal.windows.tukey(length, tapered), atol=1e-14)


@pytest.mark.parametrize("prominence", [0, 1, 2.5])
def test_peaks_are_scipys(prominence):
    random = np.random.default_rng(0)
    for length in range(200):
        values = random.integers(-2, 3, length).cumsum()
        assert (
            prominent_peaks(values, prominence).tolist() == signal.find_peaks(values, prominence=prominence)[0].tolist()
        )
