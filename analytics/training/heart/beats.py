"""Training the beat network. Each stream's template is learned from the network's own answers, as in the engine."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analytics.models import Card, Model
from analytics.stages import beat_network, template
from analytics.stages.bands import Bands
from analytics.stages.signals import CARDIAC_HZ
from analytics.stages.template import DELAY, READ, STEP, WINDOW, Match, Memory
from analytics.stages.whitening import ORDER
from analytics.training.heart import sources
from analytics.training.heart.built import Builder, Built

BATCHES, BATCH = 9000, 48
# The samples of the network's answer that are judged: those that a step decides on, and a margin.
JUDGED = slice(READ - STEP - DELAY - 30, READ - DELAY + 15)
# Any moment of a beat will do as its time, so the answer is judged at each of these lags, in samples.
_REACH = 20
LAGS = np.arange(-_REACH, _REACH + 1, 0.5)
_STEPS = 25
_LEAD = WINDOW + ORDER - STEP
# The channels of each group of streams. Groups take turns, so that one batch is unlike the last.
_GROUPS = (1, 1, 1, 1, 1, 3)


class Streams:
    """A batch of built recordings, each at its own step, and each replaced when it ends."""

    def __init__(self, draw: Callable[[int, int], Built], size: int, channels: int) -> None:
        self._draw, self._channels, length = draw, channels, _LEAD + _STEPS * STEP
        self._bands = np.zeros((size, channels, 3, length), np.float32)
        self._usable = np.zeros((size, length), np.float32)
        # Each beat is shared between two samples: as it lies, and half a sample earlier.
        self._beats = np.zeros((size, 2, length), np.float32)
        self._steps = np.zeros(size, int)
        self._ends = 1 + np.arange(size) % _STEPS
        self._memories = [Memory.blank(channels)] * size
        for number in range(size):
            self._replace(number)

    def measure(self) -> tuple[list[Match], np.ndarray, np.ndarray]:
        """The next step's matches, their (batch, lags, judged) beats, and which judged samples were usable."""
        for number in np.flatnonzero(self._steps == self._ends).tolist():
            self._ends[number] = _STEPS
            self._replace(number)
        bands, usable, beats = (
            np.array(
                [row[..., step * STEP :][..., : WINDOW + ORDER] for row, step in zip(rows, self._steps, strict=True)]
            )
            for rows in (self._bands, self._usable, self._beats)
        )
        self._steps += 1
        around = beats[..., -READ:][..., JUDGED.start - _REACH : JUDGED.stop + _REACH]
        lagged = sliding_window_view(around, JUDGED.stop - JUDGED.start, axis=-1).swapaxes(1, 2)
        found = list(map(template.match, bands, usable, self._memories))
        return found, lagged.reshape(len(beats), len(LAGS), -1), usable[:, -READ:][:, JUDGED]

    def learn(self, found: list[Match], probabilities: np.ndarray) -> None:
        self._memories = list(map(template.learn, self._memories, found, probabilities))

    def _replace(self, number: int) -> None:
        length = _STEPS * STEP
        # The FFT is quicker at a length with small factors.
        built = self._draw(3840, self._channels)
        self._bands[number, ..., _LEAD:] = Bands()(built.samples[:, :length])
        self._usable[number, _LEAD:] = ~built.moving.repeat(CARDIAC_HZ)[:length]
        for row, shift in zip(self._beats[number], (0, 0.5), strict=True):
            places = (
                built.beats[(built.beats > 0) & (built.beats < (length - 2) / CARDIAC_HZ)] * CARDIAC_HZ + _LEAD - shift
            )
            row[:] = 0
            row[places.astype(int)], row[places.astype(int) + 1] = 1 - places % 1, places % 1
        self._steps[number] = 0
        self._memories[number] = Memory.blank(self._channels)


def rebuild(name: str, data: Path, seed: int, batches: int = BATCHES) -> Model:
    from analytics.training.heart import torch_network

    draw = _mixture(Builder(data, seed), seed)
    arrays = torch_network.fit([Streams(draw, BATCH, channels) for channels in _GROUPS], batches, seed)
    score = _f1(beat_network.Weights.of(arrays), Streams(Builder(data, seed, kept_out=True).patient, 100, 1))
    card = Card(
        purpose="Says where the beats are, from their match with the patient's own template.",
        learned_from=f"{batches * BATCH // _STEPS:,} recordings built from real and random parts. {sources.CREDIT}",
        limits="Its only real beats are those of nine adults. Every sick heart that it saw was built.",
        seed=seed,
        figures={"F1 of beats within 40 ms, built from people kept out, noisy ones included": score},
    )
    return Model(name, arrays, card, {"rate_hz": CARDIAC_HZ, "rows": template.ROWS})


def _mixture(builder: Builder, seed: int) -> Callable[[int, int], Built]:
    rng = np.random.default_rng([seed, 14])

    def draw(length: int, channels: int) -> Built:
        pick = rng.random()
        if pick < 0.07:
            return builder.pulseless(length, channels)
        if pick < 0.085:
            return builder.machine(length, channels, knocking=False)
        if pick < 0.18 and channels == 1:
            return builder.real(length, with_beats=True)
        return builder.patient(length, channels)

    return draw


def _f1(weights: beat_network.Weights, streams: Streams) -> float:
    matched = total = 0.0
    for _ in range(2 * _STEPS):
        found, beats, usable = streams.measure()
        probabilities = np.array([beat_network.run(weights, each.rows, each.shares)[0] for each in found])
        streams.learn(found, probabilities)
        near = sliding_window_view(probabilities[:, JUDGED.start - 2 : JUDGED.stop + 2], 5, axis=-1)
        likely = (near.sum(axis=-1) > 0.5) * usable
        matched += (beats @ likely[..., None]).max(axis=1).sum()
        total += (likely * (near.argmax(axis=-1) == 2)).sum() + (beats.mean(axis=1) * usable).sum()
    return round(float(2 * matched / total), 3)
