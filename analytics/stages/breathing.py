"""Breathing rate: a calibrated model judges each count of the breaths, and the likeliest to be right is shown."""

import math
from typing import NamedTuple

import numpy as np

from analytics.compiled import compiled
from analytics.config import EngineConfig
from analytics.models import load
from analytics.models.network import network_of
from analytics.stages import breaths
from analytics.stages.base import Stage
from analytics.stages.chest import BeatHeights, Chest
from analytics.stages.crests import DEPTH, INTERVALS, PERIOD, SECONDS, SINCE, SLOW_SPAN, SPREAD
from analytics.stages.signals import BREATHING_HZ, STEP_SECONDS, Estimate, Pulse, Signals, fastest_breathing_hz
from analytics.terms import Sensor

MODEL = "breathing"
# The probability of being right from which a rate is shown.
SHOWN_FROM = 0.55
LONGEST_BREATH_SECONDS = 17.5
# The model has met no child with longer breaths and would disbelieve them, so it judges those as an adult's.
SLOW_FOR_A_CHILD_SECONDS, _LOG_ADULTS_FASTEST_HZ = 4.0, math.log(fastest_breathing_hz(math.inf))
# The pulse is still taken out of the trace for this long after it was last likely.
PULSE_MEMORY_SECONDS = 30
LOWEST_LOG_ODDS = -8.0
# While the swing is steady, a count stands for up to so many steps and so many breaths if its log-odds are this far
# from even. Counting is the dearest part of a step.
REUSE_STEPS, REUSE_BREATHS, DECIDED_LOG_ODDS = 3, 3, 3.0
# With a greater spread of the intervals, the next breath may well change the rate.
REUSE_SPREAD = 0.13
# The breaths' depth over the ripple on them at which the strength is 1.
_FULL_STRENGTH = 100
# A count within this share of a pump's period may be of its strokes.
_NEAR_PUMP = 0.15


class Breaths(NamedTuple):
    """The best count of a step, shown or not."""

    # That the rate is right: within 2 a minute or a tenth.
    log_odds: float = LOWEST_LOG_ODDS
    period: float = 4.0
    spread: float = 0.0
    seconds_since: float = SECONDS
    depth: float = 0.0
    from_beats: bool = False
    strength: float = 0.0

    @property
    def confidence(self) -> float:
        return 1 / (1 + math.exp(-self.log_odds))


class Judged(NamedTuple):
    """The counts that the model judged: (counts, features), their periods, and which could be of breaths at all."""

    rows: np.ndarray
    periods: np.ndarray
    possible: np.ndarray
    from_beats: bool


class Breathing(NamedTuple):
    best: Breaths
    # The trace in which pauses are sought, at BREATHING_HZ, its `Counts.bands`, and the best count in it.
    trace: np.ndarray
    bands: np.ndarray
    own: Breaths
    # Empty while an earlier count stands.
    judged: list[Judged]

    @property
    def estimate(self) -> Estimate:
        if (confidence := self.best.confidence) < SHOWN_FROM:
            return Estimate(strength=self.best.strength)
        return Estimate(60 / self.best.period, confidence, self.best.strength)


