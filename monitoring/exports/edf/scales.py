"""Samples as 16-bit numbers, losing nothing that analysis could notice."""

from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

import numpy as np

LOWEST, HIGHEST = -32768, 32767
_STEPS = HIGHEST - LOWEST
_WIDTH = 8
_LARGEST_WHOLE = 9_900_000
_CLEAR_STEPS = 1000


def short_number(value: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """In the eight characters that a header allows, with an exponent only where it must have one."""
    for digits in range(_WIDTH, 0, -1):
        number = Context(digits, rounding).create_decimal(Decimal(repr(float(value)))).normalize()
        for text in (f"{number:f}", f"{number:E}"):
            if len(text) <= _WIDTH:
                return text
    raise AssertionError("one digit and an exponent always fit")


class Scales:
    """Each channel's physical range. Its lowest step means that there is no sample.

    That step lies well below every sample, so that a gap is not taken for a quiet stretch of the signal.
    """

    def __init__(self, low: np.ndarray, high: np.ndarray, whole_numbers: bool) -> None:
        self.exact = whole_numbers and (high - low).max() < _STEPS and np.abs([low, high]).max() < _LARGEST_WHOLE
        if self.exact:
            low = low - np.minimum(np.maximum(high - low, _CLEAR_STEPS), _STEPS - (high - low))
            high = low + _STEPS
        else:
            margin = np.maximum(high - low, np.abs(low) * 1e-6)
            low = low - np.where(margin > 1e-30, margin, 1)
        self.minima = [short_number(value, ROUND_FLOOR) for value in low]
        self.maxima = [short_number(value, ROUND_CEILING) for value in high]
        self._zero = np.array(self.minima, float)
        self._step = (np.array(self.maxima, float) - self._zero) / _STEPS

    def digital(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Whole steps, and what is left of a step on a scale from -0.5 to 0.5. Channels are the last axis."""
        steps = np.nan_to_num((samples - self._zero) / self._step, nan=0)
        whole = np.clip(np.rint(steps), ~np.isnan(samples), _STEPS)
        rest = np.clip(np.rint((steps - whole + 0.5) * _STEPS), 0, _STEPS)
        return (whole + LOWEST).astype("<i2"), (rest + LOWEST).astype("<i2")
