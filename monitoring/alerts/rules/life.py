"""Breathing that has stopped, signs of life that have faded, and a rate that cannot be read."""

from analytics.stages.signals import STEP_SECONDS
from analytics.terms import EventKind, Reason, State
from monitoring.alerts.kinds import Condition, Priority
from monitoring.alerts.rules.base import Measurement, Memory, RuleSettings, Verdict
from monitoring.alerts.rules.delays import Side, holds

_WEAK = {Reason.WEAK, Reason.WEAK_SIDE_LYING, Reason.SAMPLING_TOO_SLOW}
# The loss of one rate is borne for this many times as long as the loss of both.
_PATIENCE_WITH_ONE_RATE = 6
# A sensor with no pulse that gave this many rates in a row finds the same breathing again within the second number.
_STEADY_READINGS, _READINGS_TO_FIND = 10, 14


def breathing_pause(memory: Memory, measurement: Measurement, settings: RuleSettings) -> Condition | Verdict:
    """It does not ring on top of the alert for no signs of life, which says more."""
    if EventKind.NO_SIGNS_OF_LIFE in measurement.events:
        memory["lifeless"] = True
    elif measurement.hr is not None:
        memory.pop("lifeless", None)
    if measurement.state is State.PAUSE:
        known: float = memory.get("onset", measurement.t)
        onset = memory["onset"] = measurement.events.get(EventKind.PAUSE, known)
        # The last reading before the limit rings, because the next would be too late.
        if measurement.t - onset + STEP_SECONDS > settings.limits.pause_seconds and "lifeless" not in memory:
            memory["held"] = True
            detail = f"No breath seen for about {settings.limits.pause_seconds} s."
            return Condition(_priority(measurement), onset, measurement.t, detail)
        return Verdict.NO_NEWS
    memory.pop("onset", None)
    if measurement.rr is not None or _stirs_or_left(measurement):
        memory.clear()
        return Verdict.ABSENT
    return Verdict.NO_NEWS


def no_signs_of_life(memory: Memory, measurement: Measurement, settings: RuleSettings) -> Condition | Verdict:
    onset = measurement.events.get(EventKind.NO_SIGNS_OF_LIFE)
    if (lost := _breathing_lost_in_gap(memory, measurement)) is not None or onset is not None:
        memory.setdefault("onset", lost if onset is None else onset)
    elif measurement.hr is not None or measurement.rr is not None or _stirs_or_left(measurement):
        memory.pop("onset", None)
        return Verdict.ABSENT
    elif "onset" not in memory or not measurement.state.in_bed:
        return Verdict.NO_NEWS
    detail = "Signs of life faded, and no exit from the bed was seen."
    if measurement.after_long_gap:
        detail = "The sensor is back after a long gap, and finds no sign of life. Check whether the patient is in bed."
    return Condition(_priority(measurement), memory["onset"], measurement.t, detail)


def _breathing_lost_in_gap(memory: Memory, measurement: Measurement) -> float | None:
    """Since when, if a mat read breathing steadily up to a gap or a restart, and finds none in the same still body.

    A new engine cannot tell that from a signal that was always too weak.
    """
    steady = memory.pop("steady", {"readings": 0})
    if measurement.rr is not None and measurement.hr_reason == Reason.NOT_MEASURED and measurement.posture:
        readings = 1 if "since" in steady else min(steady["readings"] + 1, _STEADY_READINGS)
        memory["steady"] = {"readings": readings, "posture": str(measurement.posture)}
        return None
    turned = measurement.posture and measurement.posture != steady.get("posture")
    broken = "since" in steady or measurement.state in {State.UNKNOWN, State.SETTLING}
    measured = measurement.rr is not None or measurement.hr is not None or measurement.state is State.PAUSE
    if steady["readings"] < _STEADY_READINGS or turned or measured or _stirs_or_left(measurement) or not broken:
        return None
    since, missed = steady.get("since", measurement.t), steady.get("missed", 0) + measurement.state.in_bed
    memory["steady"] = steady | {"since": since, "missed": min(missed, _READINGS_TO_FIND)}
    return since if missed >= _READINGS_TO_FIND and measurement.state.in_bed else None


def missing_rate(memory: Memory, measurement: Measurement, settings: RuleSettings) -> Condition | Verdict:
    """One rate is lacking while the other is read. With neither, the patient is unwatched, which has its own rule."""
    if measurement.state is State.EMPTY:
        memory.clear()
        return Verdict.ABSENT
    if measurement.hr is None and measurement.rr is None:
        return Verdict.NO_NEWS
    delay = settings.limits.poor_signal_seconds * _PATIENCE_WITH_ONE_RATE
    rates = {"breathing": (measurement.rr, measurement.rr_reason), "heart": (measurement.hr, measurement.hr_reason)}
    verdict: Condition | Verdict = Verdict.ABSENT
    for name, (rate, reason) in rates.items():
        side = Side.BEYOND if reason in _WEAK else None if rate is None else Side.INSIDE
        if holds(memory, name, measurement, side, delay, recovery=60) and not isinstance(verdict, Condition):
            detail = f"The {name} rate cannot be read. Check the sensor."
            lacking = Condition(Priority.LOW, memory[name]["onset"], measurement.t, detail)
            verdict = lacking if side is Side.BEYOND else Verdict.NO_NEWS
    return verdict


def _stirs_or_left(measurement: Measurement) -> bool:
    return measurement.left_bed or measurement.state in {State.MOVING, State.SITTING}


def _priority(measurement: Measurement) -> Priority:
    """After a long gap it is likelier that the patient left unseen."""
    return Priority.MEDIUM if measurement.after_long_gap else Priority.HIGH
