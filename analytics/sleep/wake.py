"""Sleep or wake for each 30 s, from what came before it."""

import math
from statistics import fmean

from analytics import models
from analytics.config import EngineConfig
from analytics.results import Reading
from analytics.stages.base import Stage
from analytics.stages.signals import STEP_SECONDS
from analytics.terms import State

EPOCH_SECONDS = 30
# The time constants, in epochs, of the exponential moving averages of movement.
_MEMORIES = (3, 10, 40)
_FALLING_ASLEEP_EPOCHS = 30
_USUAL_EPOCHS = 240
_VARIATION_EPOCHS = 10
# The model learned from a wrist's activity counts. This makes a turn in bed about as large as one is there.
_COUNTS_PER_SECOND = 3.0
# Away for longer than this, a patient comes back as if to a new night.
_AWAY_EPOCHS = 60


class Features(Stage):
    """Turns each epoch's movement and the variation of its rates into the model's inputs. Training uses it too."""

    def __init__(self) -> None:
        self.epochs = 0
        self.memories = [0.0] * len(_MEMORIES)
        self.usual = 0.0
        self.varied_epochs = 0

    def step(self, movement: float, variation: float | None) -> list[float]:
        """`variation` may be in any unit, since it is judged against its own past."""
        now = math.log1p(movement)
        self.epochs += 1
        self.memories = [
            old + (now - old) / min(span, self.epochs) for old, span in zip(self.memories, _MEMORIES, strict=True)
        ]
        unusual = 0.0
        if variation:
            self.varied_epochs += 1
            self.usual += (math.log(variation) - self.usual) / min(_USUAL_EPOCHS, self.varied_epochs)
            unusual = max(-1.5, min(1.5, math.log(variation) - self.usual))
        return [now, *self.memories, unusual, math.exp(-self.epochs / _FALLING_ASLEEP_EPOCHS)]

    def clear(self) -> None:
        self.epochs = 0


class SleepWake(Stage):
    def __init__(self, config: EngineConfig) -> None:
        arrays = models.load("sleep", config.models).arrays
        self._weights, self._threshold = arrays["weights"], float(arrays["threshold"])
        self.features = Features()
        self.epoch: int | None = None
        self.seen_epoch = 0
        self.moved = 0.0
        self.movement = 0.0
        self.rates: list[list[float]] = [[], []]
        self.means: list[list[float]] = [[], []]
        self.signs = False
        self.asleep: bool | None = None

    def step(self, reading: Reading) -> bool | None:
        """None where nobody is in the bed, or nothing shows that anybody is alive in it."""
        epoch = int(reading.t // EPOCH_SECONDS)
        if not reading.state.in_bed:
            # A patient who gets into bed is awake. After a gap the state is unknown.
            self.epoch, self.asleep = None, False if reading.state == State.EMPTY else None
            return None
        if self.epoch is None:
            self._resume(epoch)
        elif epoch != self.epoch:
            self._close()
        self.epoch = self.seen_epoch = epoch
        sitting = reading.state is State.SITTING
        self.moved += STEP_SECONDS * max(reading.movement, 0.3 * sitting)
        if reading.hr is not None:
            self.rates[0].append(reading.hr)
        if reading.rr is not None:
            self.rates[1].append(reading.rr)
        self.signs |= reading.hr is not None or reading.rr is not None or reading.state is not State.RESTING
        if sitting:
            self.asleep = False
        return self.asleep

    def _resume(self, epoch: int) -> None:
        if epoch - self.seen_epoch > _AWAY_EPOCHS:
            self.features.clear()
        elif self.asleep is False:
            self.features.epochs = min(self.features.epochs, _FALLING_ASLEEP_EPOCHS // 2)

    def _close(self) -> None:
        # The wrist's counts were smoothed over about two minutes.
        self.movement += (_COUNTS_PER_SECOND * self.moved - self.movement) / 2
        self.means = [
            [*means[1 - _VARIATION_EPOCHS :], fmean(rates)] if rates else means[1:]
            for means, rates in zip(self.means, self.rates, strict=True)
        ]
        variations = [_variation(means) for means in self.means if len(means) > 3]
        inputs = self.features.step(self.movement, fmean(variations) if variations else None)
        self.asleep = bool(self._weights @ inputs < self._threshold) if self.signs else None
        self.moved, self.rates, self.signs = 0.0, [[], []], False


def _variation(values: list[float]) -> float:
    """The standard deviation over the mean."""
    mean = fmean(values)
    return math.dist(values, [mean] * len(values)) / math.sqrt(len(values)) / mean
