"""Everything behind the front end: rates, the bed's state and events, one step at a time."""

from typing import NamedTuple

import numpy as np

from analytics.config import EngineConfig
from analytics.engine.activity import Activity
from analytics.engine.belt import Belt
from analytics.engine.catalogue import method_for
from analytics.engine.hum import Hum
from analytics.engine.journal import Journal
from analytics.engine.pauses import Pauses
from analytics.engine.presence import Presence
from analytics.engine.signs import Signs
from analytics.engine.states import REASONS, next_state
from analytics.engine.swing import Swing
from analytics.engine.turns import Turns
from analytics.methods.falls import FallDetector
from analytics.results import Interval, Output, Reading
from analytics.sleep import SleepWake
from analytics.stages.base import Stage
from analytics.stages.breathing import Breathing, BreathingRate
from analytics.stages.chest import latest_changes
from analytics.stages.heart import HeartRate
from analytics.stages.signals import SHORT_GAP_SECONDS, STEP_SECONDS, Estimate, Pulse, Rates, Signals
from analytics.stages.texture import SECONDS as WINDOW_SECONDS
from analytics.terms import EventKind, Reason, Sensor, State

# Of stillness: before a weight is given, and before a count of breaths may stand for a few steps.
WEIGHING_SECONDS, STEADY_SECONDS = 6, 18
# The model's probability from which a step is movement.
THRASHING = 0.6
# A count of breaths with these log-odds of being right is evidence of life, whatever else the signal is like.
PLAIN_LOG_ODDS = 2.5
# A new signal as even as clockwork, with no breaths in it, has at most these log-odds of life.
MACHINE_LOG_ODDS = -4.0
# The same, for a machine that is all that is left of the patient's signal.
ALONE_LOG_ODDS = -6.0
# While the chest goes on moving, counted breaths are this much evidence of life, and for this long after the last count
# nothing is evidence against it.
COUNTED_LOG_ODDS, UNCOUNTED_SECONDS = 4.0, 45


class Measured(NamedTuple):
    pulse: Pulse
    breathing: Breathing
    # The features for the model of the bed's state, if it is to be asked.
    row: np.ndarray | None


