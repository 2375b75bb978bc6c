"""What the load on a force sensor or on load cells says: a body, its weight, and where it lies."""

import math
from operator import sub

import numpy as np

from analytics.config import EngineConfig
from analytics.engine.activity import AFTERMATH_SECONDS, Activity
from analytics.stages.base import Stage
from analytics.terms import Sensor

# Shares of the patient's lying load.
GONE_SHARE, SITTING_SHARE = 0.25, 0.65
# Of the bed's width from its side, and of its length towards the foot.
EDGE, SAT_UP = 0.18, 0.12
# A lower load that lasts this long is how the patient now lies.
LONGEST_SITTING_STEPS = 200
# A load is a body's only if it is this many times the sway of the last seconds of stillness. A signal with its mean
# taken out, or an amplifier's offset, is no load.
OVER_SWAY, SWAY_SECONDS = 8, 12
# A load has landed if the level is this many times the empty bed's, or else the first level seen.
LANDED = 1.5
# Life outlasts an exit in the signal's windows by less than this.
WRONG_TARE_STEPS = 8
# Up to each age: the kilograms under which nobody is there, and those over which somebody surely is.
_KILOGRAMS = ((1, 0.15, 2.5), (6, 1.5, 10.0), (14, 3.0, 18.0), (math.inf, 4.0, 30.0))


class Load(Stage):
    def __init__(self, config: EngineConfig) -> None:
        calibration = config.calibration if config.sensor in {Sensor.FORCE, Sensor.LOAD_CELLS} else None
        self._tare = np.array(calibration.tare if calibration else [0.0] * config.shape[0])
        self._total_tare = sum(self._tare.tolist())
        self.tared = calibration is not None
        self.kg_per_unit = calibration.kg_per_unit if calibration else None
        self._places = np.array(calibration.places) if calibration and calibration.places else None
        self._least_kg, self._body_kg = next(row[1:] for row in _KILOGRAMS if config.age_years < row[0])
        # Sums over the channels, less the tare: in the last second, while the bed was last empty, and the patient's.
        self.level: float | None = None
        self.empty: float | None = 0.0 if self.tared else None
        self.body: float | None = None
        self.still_levels: list[float] = []
        self.first_level: float | None = None
        self.gone_steps = 0
        self.centre: tuple[float, float] | None = None
        self.lying_y: float | None = None
        self.sitting_steps = 0
        self.contradicted_steps = 0

    def step(self, loads: np.ndarray | None, still_seconds: int) -> None:
        """Take each channel's mean in each second."""
        self.level = self.centre = None
        if loads is not None:
            totals = [sum(second) - self._total_tare for second in loads.T.tolist()]
            self.level = totals[-1]
            self.first_level = totals[0] if self.first_level is None else self.first_level
            self.still_levels = [*self.still_levels, *totals][-min(max(still_seconds, 1), SWAY_SECONDS) :]
            if not self.tared and self.body and len(self.still_levels) == SWAY_SECONDS and not self._clear(self.body):
                self.body = None
            if self._places is not None and self.tared and self.level:
                moments = ((loads[:, -1] - self._tare) @ self._places).tolist()
                x, y = (round(min(max(moment / self.level, 0.0), 1.0), 3) for moment in moments)
                self.centre = (x, y)

    @property
    def kilograms(self) -> float | None:
        return None if self.level is None or self.kg_per_unit is None else self.level * self.kg_per_unit

    @property
    def share(self) -> float | None:
        """Of the patient's lying load."""
        if self.level is None or self.empty is None or not self.body:
            return None
        return (self.level - self.empty) / self.body

    @property
    def heavy(self) -> bool:
        """Whether the load is more than any bag."""
        return (self.kilograms or 0) - (self.empty or 0) * (self.kg_per_unit or 0) >= self._body_kg

    @property
    def unloaded(self) -> bool:
        """Whether a tared sensor bears too little for anybody to be there."""
        if not self.tared or self.level is None:
            return False
        if (kilograms := self.kilograms) is not None:
            return kilograms < self._least_kg
        return abs(self.level) < GONE_SHARE * abs(self.body or 0)

    @property
    def gone(self) -> bool:
        return self.unloaded or ((share := self.share) is not None and share < GONE_SHARE)

    @property
    def holds_body(self) -> bool:
        return self.heavy or (self.share or 0) > SITTING_SHARE

    @property
    def landed(self) -> bool:
        """Whether a load has come since the bed was last empty, or since the start."""
        base = self.first_level if self.empty is None else self.empty
        return (
            self.level is not None
            and base is not None
            and abs(self.level) > LANDED * abs(base)
            and self._clear(self.level - base)
        )

    def emptied(self, activity: Activity, *, alive: bool) -> bool:
        """Whether the patient's load has left in this step. `alive` says that life is plain all the same."""
        self.gone_steps = self.gone_steps + 1 if self.gone else 0
        if self.tared:
            return self.gone_steps > 0
        if self.gone_steps and (alive or activity.still_seconds > AFTERMATH_SECONDS):
            # The sensor drifts, or feels only changes of load.
            self.body = None
        # Turning over unloads one sensor for a moment too.
        return self.gone_steps > 1 and self.body is not None

    def check_tare(self, *, alive: bool) -> None:
        """Plain life on a sensor that bears nothing shows that it was tared under the patient."""
        self.contradicted_steps = self.contradicted_steps + 1 if alive and self.unloaded else 0
        if self.contradicted_steps >= WRONG_TARE_STEPS:
            self.tared, self.kg_per_unit, self.empty, self.body = False, None, None, None

    def rest_empty(self) -> None:
        """Follow drift and things left on the bed."""
        if self.level is not None and not self.heavy:
            self.empty = self.level

    def enter(self) -> None:
        """Learn the patient's load, if it stands clear of the signal's own sway."""
        self.body, self.lying_y, self.sitting_steps = None, None, 0
        if self.level is None:
            return
        if self.empty is None and self.landed:
            self.empty = self.first_level
        for empty in (self.empty, 0.0 if self.tared else None):
            if (
                empty is not None
                and (self.heavy or self._clear(self.level - empty))
                and abs(self.level - empty) > 0.1 * abs(self.level) * self.tared
            ):
                self.empty, self.body = empty, self.level - empty
                return

    def _clear(self, load: float) -> bool:
        # The median change leaves out a shift in the load itself.
        changes = sorted(map(abs, map(sub, self.still_levels[1:], self.still_levels)))
        return len(changes) > 1 and abs(load) > OVER_SWAY * 3 * changes[len(changes) // 2]

    def sitting(self, *, still: bool) -> bool:
        """Judge this step of an occupied bed, and learn from it how the patient lies."""
        if (share := self.share) is None or self.body is None:
            return False
        sitting = share < SITTING_SHARE
        if self.centre:
            x, y = self.centre
            sitting = sitting or not EDGE < x < 1 - EDGE or (self.lying_y is not None and y > self.lying_y + SAT_UP)
        self.sitting_steps = self.sitting_steps + 1 if sitting else 0
        if still and (not sitting or self.sitting_steps > LONGEST_SITTING_STEPS):
            pace = 1.0 if sitting or (self.lying_y is None and self.centre) else 0.05
            self.body *= 1 + pace * (share - 1)
            if self.centre:
                self.lying_y = (self.lying_y or 0) + pace * (self.centre[1] - (self.lying_y or 0))
        # Turning over unloads a sensor for a moment too.
        return sitting and (still or self.sitting_steps > 1)
