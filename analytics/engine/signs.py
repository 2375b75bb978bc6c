"""Signs of life: a learned model says what the last seconds show, from features of them and of the same bed before."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from analytics.compiled import compiled
from analytics.config import EngineConfig
from analytics.engine.activity import Activity
from analytics.engine.machine import Machine
from analytics.engine.swing import Swing
from analytics.models import load
from analytics.models.network import network_of
from analytics.stages import texture
from analytics.stages.base import Stage, Trail
from analytics.stages.breathing import LOWEST_LOG_ODDS, Breathing
from analytics.stages.breaths import CUTOFFS
from analytics.stages.signals import BREATHING_HZ, Pulse, Signals, fastest_breathing_hz
from analytics.terms import Reason, Sensor

MODEL = "bed-state"
# The steps over which the present is averaged, and the patient at rest.
RECENT_STEPS, REST_STEPS = 5, 8
# The log-odds of a pulse, or of a right breathing rate, from which a step is taken to show the patient at rest.
REST_LOG_ODDS = 2.0
# Beyond these log-odds, one pulse is as certain as another.
PULSE_LOG_ODDS = 4.0
# The lowest level of each band is forgotten at this pace, in natural logs of power a step.
FLOOR_RISE = 0.01
# A machine's power changes by less than this share from one step to the next.
CLOCKWORK_CHANGE = 0.025
# What is observed in a step: a texture, which begins with its levels; the log-odds of a pulse and of a right breathing
# rate; and the shape of the chest trace's spectrum.
_LEVELS, _ODDS, _BANDS, _OBSERVED = texture.LEVELS.stop, texture.SIZE, texture.SIZE + 2, texture.SIZE + 3 + CUTOFFS
# What is remembered of that: the last step measured, the last few, the patient at rest, the lowest levels, and the
# levels' usual change in a step.
_LAST, _RECENT, _REST, _FLOOR, _CHANGE = range(5)
# The features that come from this memory.
_REMEMBERED = 4 * _LEVELS + 3 * (_BANDS - _LEVELS) + 2 * (_OBSERVED - _BANDS)


class Sign(IntEnum):
    """What a stretch of signal shows. On a sensor that feels no pulse, no breathing is no life."""

    NO_LIFE = 0
    PULSE_ONLY = 1
    BREATHING = 2
    THRASHING = 3


class Verdict(NamedTuple):
    # The natural log of the likelihood ratio of life to none.
    life: float
    # Probabilities.
    breathless: float
    thrashing: float


class Signs(Stage):
    def __init__(self, config: EngineConfig) -> None:
        model = load(MODEL, config.models)
        self._network, self._prior_log_odds = network_of(model), float(model.arrays["life_log_odds"])
        self._setup = (
            math.log(fastest_breathing_hz(config.age_years)),
            math.log(min(config.rate_hz, BREATHING_HZ)),
            config.sensor == Sensor.GEOPHONE,
            config.sensor == Sensor.MAT,
        )
        self.window = Trail(texture.LENGTH)
        self.machine = Machine()
        self.memory = np.zeros((5, _OBSERVED))
        # Steps measured: since the last large movement or long gap, at rest, and in all.
        self.steps = self.rest_steps = self.all_steps = 0

    def push(self, signals: Signals) -> None:
        if signals.cardiac is not None:
            self.window.push(signals.cardiac)

    def measure(
        self, signals: Signals, pulse: Pulse, breathing: Breathing, swing: Swing, activity: Activity
    ) -> np.ndarray:
        """The model's row of features. The signal must have been still for a whole window."""
        felt = signals.cardiac is not None
        best, known, memory = breathing.best, self.rest_steps > 0, self.memory
        now = texture.measure(self.window.values) if felt else memory[_LAST]
        heart = float(min(max(pulse.log_odds, -PULSE_LOG_ODDS), PULSE_LOG_ODDS))
        chest = min(best.log_odds, -LOWEST_LOG_ODDS)
        self.steps, self.all_steps = self.steps + 1, self.all_steps + 1
        _remember(memory, now, heart, chest, breathing.bands, self.steps, self.all_steps)
        others = (
            *swing.features(signals.t, breathing),
            *self._setup,
            felt,
            known,
            pulse.estimate.rate is not None,
            min(len(pulse.beats), 2),
            best.from_beats,
            math.log(best.period),
            math.log(best.spread + 0.01),
            math.log(min(best.seconds_since / best.period, 10) + 0.3),
            math.log(min(self.steps, 20)),
            math.log(min(activity.still_seconds, 60)),
            signals.fault == Reason.CLIPPED,
        )
        row = np.empty(_REMEMBERED + len(others), np.float32)
        _describe(memory, known, row)
        row[_REMEMBERED:] = others
        patient = max(heart, chest) > REST_LOG_ODDS
        if felt:
            self.machine.step(self.window.values, pulse, signals.lines, patient=patient)
        if patient and swing.quiet_since is None:
            self.rest_steps += 1
            rest = memory[_REST]
            rest += (memory[_LAST] - rest) / min(self.rest_steps, REST_STEPS)
        return row

    def judge(self, row: np.ndarray) -> Verdict:
        outputs = self._network(row[None])[0].tolist()
        most = max(outputs)
        none, pulse_only, breathing, thrashing = (math.exp(each - most) + 1e-12 for each in outputs)
        alive = pulse_only + breathing + thrashing
        life = math.log(alive / none) - self._prior_log_odds
        return Verdict(life, (none + pulse_only) / (none + alive), thrashing / (none + alive))

    @property
    def recent(self) -> np.ndarray:
        """The texture of the last few steps."""
        return self.memory[_RECENT, : texture.SIZE].copy()

    @property
    def weaker(self) -> bool:
        """Whether the signal's energy is at most about the patient's at rest, as it must be once they have left."""
        if self.machine.may_be_heart or self.machine.hides_heart:
            return False
        rise = self.memory.item(_LAST, texture.TEAGER) - self.memory.item(_REST, texture.TEAGER)
        return not self.rest_steps or rise < math.log(2)

    @property
    def clockwork(self) -> bool:
        """Whether the strongest band above the breathing keeps its power more exactly than a body can."""
        strongest = 1 + int(self.recent[texture.POWERS][1:].argmax())
        return self.steps >= 3 and 0 < float(self.memory[_CHANGE, strongest]) < CLOCKWORK_CHANGE

    def forget(self) -> None:
        """After a large movement, only the patient's earlier rest still counts, and less."""
        self.steps, self.rest_steps = 0, min(self.rest_steps, REST_STEPS // 2)

    def restart(self) -> None:
        """After a long gap the sensor may have another gain, so nothing from before counts."""
        self.machine.forget()
        self.steps = self.rest_steps = self.all_steps = 0
        self.memory[_REST] = 0


@compiled
def _remember(
    memory: np.ndarray, now: np.ndarray, heart: float, chest: float, bands: np.ndarray, steps: int, all_steps: int
) -> None:
    """Take in a step's texture, its two log-odds and its chest's bands. `steps` and `all_steps` count it already."""
    strongest = 1e-100
    for at in range(len(bands)):
        strongest = max(strongest, bands[at])
    for at in range(_OBSERVED):
        if at < _BANDS:
            value, span = now[at] if at < _ODDS else heart if at == _ODDS else chest, RECENT_STEPS
        else:
            # The spectrum's shape takes longer to show.
            value, span = math.log(bands[at - _BANDS] / strongest + 1e-3), 2 * RECENT_STEPS
        change = min(abs(value - memory[_LAST, at]), 2.0) if steps > 1 else 0.0
        memory[_CHANGE, at] += (change - memory[_CHANGE, at]) / min(max(steps - 1.0, 1.0), float(RECENT_STEPS))
        recent = memory[_RECENT, at] + (value - memory[_RECENT, at]) / min(float(steps), float(span))
        memory[_LAST, at], memory[_RECENT, at] = value, recent
        memory[_FLOOR, at] = min(memory[_FLOOR, at] + FLOOR_RISE, recent) if all_steps > 3 else recent


@compiled
def _describe(memory: np.ndarray, rested: bool, row: np.ndarray) -> None:
    """Begin the model's row: the levels beside the middle bands, the rest and the floor; then what has no unit."""
    middle = (memory[_LAST, 3] + memory[_LAST, 4] + memory[_LAST, 5]) / 3
    for at in range(_LEVELS):
        # Squashed, so that ratios far beyond those met in training count as the largest of them.
        row[at] = math.tanh((memory[_LAST, at] - middle) / 6)
        row[_LEVELS + at] = math.tanh((memory[_LAST, at] - memory[_REST, at]) / 6) * rested
        row[2 * _LEVELS + at] = math.tanh((memory[_RECENT, at] - memory[_FLOOR, at]) / 6)
        row[3 * _LEVELS + at] = math.log(memory[_CHANGE, at] + 0.02)
    place = 4 * _LEVELS
    for first, end, kinds in (
        (_LEVELS, _ODDS, _REST + 1),
        (_ODDS, _BANDS, _REST + 1),
        (_BANDS, _OBSERVED, _RECENT + 1),
    ):
        for kind in range(kinds):
            for at in range(first, end):
                row[place] = memory[kind, at]
                place += 1