class BreathingRate(Stage):
    def __init__(self, config: EngineConfig) -> None:
        self._network = network_of(load(MODEL, config.models))
        self._shortest = 1 / min(fastest_breathing_hz(config.age_years), 0.45 * config.rate_hz)
        self._setup = (math.log(fastest_breathing_hz(config.age_years)), math.log(min(config.rate_hz, BREATHING_HZ)))
        # A geophone feels nothing as slow as a breath.
        self.chest = None if config.sensor == Sensor.GEOPHONE else Chest(config.age_years)
        self.heights = BeatHeights()
        self.beat_seconds: float | None = None
        self.seconds_without_pulse = 0
        self.best = self.own = Breaths()
        self.bands = np.zeros(len(breaths.CUTOFFS_HZ) + 1)
        self.reuse_steps, self.reused = 0, False

    def step(
        self, signals: Signals, still: np.ndarray, pulse: Pulse, pump: tuple[float, float], *, steady: bool, refit: bool
    ) -> Breathing:
        """`still` says which seconds to use, `steady` that a count may be reused, `refit` that the scale may change.

        `pump` is a period and a depth: what has that period and less depth is no breathing.
        """
        self._follow(pulse)
        self.heights.step(signals.t, pulse.beats, still)
        if self.chest:
            trace, usable = self.chest.step(signals.breathing, still, self.beat_seconds, refit=refit)
        else:
            trace, usable = self.heights.trace(signals.t)
        self.reuse_steps = self.reuse_steps - 1 if steady else 0
        judged: list[Judged] = []
        self.reused = self.reuse_steps > 0
        if not self.reused:
            # The beats are as strong as the breaths on some sensors, and what is left of them must not be counted.
            felt = self.chest and signals.cardiac is not None
            beats = _mean_change(np.ascontiguousarray(signals.cardiac, float)) if felt else 0.0
            self.own, self.bands = self._count(trace, usable, pulse, beats, pump, judged, from_beats=not self.chest)
            self.best = self.own
            if self.chest and pulse.beats and self.own.confidence < SHOWN_FROM:
                other = self._count(*self.heights.trace(signals.t), pulse, 0.0, pump, judged, from_beats=True)[0]
                self.best = max(self.own, other)
            self.reuse_steps = self._steps_to_reuse(int(np.count_nonzero(usable)))
        return Breathing(self.best, trace, self.bands, self.own, judged)

    @property
    def plain(self) -> bool:
        """Whether an earlier count stands because the breaths are beyond doubt."""
        return self.reused and self.own.log_odds > DECIDED_LOG_ODDS

    def skip(self, steps: int) -> None:
        """A few steps were lost, and are left as a hole in the trace."""
        if self.chest:
            self.chest.skip(steps)
        self.heights.skip(steps)

    def forget(self) -> None:
        """After a large movement or a long gap the body lies otherwise, or has gone."""
        if self.chest:
            self.chest.forget()
        self.heights.forget()
        self.reuse_steps = 0

    def _follow(self, pulse: Pulse) -> None:
        self.seconds_without_pulse += STEP_SECONDS
        if pulse.period and pulse.log_odds > 0:
            self.beat_seconds, self.seconds_without_pulse = pulse.period, 0
        elif self.seconds_without_pulse > PULSE_MEMORY_SECONDS:
            self.beat_seconds = None

    def _steps_to_reuse(self, usable_seconds: int) -> int:
        if self.best.log_odds > DECIDED_LOG_ODDS and self.best.spread < REUSE_SPREAD:
            return min(int(REUSE_BREATHS * self.best.period / STEP_SECONDS), REUSE_STEPS)
        return REUSE_STEPS if self.best.log_odds < -DECIDED_LOG_ODDS and usable_seconds > SLOW_SPAN else 1

    def _count(
        self,
        trace: np.ndarray,
        usable: np.ndarray,
        pulse: Pulse,
        beats: float,
        pump: tuple[float, float],
        judged: list[Judged],
        *,
        from_beats: bool,
    ) -> tuple[Breaths, np.ndarray]:
        """The trace's best count, and its bands."""
        if (seconds := int(np.count_nonzero(usable))) < STEP_SECONDS:
            return Breaths(from_beats=from_beats), np.zeros_like(self.bands)
        table, rows, bands = breaths.count(trace, usable)
        shared = (
            *self._setup,
            float(from_beats),
            float(beats > 0),
            float(self.beat_seconds is not None),
            float(min(max(pulse.log_odds, -4), 4)),
            seconds / len(usable),
        )
        _add_context(rows, table, float(self.beat_seconds or 0), beats, from_beats, shared)
        possible = np.empty(breaths.CANDIDATES, bool)
        odds, period, spread, since, depth, ripple = _choose(
            self._network(rows).ravel(), table, bands, self._shortest, (0.0, 0.0) if from_beats else pump, possible
        )
        judged.append(Judged(rows, table[PERIOD], possible, from_beats))
        if odds < LOWEST_LOG_ODDS:
            return Breaths(from_beats=from_beats), bands
        clearness = max(math.log(depth / (ripple + depth / _FULL_STRENGTH), _FULL_STRENGTH), 0)
        return Breaths(odds, period, spread, since, depth, from_beats, clearness / (1 + math.exp(-odds))), bands


@compiled
def _mean_change(waves: np.ndarray) -> float:
    """From one sample of (channels, time) waves to the next, up or down."""
    total = 0.0
    for channel in range(len(waves)):
        for at in range(waves.shape[1] - 1):
            total += abs(waves[channel, at + 1] - waves[channel, at])
    return total / (len(waves) * (waves.shape[1] - 1))


@compiled
def _add_context(
    rows: np.ndarray, table: np.ndarray, beat_seconds: float, beats: float, from_beats: bool, shared: tuple[float, ...]
) -> None:
    """End each count's row with its period and depth beside the beats', and then with what all the counts share."""
    for at in range(len(rows)):
        period, depth = table[PERIOD, at], table[DEPTH, at]
        rows[at, breaths.FEATURES] = min(math.log(period / beat_seconds), 2.5) if beat_seconds else 0.0
        rows[at, breaths.FEATURES + 1] = min(math.log(beats / depth + 1e-3), 3.0)
        rows[at, breaths.FEATURES + 2] = min(math.log(depth + 1e-3), 1.0) if from_beats else 0.0
        for place in range(len(shared)):
            rows[at, breaths.FEATURES + 3 + place] = shared[place]
        if period > SLOW_FOR_A_CHILD_SECONDS:
            rows[at, breaths.FEATURES + 3] = _LOG_ADULTS_FASTEST_HZ


@compiled
def _choose(
    odds: np.ndarray,
    table: np.ndarray,
    bands: np.ndarray,
    shortest: float,
    pump: tuple[float, float],
    possible: np.ndarray,
) -> tuple[float, float, float, float, float, float]:
    """Mark the `possible` counts, and give the likeliest one's log-odds, period, spread, seconds since a breath and
    depth, and the ripple on its breaths."""
    if len(odds) != len(possible):
        raise ValueError("The model must give one answer for each count.")
    best, best_odds = 0, -math.inf
    for at in range(len(possible)):
        possible[at] = table[INTERVALS, at] >= 2 and shortest < table[PERIOD, at] < LONGEST_BREATH_SECONDS
        if table[DEPTH, at] < pump[1] and abs(table[PERIOD, at] - pump[0]) < _NEAR_PUMP * pump[0]:
            possible[at] = False
        if possible[at] and odds[at] > best_odds:
            best, best_odds = at, odds[at]
    period, depth, ripple = table[PERIOD, best], 0.0, 0.0
    # A low cutoff may count the breaths well and yet shrink them.
    for at in range(len(possible)):
        if abs(table[PERIOD, at] / period - 1) < 0.05:
            depth = max(depth, table[DEPTH, at])
    for cutoff in range(breaths.CUTOFFS):
        if breaths.CUTOFFS_HZ[cutoff] * period > 3:
            ripple += bands[cutoff + 1]
    return best_odds, period, table[SPREAD, best], table[SINCE, best], depth, ripple
