"""The chest's swing against the patient's recent breaths, and since when it has been too small to be a breath."""

import math

import numpy as np

from analytics.config import EngineConfig
from analytics.engine.excursions import pace_shares, ranges, smoothed
from analytics.stages.base import Stage
from analytics.stages.breathing import Breathing, Breaths
from analytics.stages.signals import BREATHING_HZ, STEP_SECONDS
from analytics.terms import Sensor

# Shares of the usual swing. Quiet begins under the first, raised by the noise up to the second. Scoring rules ask for a
# fall of nine tenths in the airflow, but the chest's trace also holds ripple and drift.
QUIET, NOISIEST_QUIET = 0.17, 0.31
# A breath ends the quiet once it reaches this many times that share.
BREATH_OVER_QUIET = 1.6
# Shallow breathing is a fall of a third, and lasts until most of the swing is back.
SHALLOW, RECOVERED = 0.66, 0.76
# The usual swing is the median of up to two minutes, and of at least three steps.
USUAL_STEPS, LEAST_STEPS = 40, 3
# The usual period is the median of this many counts.
PERIOD_STEPS = 7
# The confidence in a count from which its breaths are taken as the patient's own.
TRUSTED = 0.6
# Swings this many times the usual one, in this many steps more than not, are the patient stirring.
STIRRING, STIRRING_STEPS = 1.7, 4
# Stirring can pass for uneven breaths. So for this many seconds after a turn, a count must be within this factor of the
# old pace, or have these log-odds.
UNSETTLED_SECONDS, SAME_PACE, CERTAIN_LOG_ODDS = 60, 1.45, 5.0
# Breaths down to this share of the old swing are taken for the new normal, given these log-odds.
FAINTEST, SMALL_LOG_ODDS = 0.02, 2.5
# After this many seconds of quiet, one gasp or one blip of noise does not end it.
ALARMING_SECONDS = 30
# The swing is taken over a little more than one breath, but quiet is sought in windows of at most these seconds.
BREATHS_IN_WINDOW, LONGEST_QUIET_WINDOW = 1.15, 7
NEW = STEP_SECONDS * BREATHING_HZ


