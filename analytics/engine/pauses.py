"""Pauses and shallow breathing. The swing says when they begin and end, and the model whether breathing has stopped."""

from analytics.config import EngineConfig
from analytics.engine.journal import Journal
from analytics.engine.periodic import PeriodicBreathing
from analytics.engine.swing import NEW, RECOVERED, SHALLOW, SMALL_LOG_ODDS, STIRRING, TRUSTED, Swing
from analytics.stages.base import Stage
from analytics.stages.breathing import Breaths
from analytics.stages.signals import BREATHING_HZ, INFANT_YEARS
from analytics.terms import EventKind, Sensor

# The clinical definitions, in seconds.
PAUSE_SECONDS, INFANT_PAUSE_SECONDS, SHALLOW_SECONDS = 10, 20, 10
# In slow breathing a pause must also last this many breaths, up to these seconds.
PAUSE_BREATHS, SLOWEST_PAUSE_SECONDS = 1.5, 20
# After a turn the signal may just be weaker, and it takes this long to count small breaths.
TURNED_SECONDS = 21
# Smaller breaths that last this long are the new normal.
LONGEST_SHALLOW_SECONDS = 90
# The probability of no breathing from which a pause opens, and under which small breaths end it.
STOPPED, GOING_ON = 0.5, 0.1
# Small breaths that cannot be counted must be that likely for this many steps.
GOING_ON_STEPS = 6
# In doubt it is a pause: once breaths of this mean confidence have been gone for this many seconds, the model cannot
# put the probability under this. On a geophone it does not wait.
CLEAR_TRUST, OVERDUE_SECONDS, IN_DOUBT = 0.8, 20, 0.6
# On a geophone the probability falls by no more than this factor in a step.
SCATTER_MEMORY = 0.85


class Pauses(Stage):
    def __init__(self, config: EngineConfig) -> None:
        self._pause_seconds = INFANT_PAUSE_SECONDS if config.age_years < INFANT_YEARS else PAUSE_SECONDS
        # Beats' heights scatter, so a slight fall in them must last more breaths.
        self._shallow_breaths = 3.5 if config.sensor == Sensor.GEOPHONE else 2
        self._from_beats = config.sensor == Sensor.GEOPHONE
        # The model's probability, at the last step of the quiet.
        self.breathless = 0.0
        self.breathing_steps = 0
        self.shallow_since: float | None = None
        self.shallow_held_pause = False
        self.shallowest = 1.0
        self.periodic = PeriodicBreathing(config.age_years)

    def step(self, t: float, swing: Swing, count: Breaths, breathless: float | None, journal: Journal) -> None:
        """Judge a still step of an occupied bed. `breathless` is the model's probability, if it has given one."""
        if swing.quiet_since is None and not swing.ended:
            journal.close(EventKind.PAUSE, t)
        if not swing.judged:
            return
        if swing.ended:
            self._open(*swing.ended, swing, journal)
            journal.close(EventKind.PAUSE, swing.ended[1])
        if swing.quiet_since is None:
            self.breathless, self.breathing_steps = 0.0, 0
        else:
            if breathless is not None:
                # The scatter of the beats' heights can look like small breaths for a step or two.
                self.breathless = max(breathless, self.breathless * SCATTER_MEMORY * self._from_beats)
            if self._is_overdue(t, swing, count):
                self.breathless = max(self.breathless, IN_DOUBT)
            self.breathing_steps = self.breathing_steps + 1 if self.breathless < GOING_ON else 0
            # The trace's last moments are blurred, and a breath may have begun in them.
            self._open(swing.quiet_since, t - 1, swing, journal)
        if swing.turned:
            self.shallow_since = None
        elif swing.trust > TRUSTED / 2:
            self.periodic.step(t, float(swing.shares[-1]), journal)
            self._shallow(t, swing, journal)
        if self._is_new_normal(t, swing, count, paused=journal.is_open(EventKind.PAUSE)):
            self.shallow_since = None
            self.interrupt(t, swing, journal)
            swing.give_up()

    def hides_rate(self, t: float, swing: Swing) -> bool:
        """Whether the next breath is so overdue that the last ones' rate would mislead."""
        return self.breathless > STOPPED and swing.quiet_seconds(t) > PAUSE_BREATHS * swing.period + 1

    def interrupt(self, t: float, swing: Swing, journal: Journal) -> None:
        """A movement or a gap began at `t`, and ends whatever was going on."""
        self._end_shallow(t, swing.period, journal)
        journal.close(EventKind.PAUSE, t)

    def _open(self, start: float, end: float, swing: Swing, journal: Journal) -> None:
        needed = max(self._pause_seconds, min(PAUSE_BREATHS * swing.period, SLOWEST_PAUSE_SECONDS))
        if end - start >= (TURNED_SECONDS if swing.turned else needed) and self.breathless > STOPPED:
            journal.open(EventKind.PAUSE, start)
            self.shallow_held_pause = True

    def _is_overdue(self, t: float, swing: Swing, count: Breaths) -> bool:
        """Whether clear breaths have stopped, with no stirring to explain it and no small ones to be counted."""
        waited = self._from_beats or swing.quiet_seconds(t) > OVERDUE_SECONDS
        explained = swing.turned or (swing.stirring > STIRRING and not self._from_beats)
        return waited and not explained and swing.trust > CLEAR_TRUST and count.log_odds < SMALL_LOG_ODDS

    def _is_new_normal(self, t: float, swing: Swing, count: Breaths, *, paused: bool) -> bool:
        """Whether the breaths go on, only smaller, so that the usual swing is no yardstick for them."""
        quiet, trusted = swing.quiet_seconds(t), count.confidence > TRUSTED
        counted = count.log_odds > SMALL_LOG_ODDS and quiet > count.seconds_since + 3 * count.period
        if self.breathing_steps >= (1 if counted else GOING_ON_STEPS):
            return True
        if self.shallow_since is not None and not quiet and trusted and count.period < swing.period / 1.5:
            # Faster breaths are smaller, and that is not shallow breathing.
            return True
        lasted = max(quiet, 0 if self.shallow_since is None else t - self.shallow_since)
        return lasted > LONGEST_SHALLOW_SECONDS and not paused

    def _shallow(self, t: float, swing: Swing, journal: Journal) -> None:
        shares = swing.shares
        self.shallowest = min(swing.lowest_share, 1.0 if self.shallow_since is None else self.shallowest)
        if self.shallow_since is None:
            if swing.lowest_share < SHALLOW and shares[-1] < RECOVERED:
                first = int((shares < SHALLOW).argmax())
                self.shallow_since = t - (NEW - first + swing.width) / BREATHING_HZ + swing.period / 3
                self.shallow_held_pause = journal.is_open(EventKind.PAUSE)
        elif (deep := shares > RECOVERED).any():
            self._end_shallow(t - (NEW - int(deep.argmax())) / BREATHING_HZ - swing.period / 3, swing.period, journal)

    def _end_shallow(self, end: float, period: float, journal: Journal) -> None:
        """It is given only when over, since it may yet turn out to be a pause, or the new normal."""
        start, self.shallow_since = self.shallow_since, None
        breaths = 2 if self.shallowest < 0.45 else self._shallow_breaths
        if start is not None and not self.shallow_held_pause and end - start >= max(SHALLOW_SECONDS, breaths * period):
            journal.note(EventKind.SHALLOW_BREATHING, start, end)
