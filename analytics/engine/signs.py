"""Signs of life: a learned model says what the last seconds show, from features of them and of the same bed before."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from analytics.config import EngineConfig
from analytics.engine.activity import Activity
from analytics.engine.machine import Machine
from analytics.engine.swing import Swing
from analytics.models import load
from analytics.models.inference import mlp_outputs
from analytics.stages import texture
from analytics.stages.base import Stage, Trail
from analytics.stages.breathing import LOWEST_LOG_ODDS, Breathing
from analytics.stages.breaths import CUTOFFS_HZ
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
        self._model = load(MODEL, config.models).arrays
        self._setup = (
            math.log(fastest_breathing_hz(config.age_years)),
            math.log(min(config.rate_hz, BREATHING_HZ)),
            config.sensor == Sensor.GEOPHONE,
            config.sensor == Sensor.MAT,
        )
        self.window = Trail(texture.LENGTH)
        self.machine = Machine()
        # Textures: of the last step measured, of the last few, of the patient at rest, and the lowest.
        self.last = self.recent = self.rest = self.floor = np.zeros(texture.SIZE)
        self.change = np.zeros(texture.SIZE)[texture.LEVELS]
        # The log-odds of a pulse and of a right breathing rate: in the last few steps, and at rest.
        self.recent_odds = self.rest_odds = np.zeros(2)
        # The shape of the chest trace's spectrum, which takes longer to show.
        self.recent_bands = np.zeros(len(CUTOFFS_HZ) + 1)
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
        now = texture.measure(self.window.values[None].astype(float))[0] if felt else self.last
        best = breathing.best
        odds = np.array(
            [min(max(pulse.log_odds, -PULSE_LOG_ODDS), PULSE_LOG_ODDS), min(best.log_odds, -LOWEST_LOG_ODDS)]
        )
        levels, known = texture.LEVELS, self.rest_steps > 0
        bands = np.log(breathing.bands / (breathing.bands.max() + 1e-100) + 1e-3)
        self._remember(now, odds, bands)
        row = np.concatenate(
            [
                _squashed(now[levels] - now[3:6].sum() / 3),
                _squashed(now[levels] - self.rest[levels]) * known,
                _squashed(self.recent[levels] - self.floor[levels]),
                np.log(self.change + 0.02),
                now[texture.SHAPE],
                self.recent[texture.SHAPE],
                self.rest[texture.SHAPE],
                odds,
                self.recent_odds,
                self.rest_odds,
                bands,
                self.recent_bands,
                swing.features(signals.t, breathing),
                self._setup,
                (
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
                ),
            ],
            dtype=np.float32,
        )
        if felt:
            self.machine.step(self.window.values, pulse, patient=odds.max() > REST_LOG_ODDS)
        if odds.max() > REST_LOG_ODDS and swing.quiet_since is None:
            self.rest_steps += 1
            pace = 1 / min(self.rest_steps, REST_STEPS)
            self.rest = self.rest + pace * (now - self.rest)
            self.rest_odds = self.rest_odds + pace * (odds - self.rest_odds)
        return row

    def judge(self, row: np.ndarray) -> Verdict:
        outputs = mlp_outputs(self._model, row[None])[0].astype(float)
        chances = np.exp(outputs - outputs.max()) + 1e-12
        none, pulse_only, breathing, thrashing = (chances / chances.sum()).tolist()
        life = math.log((pulse_only + breathing + thrashing) / none) - float(self._model["life_log_odds"])
        return Verdict(life, none + pulse_only, thrashing)

    @property
    def weaker(self) -> bool:
        """Whether the signal's energy is at most about the patient's at rest, as it must be once they have left."""
        if self.machine.may_be_heart:
            return False
        return not self.rest_steps or bool((self.last - self.rest)[texture.TEAGER] < np.log(2))

    @property
    def clockwork(self) -> bool:
        """Whether the strongest band above the breathing keeps its power more exactly than a body can."""
        strongest = 1 + int(self.recent[texture.POWERS][1:].argmax())
        return self.steps >= 3 and 0 < float(self.change[strongest]) < CLOCKWORK_CHANGE

    def forget(self) -> None:
        """After a large movement, only the patient's earlier rest still counts, and less."""
        self.steps, self.rest_steps = 0, min(self.rest_steps, REST_STEPS // 2)

    def restart(self) -> None:
        """After a long gap the sensor may have another gain, so nothing from before counts."""
        self.machine.forget()
        self.steps = self.rest_steps = self.all_steps = 0
        self.rest, self.rest_odds = np.zeros(texture.SIZE), np.zeros(2)

    def _remember(self, now: np.ndarray, odds: np.ndarray, bands: np.ndarray) -> None:
        self.steps, self.all_steps = self.steps + 1, self.all_steps + 1
        pace = 1 / min(self.steps, RECENT_STEPS)
        change = np.abs(now - self.last)[texture.LEVELS].clip(max=2) if self.steps > 1 else 0.0
        self.change = self.change + (change - self.change) / min(max(self.steps - 1, 1), RECENT_STEPS)
        self.last, self.recent = now, self.recent + pace * (now - self.recent)
        self.recent_odds = self.recent_odds + pace * (odds - self.recent_odds)
        self.recent_bands = self.recent_bands + (bands - self.recent_bands) / min(self.steps, 2 * RECENT_STEPS)
        self.floor = np.minimum(self.floor + FLOOR_RISE, self.recent) if self.all_steps > 3 else self.recent


def _squashed(logs: np.ndarray) -> np.ndarray:
    """Ratios far beyond those met in training count as the largest of them."""
    return np.tanh(logs / 6)
