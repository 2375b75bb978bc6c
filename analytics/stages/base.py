"""Stages with memory, and the two that nearly every other one needs."""

from functools import lru_cache

import numpy as np

from analytics.compiled import compiled
from analytics.stages.designs import butterworth

# Of a filter's polynomials. A band-pass has twice the order that it is asked for.
_MOST_ORDER = 6


class Stage:
    """A part of the engine whose state rides in the snapshot.

    Attributes with plain names are the state: None, numbers, strings, arrays, the enums of `analytics.terms`, the
    dataclasses of `analytics.results`, and lists, tuples and string-keyed dicts of these. An attribute may also hold
    one stage, built by `__init__`. Attributes that begin with an underscore are constants, which `__init__` rebuilds
    from the configuration. `__init__` must set every attribute.
    """


class Trail(Stage):
    """The latest `length` values of a stream, oldest first, with time on the last axis."""

    def __init__(self, length: int, dtype: type = np.float32) -> None:
        self._length = length
        self._dtype = dtype
        self.values: np.ndarray = np.empty(0, dtype)

    def __len__(self) -> int:
        return self.values.shape[-1]

    def push(self, block: np.ndarray) -> np.ndarray:
        parts = (self.values, block) if self.values.size else (block,)
        self.values = np.concatenate(parts, axis=-1, dtype=self._dtype)[..., -self._length :]
        return self.values

    def clear(self) -> None:
        self.values = np.empty(0, self._dtype)


# One polynomial is exact enough at these orders.
_design = lru_cache(maxsize=256)(butterworth)


class Filter(Stage):
    """A causal Butterworth filter along the last axis, which starts as if its first sample had always been there."""

    def __init__(self, rate_hz: float, low_hz: float | None, high_hz: float | None, order: int = 2) -> None:
        self._b, self._a, self._rest = _design(rate_hz, low_hz, high_hz, order)
        self.memory: np.ndarray | None = None

    def __call__(self, block: np.ndarray) -> np.ndarray:
        if self.memory is None:
            self.memory = np.ascontiguousarray(block[..., :1] * self._rest)
        if block.ndim == 1:
            return recursive_filter(self._b, self._a, np.ascontiguousarray(block, float)[None], self.memory[None])[0]
        return recursive_filter(self._b, self._a, np.ascontiguousarray(block, float), self.memory)

    def clear(self) -> None:
        self.memory = None


@compiled
def recursive_filter(b: np.ndarray, a: np.ndarray, block: np.ndarray, memory: np.ndarray) -> np.ndarray:
    """SciPy's `lfilter` for (channels, time) and `a[0]` of 1. It changes the (channels, order) `memory` in place."""
    order = len(b) - 1
    if memory.shape != (len(block), order) or len(a) != len(b) or order > _MOST_ORDER:
        raise ValueError("The filter does not fit its memory or the number of channels.")
    filtered, terms = np.empty(block.shape), np.zeros((3, _MOST_ORDER + 1))
    for tap in range(order + 1):
        terms[0, tap], terms[1, tap] = b[tap], a[tap]
    # In variables they stay in registers, which is five times as quick as a loop over the taps.
    b0, b1, b2, b3, b4, b5, b6 = terms[0]
    _, a1, a2, a3, a4, a5, a6 = terms[1]
    for channel in range(len(block)):
        for tap in range(order):
            terms[2, tap] = memory[channel, tap]
        m1, m2, m3, m4, m5, m6, _ = terms[2]
        for at in range(block.shape[1]):
            x = block[channel, at]
            y = filtered[channel, at] = m1 + b0 * x
            m1, m2, m3 = m2 + b1 * x - a1 * y, m3 + b2 * x - a2 * y, m4 + b3 * x - a3 * y
            m4, m5, m6 = m5 + b4 * x - a4 * y, m6 + b5 * x - a5 * y, b6 * x - a6 * y
        for tap in range(order):
            memory[channel, tap] = (m1, m2, m3, m4, m5, m6)[tap]
    return filtered