class Bed(Stage):
    def __init__(self, config: EngineConfig, *, occupied: bool = False) -> None:
        self._feels_beats = config.sensor not in {Sensor.MAT, Sensor.RESPIRATION}
        self._is_geophone = config.sensor == Sensor.GEOPHONE
        self._age_years = config.age_years
        self.hum = Hum()
        self.heart = HeartRate(config)
        self.breathing = BreathingRate(config)
        self.method = method_for(config)
        self.activity = Activity()
        self.swing = Swing(config)
        self.signs = Signs(config)
        self.presence = Presence(config, occupied=occupied)
        self.pauses = Pauses(config)
        self.belt = Belt()
        self.turns = Turns()
        self.falls = FallDetector(config) if self._feels_beats else None
        self.sleep = SleepWake(config)
        self.journal = Journal()
        self.state = State.UNKNOWN
        self.uncounted_seconds = 0
        self.last_t: float | None = None

    def step(self, signals: Signals) -> Output:
        measured = self.measure(signals)
        if measured is None:
            return self.gap(signals.t, Reason.STUCK)
        if self.presence.body and self.belt.step(signals, measured.breathing.own):
            self.swing.interrupt(turned=True)
            return self.gap(signals.t, Reason.STUCK)
        return self.decide(signals, measured)

    def measure(self, signals: Signals) -> Measured | None:
        """Find this step's movements, beats and breaths. None means that the sensor is stuck."""
        activity, load, start = self.activity, self.presence.load, signals.t - STEP_SECONDS
        moving = any(signals.movement.tolist())
        load.step(signals.loads, 0 if moving else activity.still_seconds + STEP_SECONDS)
        # An unloaded sensor may well give one value for ever.
        if signals.fault == Reason.STUCK and not load.unloaded and signals.present is not False:
            return None
        self._resume(signals)
        large = activity.step(signals, self.journal, in_bed=bool(self.presence.present))
        still = np.logical_not(signals.movement)
        if moving or signals.rescaled:
            self.pauses.interrupt(start + int(still.argmin()), self.swing, self.journal)
            self.swing.interrupt(turned=large)
        if signals.rescaled:
            self.swing.forget()
        if large:
            # The body lies otherwise or has gone, and only new samples can say which.
            for stage in (self.heart, self.breathing, self.signs):
                stage.forget()
            still[: STEP_SECONDS - min(activity.still_seconds, STEP_SECONDS)] = False
        if self.swing.turned and (quiet := int(self.swing.quiet_seconds(start))) and self.breathing.chest:
            # Stirring would hide small breaths that follow it.
            self.breathing.chest.keep_only(quiet)
        shallow = not self.swing.turned and self.pauses.shallow_since is not None
        signals = self.hum.step(signals, still=not moving)
        if self.hum.is_new:
            self.swing.take_back()
        pulse = self.heart.step(signals, still)
        usual = not shallow and self.swing.quiet_since is None
        steady = usual and activity.still_seconds > STEADY_SECONDS
        breathing = self.breathing.step(signals, still, pulse, self.hum.remnant, steady=steady, refit=usual)
        self.hum.note(pulse, breathing.own)
        if not moving and not signals.rescaled:
            self.swing.step(signals.t, breathing, shallow=shallow)
        self.signs.push(signals)
        # Plain breaths of the usual size leave nothing to ask the model.
        if activity.still_seconds < WINDOW_SECONDS or (
            self.breathing.plain and self.presence.lively and self.swing.as_usual
        ):
            return Measured(pulse, breathing, None)
        return Measured(pulse, breathing, self.signs.measure(signals, pulse, breathing, self.swing, activity))

    def decide(self, signals: Signals, measured: Measured) -> Output:
        t, (pulse, breathing, row), presence, journal = signals.t, measured, self.presence, self.journal
        in_bed = bool(presence.present)
        verdict = None if row is None else self.signs.judge(row)
        # A mat sees movement directly.
        thrashing = signals.present is None and (verdict.thrashing > THRASHING if verdict else self.activity.unsettled)
        # A pulse that suddenly races shakes the bed too, but leaves the breaths as they were.
        thrashing = thrashing and not (breathing.own.log_odds > PLAIN_LOG_ODDS and self.swing.as_usual)
        self.activity.judge(t, journal, thrashing=thrashing, in_bed=in_bed)
        self.uncounted_seconds = 0 if breathing.best.log_odds > 0 else self.uncounted_seconds + STEP_SECONDS
        # Whatever shakes the bed, it takes a pulse or breaths to show that it is a patient.
        life = self._life(verdict.life, breathing.best.log_odds, pulse.log_odds) if verdict and not thrashing else None
        presence.step(signals, life, self.activity, journal, weaker=self.signs.weaker)
        if thrashing:
            self.pauses.interrupt(t - STEP_SECONDS, self.swing, journal)
            self.swing.interrupt(turned=True)
        elif presence.present:
            self.pauses.step(t, self.swing, breathing.own, verdict.breathless if verdict else None, journal)
        loaded = not presence.load.gone if presence.load.tared else None
        if self.falls and signals.cardiac is not None and (fall := self.falls.step(signals, in_bed, loaded)):
            journal.news.append(fall)
        rates = Rates(
            None if signals.cardiac is None else pulse.estimate,
            Estimate() if self.pauses.hides_rate(t, self.swing) else breathing.estimate,
            pulse.intervals,
            pulse.rhythm,
        )
        self._change_state(signals, rates, moving=thrashing or any(signals.movement.tolist()))
        if self.method:
            rates = self.method.step(signals, self.activity.still_seconds)
        elif signals.own_rate is not None:
            rates = rates._replace(breathing=signals.own_rate)
        return self._output(
            self._reading(signals, rates, breathing), list(rates.intervals) if self.state.in_bed else []
        )

    def gap(self, t: float, reason: Reason = Reason.GAP) -> Output:
        """The step that ends at `t` has no usable samples."""
        end = t - STEP_SECONDS
        self.activity.interrupt(end, self.journal)
        self.pauses.interrupt(end, self.swing, self.journal)
        self.pauses.periodic.end(self.journal)
        self.journal.close(EventKind.SITTING, end)
        self.state = State.UNKNOWN
        return self._output(Reading(t=t, state=State.UNKNOWN, hr_reason=reason, rr_reason=reason), [])

    def _life(self, life: float, breaths: float, pulse: float) -> float:
        """The model's evidence of life, held to four things that it must never overrule. All are log-odds."""
        swing = self.swing
        if self.presence.body and swing.goes_on:
            # A pump can hide the pulse and blur the count, but this chest has not stopped.
            if breaths > 0:
                return max(life, COUNTED_LOG_ODDS)
            if self.uncounted_seconds <= UNCOUNTED_SECONDS:
                return max(life, 0)
        if breaths > PLAIN_LOG_ODDS and swing.quiet_since is None:
            return max(life, breaths - PLAIN_LOG_ODDS)
        if self.signs.machine.alone and pulse <= 0:
            return min(life, ALONE_LOG_ODDS)
        return (
            min(life, MACHINE_LOG_ODDS) if breaths < 0 and not self.presence.lively and self.signs.clockwork else life
        )

    def _resume(self, signals: Signals) -> None:
        lost = 0 if self.last_t is None else round((signals.t - self.last_t) / STEP_SECONDS) - 1
        self.last_t = signals.t
        if not lost:
            return
        long = lost * STEP_SECONDS > SHORT_GAP_SECONDS or signals.restarted
        self.heart.skip(lost)
        self.presence.resume(long=long)
        if long:
            self.breathing.forget()
            self.signs.restart()
            self.swing.interrupt(turned=True)
        else:
            self.breathing.skip(lost)
            self.swing.skip()
        for stage in (self.method, self.falls):
            if stage:
                stage.interrupt()

    def _change_state(self, signals: Signals, rates: Rates, *, moving: bool) -> None:
        t, journal, load = signals.t, self.journal, self.presence.load
        present = self.presence.present
        sitting = bool(present) and (load.sitting(still=not moving) or signals.sitting)
        if sitting:
            journal.open(EventKind.SITTING, t - STEP_SECONDS)
        else:
            journal.close(EventKind.SITTING, t)
        if present is False:
            self.pauses.interrupt(t, self.swing, journal)
            self.swing.forget()
            self.pauses.periodic.end(journal)
        if present and not sitting and self.state.in_bed and not self.activity.thrashing:
            self.turns.step(signals.posture, load.centre, self.signs.recent, self.activity, journal, t)
        elif present is False or signals.posture is None:
            self.turns.reset(t)
        self.state = next_state(
            self.state,
            present=present,
            sitting=sitting,
            moving=moving,
            paused=journal.is_open(EventKind.PAUSE) or journal.is_open(EventKind.NO_SIGNS_OF_LIFE),
            measured=bool((rates.heart and rates.heart.rate) or (rates.breathing and rates.breathing.rate)),
            still_seconds=self.activity.still_seconds,
        )

    def _reading(self, signals: Signals, rates: Rates, found: Breathing) -> Reading:
        state, load, movement = self.state, self.presence.load, max(signals.movement.tolist())
        movement = max(movement, self.activity.strength * self.activity.thrashing)
        hidden = REASONS[state] if not state.in_bed else None
        if state.in_bed and movement and not (self.method and self.method.judges_movement):
            hidden = (self.activity.thrashing and signals.fault) or Reason.MOVING
        lacking = hidden or signals.fault or REASONS.get(state)
        doubted = (signals.fault or Reason.WEAK) if self.presence.lifeless_seconds > 0 else None
        hr, hr_confidence, hr_strength, hr_reason = _shown(rates.heart, hidden or doubted, lacking or Reason.WEAK)
        if signals.cardiac is None and self._feels_beats:
            hr_reason = Reason.SAMPLING_TOO_SLOW
        paused = Reason.PAUSE if state == State.PAUSE else None
        rr, rr_confidence, rr_strength, rr_reason = _shown(
            rates.breathing, hidden or paused, lacking or signals.weak_reason
        )
        centre = (signals.centre or load.centre) if state.in_bed else None
        weighed = state.in_bed and state != State.SITTING and self.activity.still_seconds >= WEIGHING_SECONDS
        kilograms = load.kilograms if weighed else None
        # A geophone's trace is flat wherever beats were missed. Where only the beats show breaths, the trace is noise.
        traced = state.in_bed and not movement and not signals.rescaled and not self._is_geophone
        traced &= not (found.best.from_beats and rr)
        return Reading(
            t=signals.t,
            state=state,
            hr=hr,
            rr=rr,
            hr_reason=hr_reason,
            rr_reason=rr_reason,
            hr_confidence=hr_confidence,
            rr_confidence=rr_confidence,
            hr_strength=hr_strength,
            rr_strength=rr_strength,
            movement=round(movement, 2) if movement and state != State.EMPTY else 0.0,
            posture=signals.posture if state.in_bed else None,
            posture_confidence=signals.posture_confidence if state.in_bed else 0.0,
            weight_kg=None if kilograms is None else round(kilograms, 2),
            centre_x=centre[0] if centre else None,
            centre_y=centre[1] if centre else None,
            rhythm=None if hidden or doubted else rates.rhythm,
            chest=latest_changes(found.trace, self._age_years) if traced else (),
        )

    def _output(self, reading: Reading, intervals: list[Interval]) -> Output:
        # Nobody else has seen the reading yet, and `replace` would cost more than building it did.
        object.__setattr__(reading, "asleep", self.sleep.step(reading))
        return Output([reading], intervals, self.journal.take())


def _shown(
    estimate: Estimate | None, hidden: Reason | None, lacking: Reason
) -> tuple[float | None, float, float, Reason | None]:
    """The rate, its confidence and its strength as a reading holds them, and the reason if there is no rate."""
    if estimate is None:
        return None, 0.0, 0.0, Reason.NOT_MEASURED
    rate, confidence, strength = estimate
    strength = round(float(strength), 2)
    if hidden or not rate:
        return None, 0.0, 0.0 if hidden == Reason.EMPTY else strength, hidden or lacking
    return round(float(rate), 1), round(float(confidence), 2), strength, None
