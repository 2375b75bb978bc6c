"""Tells a breathing belt that has come loose or been unplugged from a pause. In doubt it is a pause."""

import math

import numpy as np

from analytics.compiled import compiled
from analytics.stages.base import Stage
from analytics.stages.breathing import Breaths
from analytics.stages.signals import STEP_SECONDS, Signals

# In steps: the flat trace, the jump before it, and the breathing before that. A pause is called only later.
FLAT_STEPS, JUMP_STEPS, BREATHING_STEPS = 2, 2, 10
# As shares of the breathing's range: a trace is flat under the first, and has jumped if it lies outside by the second.
FLAT, JUMP = 0.25, 0.5
# A pause leaves the sensor's own noise as it was. Under this share of it, the sensor is no longer connected.
NOISELESS = 0.15
# In white noise the fourth differences are 3.4 times the second. With less, they may be the breaths' and not noise.
WHITE = 3.0
# The fault is over after this many steps with a signal, or once small breaths are counted with this confidence.
LIVELY_STEPS, COUNTED = 3, 0.6
_KEPT = FLAT_STEPS + JUMP_STEPS + BREATHING_STEPS


class Belt(Stage):
    def __init__(self) -> None:
        # For each recent step: the lowest and highest values, and the sizes of the second and fourth differences.
        self.steps: list[list[float]] = []
        self.last_t = 0.0
        # While the belt is loose: the range under which the trace is still flat.
        self.flat_range: float | None = None
        self.lively_steps = self.loose_steps = 0

    def step(self, signals: Signals, count: Breaths) -> bool:
        """Whether the belt is loose. `count` is the best count of the breaths up to this step."""
        if signals.raw is None or signals.raw.shape[1] < 10:
            return False
        if signals.t - self.last_t > 1.5 * STEP_SECONDS:
            self.steps = []
        self.last_t = signals.t
        self.steps = [*self.steps[1 - _KEPT :], list(_outline(signals.raw.sum(axis=0, dtype=float)))]
        if self.flat_range is not None:
            self._recover(self.flat_range, count)
        elif len(self.steps) == _KEPT:
            self._detect()
        return self.flat_range is not None

    def _detect(self) -> None:
        lows, highs, seconds, fourths = zip(*self.steps[:BREATHING_STEPS], strict=True)
        now_lows, now_highs, _, now_fourths = zip(*self.steps[-FLAT_STEPS:], strict=True)
        low, high, now_low, now_high = min(lows), max(highs), min(now_lows), max(now_highs)
        if now_high - now_low >= FLAT * (swing := high - low):
            return
        jumped = max(now_low - high, low - now_high) > JUMP * swing
        white = sum(fourths) > WHITE * sum(seconds)
        if jumped or (white and max(now_fourths) < NOISELESS * min(fourths)):
            self.flat_range, self.lively_steps, self.loose_steps = FLAT * swing, 0, FLAT_STEPS

    def _recover(self, flat_range: float, count: Breaths) -> None:
        low, high = self.steps[-1][:2]
        self.loose_steps += 1
        self.lively_steps = self.lively_steps + 1 if high - low > flat_range else 0
        # Breaths from before the fault must not pass for new ones.
        fresh = count.seconds_since < 2 * count.period < STEP_SECONDS * self.loose_steps - count.seconds_since
        if self.lively_steps >= LIVELY_STEPS or (fresh and count.confidence > COUNTED):
            self.flat_range, self.steps = None, []


@compiled
def _outline(raw: np.ndarray) -> tuple[float, float, float, float]:
    """The lowest and highest values, and the root mean squares of the second and fourth differences."""
    low, high = np.inf, -np.inf
    last = before_last = seconds = fourths = 0.0
    for at in range(len(raw)):
        low, high = raw[at] if raw[at] < low else low, raw[at] if raw[at] > high else high
        if at >= 2:
            second = (raw[at] - raw[at - 1]) - (raw[at - 1] - raw[at - 2])
            fourth = (second - last) - (last - before_last) if at >= 4 else 0.0
            seconds, fourths = seconds + second * second, fourths + fourth * fourth
            last, before_last = second, last
    return low, high, math.sqrt(seconds / (len(raw) - 2)), math.sqrt(fourths / (len(raw) - 4))
