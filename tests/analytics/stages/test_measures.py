"""The compiled loops, beside the same sums in NumPy and SciPy."""

import numpy as np
import pytest
from scipy import signal
from scipy.special import expit

from analytics import models
from analytics.models.inference import single
from analytics.stages import beat_network, loops, template, whitening
from analytics.stages.base import Filter
from analytics.stages.beat_network import DILATIONS, FRAMES, KERNEL, LEAD, POOLED_AFTER, STRIDE


def test_the_beat_network_is_the_one_that_was_trained():
    model, rng = models.load("beats"), np.random.default_rng(1)
    rows, shares = rng.standard_normal((2, template.ROWS, template.READ), np.float32), np.float32([0.7, 0.3])
    arrays = single(model.arrays)

    def layer(name, values):
        return values @ arrays[f"{name}.weight"] + arrays[f"{name}.bias"]

    samples = (STRIDE * np.arange(FRAMES)[:, None] + np.arange(KERNEL) - LEAD).clip(0, template.READ - 1)
    frames = np.tensordot(shares, layer("first", rows.swapaxes(1, 2)[:, samples].reshape(2, FRAMES, -1)).clip(0), 1)
    for number, gap in enumerate(DILATIONS):
        padded = np.pad(frames, ((gap, gap), (0, 0)))
        frames = frames + layer(f"layers.{number}", np.hstack([padded[: -2 * gap], frames, padded[2 * gap :]])).clip(0)
        if number == POOLED_AFTER:
            frames = frames + layer("pooled", frames.mean(axis=0))
    probabilities, doubt = beat_network.run(beat_network.weights_of(model), rows, shares)
    assert probabilities == pytest.approx(expit(layer("last", frames)).ravel(), rel=1e-2, abs=1e-6)
    assert doubt == pytest.approx(layer("doubt", frames.mean(axis=0))[0], abs=1e-3)


def test_the_score_is_the_whitened_signal_s_correlation_with_the_template():
    rng, length = np.random.default_rng(2), template.WINDOW + whitening.ORDER
    ringing = signal.lfilter([1], [1, -1.2, 0.8], rng.standard_normal((2, 3, length))).astype(np.float32)
    memory = template.Memory.blank(2)._replace(total=rng.standard_normal((2, template.LENGTH), np.float32), weight=0.5)
    found = template.match(ringing, np.ones(length, np.float32), memory)
    scores = sum(np.correlate(row, beat) for row, beat in zip(found.whitened, memory.total, strict=True))
    assert found.score == pytest.approx(scores[: template.WINDOW][-template.READ :] / found.norm, abs=1e-4)
    assert np.corrcoef(ringing[0, 0, 1:], ringing[0, 0, :-1])[0, 1] > 0.6
    assert abs(np.corrcoef(found.whitened[0, 1:], found.whitened[0, :-1])[0, 1]) < 0.2


def test_a_window_that_is_too_short_is_refused():
    with pytest.raises(ValueError, match="do not fit"):
        template.match(np.zeros((1, 3, 100), np.float32), np.ones(100, np.float32), template.Memory.blank(1))


def test_a_filter_in_pieces_is_scipy_s_in_one():
    values, (b, a) = np.random.default_rng(3).standard_normal((2, 300)), signal.butter(3, [1, 9], "bandpass", fs=50)
    expected, _ = signal.lfilter(b, a, values, zi=values[:, :1] * signal.lfilter_zi(b, a))
    pieces = map(Filter(50, 1, 9, order=3), np.split(values, [1, 120], axis=1))
    assert np.hstack(list(pieces)) == pytest.approx(expected, abs=1e-8)


def test_ranking_keeps_equal_values():
    assert loops.ranked(np.array([3.0, 1, 3, 2, 1])).tolist() == [1, 1, 2, 3, 3]
