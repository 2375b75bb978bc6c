"""The small convolutional network that reads a template's match, and says where the beats are."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from analytics.compiled import compilable, compiled
from analytics.models import Model
from analytics.models.inference import Arrays, single
from analytics.models.products import add_products
from analytics.stages.loops import total
from analytics.stages.template import READ, ROWS

# The first layer reads KERNEL samples of each row, and gives one frame for every STRIDE of them.
KERNEL, STRIDE, WIDTH = 8, 4, 40
# Each later layer reads three frames this far apart. Together they see 2.5 s to either side.
DILATIONS = (1, 2, 4, 8, 13, 2, 1)
# After this layer, every frame is told the mean of all.
POOLED_AFTER = 2

FRAMES = READ // STRIDE
# The first frame begins this many samples before the rows do.
LEAD = (KERNEL - STRIDE) // 2

# Frames of zeros to either side stand for all that lies outside the window.
_MARGIN = max(DILATIONS)
_PADDED = FRAMES + 2 * _MARGIN
# Each row is dealt out into STRIDE phases, so that the samples at one tap of the kernel lie side by side.
_PHASE = FRAMES + KERNEL // STRIDE - 1
_FIRST_STARTS = np.array(
    [(row * STRIDE + tap % STRIDE) * _PHASE + tap // STRIDE for tap in range(KERNEL) for row in range(ROWS)]
)
_LAYER_STARTS = np.array(
    [[unit * _PADDED + _MARGIN + side * gap for side in (-1, 0, 1) for unit in range(WIDTH)] for gap in DILATIONS]
)


class Weights(NamedTuple):
    """Each matrix is a layer's bias, and then its weights from each input."""

    first: np.ndarray
    layers: np.ndarray
    pooled: np.ndarray
    last: np.ndarray
    doubt: np.ndarray

    @classmethod
    def of(cls, arrays: Arrays) -> "Weights":
        arrays = single(arrays)

        def matrix(name: str, inputs: int, outputs: int) -> np.ndarray:
            # The compiled loops check no index, so a model of another shape must fail here.
            return np.vstack([arrays[f"{name}.bias"], arrays[f"{name}.weight"]]).reshape(inputs + 1, outputs)

        return cls(
            matrix("first", KERNEL * ROWS, WIDTH),
            np.array([matrix(f"layers.{number}", 3 * WIDTH, WIDTH) for number in range(len(DILATIONS))]),
            matrix("pooled", WIDTH, WIDTH),
            matrix("last", WIDTH, STRIDE),
            matrix("doubt", WIDTH, 1),
        )


@lru_cache(maxsize=8)
def weights_of(model: Model) -> Weights:
    """One copy for all beds, so that it stays in the processor's cache."""
    return Weights.of(model.arrays)


def run(weights: Weights, rows: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, float]:
    """The probability of a beat at each sample, (READ,), from `Match.rows` and `Match.shares`.

    A beat between two samples is shared between them, so the sum over a stretch is the number of beats expected in it.
    The number is the network's own doubt: the logarithm of how many beats that sum may be out by.
    """
    frames = _frames(rows, shares, weights.first, _FIRST_STARTS, weights.layers, _LAYER_STARTS, weights.pooled)
    return _answers(frames, weights.last, weights.doubt)


@compiled
def _frames(
    rows: np.ndarray,
    shares: np.ndarray,
    first: np.ndarray,
    first_starts: np.ndarray,
    layers: np.ndarray,
    starts: np.ndarray,
    pooled: np.ndarray,
) -> np.ndarray:
    frames, phases = np.zeros((WIDTH, _PADDED), np.float32), np.empty((ROWS * STRIDE, _PHASE), np.float32)
    for channel in range(len(rows)):
        for row in range(ROWS):
            samples = rows[channel, row]
            for phase in range(STRIDE):
                for frame in range(_PHASE):
                    phases[row * STRIDE + phase, frame] = samples[min(max(frame * STRIDE + phase - LEAD, 0), READ - 1)]
        _add_layer(frames, first, phases, first_starts, shares[channel])
    for number in range(len(layers)):
        _add_layer(frames, layers[number], frames, starts[number], np.float32(1))
        if number == POOLED_AFTER:
            told = _of_mean(frames, pooled)
            for unit in range(WIDTH):
                for frame in range(FRAMES):
                    frames[unit, _MARGIN + frame] += told[unit]
    return frames


@compiled
def _answers(frames: np.ndarray, last: np.ndarray, doubt: np.ndarray) -> tuple[np.ndarray, float]:
    probabilities, sums = np.empty(READ, np.float32), np.empty(FRAMES, np.float32)
    for phase in range(STRIDE):
        for frame in range(FRAMES):
            sums[frame] = last[0, phase]
        for unit in range(WIDTH):
            weight = last[1 + unit, phase]
            for frame in range(FRAMES):
                sums[frame] += weight * frames[unit, _MARGIN + frame]
        for frame in range(FRAMES):
            probabilities[frame * STRIDE + phase] = 1 / (1 + math.exp(-sums[frame]))
    return probabilities, _of_mean(frames, doubt)[0]


@compilable
def _add_layer(
    frames: np.ndarray, matrix: np.ndarray, source: np.ndarray, starts: np.ndarray, share: np.float32
) -> None:
    sums = np.zeros((WIDTH, FRAMES), np.float32)
    add_products(sums, matrix[1:], source, starts)
    for unit in range(WIDTH):
        bias = matrix[0, unit]
        for frame in range(FRAMES):
            frames[unit, _MARGIN + frame] += share * max(sums[unit, frame] + bias, np.float32(0))


@compilable
def _of_mean(frames: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """A linear layer's outputs for the mean frame."""
    outputs = np.empty(matrix.shape[1], np.float32)
    for output in range(len(outputs)):
        outputs[output] = matrix[0, output]
    for unit in range(WIDTH):
        mean = np.float32(total(frames[unit]) / FRAMES)
        for output in range(len(outputs)):
            outputs[output] += mean * matrix[1 + unit, output]
    return outputs