class Swing(Stage):
    def __init__(self, config: EngineConfig) -> None:
        # Beats' heights scatter, and are too sparse to carry fast breathing anyway.
        self._coarse = coarse = config.sensor == Sensor.GEOPHONE
        self._least_cutoff_hz, self._harmonics = (0.3, 1.6) if coarse else (0.75, 2.5)
        self.swings: list[float] = []
        # The swings that were last given up for smaller breaths.
        self.given_up: list[float] = []
        self.periods: list[float] = []
        self.period = 4.0
        self.noise = 0.0
        # The usual swing before the last turn.
        self.former = math.inf
        # The mean confidence in the breaths that the usual swing was taken from.
        self.trust = 0.0
        # Whether the usual swing is from before a turn or a long gap, since when the sensor may feel more or less.
        self.turned = False
        self.seconds = self.turned_seconds = self.stirring_steps = 0
        self.quiet_since: float | None = None
        self.stirred: float | None = None
        # Of this step: the swing up to each new sample as a share of the usual one.
        self.shares = np.ones(NEW)
        # The lowest of those shares, and the latest in the window in which quiet is sought.
        self.lowest_share = 1.0
        self.least_share = 1.0
        # A quiet span that has ended in this step.
        self.ended: tuple[float, float] | None = None
        self.judged = False
        # The largest share of late, fading by a step's share of a minute.
        self.stirring = 1.0

    @property
    def as_usual(self) -> bool:
        return self.judged and self.quiet_since is None and SHALLOW < self.least_share < 1 / SHALLOW

    @property
    def goes_on(self) -> bool:
        """Whether the chest still moves much as it did when its breaths could be trusted, if more shallowly."""
        unbroken = self.judged and self.quiet_since is None and not self.turned
        return unbroken and self.trust > TRUSTED and NOISIEST_QUIET < self.least_share < 1 / SHALLOW

    @property
    def known(self) -> bool:
        return len(self.swings) >= LEAST_STEPS

    @property
    def usual(self) -> float:
        return sorted(self.swings)[len(self.swings) // 2] if self.swings else 0.0

    @property
    def width(self) -> int:
        """The samples over which the swing is taken."""
        return round(min(max(BREATHS_IN_WINDOW * self.period, 2), 16) * BREATHING_HZ)

    def quiet_seconds(self, t: float) -> float:
        return 0.0 if self.quiet_since is None else t - self.quiet_since

    def step(self, t: float, breathing: Breathing, *, shallow: bool) -> None:
        """Measure a step with no movement in it. While it is `shallow`, the usual swing is kept as it is."""
        count, self.ended, self.judged = breathing.own, None, False
        self.seconds += STEP_SECONDS
        self.turned_seconds += STEP_SECONDS
        trusted = count.confidence > TRUSTED
        if trusted and self.turned and self._has_settled(count):
            self.former = self.usual
            self.forget()
        if trusted and self.quiet_since is None and not (shallow or self.turned or self.stirring_steps):
            self.periods = [*self.periods[1 - PERIOD_STEPS :], count.period]
            self.period = sorted(self.periods)[len(self.periods) // 2]
        width = self.width
        short = min(width, LONGEST_QUIET_WINDOW * BREATHING_HZ)
        if (usable := self.seconds * BREATHING_HZ) < short + NEW:
            return
        trace = breathing.trace[-min(usable, width + 3 * NEW) :]
        smooth, noise = smoothed(trace, max(self._least_cutoff_hz, self._harmonics / self.period))
        if self.known:
            usual, self.judged = self.usual, True
            self.noise += 0.2 * (min(noise / usual, 1) - self.noise)
            shares = self.shares
            lowest = self.lowest_share = ranges(smooth, min(width, len(smooth) - NEW), usual, shares)
            if short != width:
                lowest = ranges(smooth, short, usual, shares := np.empty(NEW))
            self.least_share = float(shares[-1])
            self.stirring = max(self.least_share, self.stirring ** (1 - STEP_SECONDS / 60))
            self.stirring_steps = max(self.stirring_steps + (1 if self.least_share > STIRRING else -1), 0) * (
                not self.turned
            )
            if self.stirring_steps >= STIRRING_STEPS:
                self.turned, self.turned_seconds = True, 0
            self._follow_quiet(t, shares, lowest, short)
            if (
                self.quiet_since is not None
                and self.turned_seconds < UNSETTLED_SECONDS
                and usual > STIRRING * self.former
            ):
                # What passed for deeper breaths may have been more stirring.
                self.turned = True
        swing = ranges(smooth, width, 1.0, np.empty(1))
        if self.known and (
            shallow or self.turned or self.stirring_steps or self.quiet_seconds(t) > width / BREATHING_HZ
        ):
            return
        self.trust += (count.confidence - self.trust) / min(len(self.swings) + 1, USUAL_STEPS / 2)
        if swing and (self.known or trusted):
            self.swings = [*self.swings[1 - USUAL_STEPS :], swing if self.known else max(swing, count.depth / 2)]

    def features(self, t: float, breathing: Breathing) -> tuple[float, ...]:
        """For the model of the bed's state."""
        # After a turn, a swing of the old size is no sign of breathing.
        if not self.judged or (self.turned and self.quiet_since is None):
            return (0.0,) * 14
        usual, count, bands, quiet = self.usual, breathing.own, breathing.bands.tolist(), self.quiet_seconds(t)
        sizes = (self.least_share, self.stirring, count.depth / usual, sum(bands[:4]) / usual, sum(bands[4:]) / usual)
        return (
            1.0,
            self.turned,
            self.trust,
            math.log(min(quiet, 40) / self.period + 1),
            math.log(self.period),
            math.tanh(abs(math.log(count.period / self.period))),
            *pace_shares(breathing.trace[-round(min(max(quiet - 1.5, 6), 16) * BREATHING_HZ) :], self.period),
            *[math.log(min(size, 20) + 0.003) for size in sizes],
        )

    def interrupt(self, *, turned: bool) -> None:
        """A movement or a long gap ends the quiet."""
        self.quiet_since = self.stirred = self.ended = None
        self.seconds, self.judged = 0, False
        if turned:
            self.turned, self.turned_seconds, self.given_up = self.known, 0, []

    def skip(self) -> None:
        """A hole in the trace is flat. Quiet goes on through it, but cannot begin in it."""
        if self.quiet_since is None:
            self.seconds = 0

    def give_up(self) -> None:
        """Smaller breaths are the new normal."""
        swings = self.swings
        self.forget()
        self.given_up = swings

    def take_back(self) -> None:
        """The smaller breaths may have been a pump's. Unless they gave a new yardstick, no pause could be found."""
        if self.given_up and not self.known:
            self.swings, self.given_up = self.given_up, []

    def forget(self) -> None:
        """The usual swing must be learned again."""
        self.swings, self.periods, self.turned, self.judged, self.stirring_steps = [], [], False, False, 0
        self.given_up = []
        self.quiet_since = self.stirred = self.ended = None

    def _has_settled(self, count: Breaths) -> bool:
        """Whether a trusted count is of the breaths as they are since the turn."""
        same_pace = 1 / SAME_PACE < count.period / self.period < SAME_PACE
        if self.quiet_since is not None:
            # Noise in an arrest must not pass for small breaths, so these must be plain and keep the old pace.
            # The beats' heights are shares of their own mean, which a turn does not shrink.
            plain = count.log_odds > SMALL_LOG_ODDS and count.seconds_since < 1.5 * count.period and not self._coarse
            return plain and same_pace and FAINTEST < count.depth / self.usual < SHALLOW
        return same_pace or count.log_odds > CERTAIN_LOG_ODDS or self.turned_seconds > UNSETTLED_SECONDS

    def _follow_quiet(self, t: float, shares: np.ndarray, lowest: float, width: int) -> None:
        quiet = NOISIEST_QUIET if self._coarse else min(QUIET + self.noise, NOISIEST_QUIET)
        if self.quiet_since is not None:
            loud = shares > BREATH_OVER_QUIET * quiet
            if not loud.any():
                self.stirred = None
            elif self.stirred is None:
                # The breath began before it grew loud.
                self.stirred = t - (NEW - int(loud.argmax())) / BREATHING_HZ - 1
            if (end := self.stirred) is not None and (
                end - self.quiet_since < ALARMING_SECONDS or (loud[-1] and t - end > width / BREATHING_HZ + 3)
            ):
                self.ended, self.quiet_since, self.stirred = (self.quiet_since, end), None, None
        elif lowest < quiet and shares[-1] <= BREATH_OVER_QUIET * quiet:
            self.quiet_since = t - (NEW - int((shares < quiet).argmax()) + width) / BREATHING_HZ
