"""Readings of our choosing, through the real live path, on a clock that the test moves."""

from dataclasses import replace
from datetime import datetime, timedelta

from django.db import transaction
from django.utils import timezone

from analytics.results import Event, Output, Reading
from analytics.terms import EventKind, Reason, State
from monitoring.alerts.kinds import Condition, Kind, Priority
from monitoring.alerts.models import Alert
from monitoring.alerts.raising import AlertTarget, active_alerts
from monitoring.analysis import findings, shards
from monitoring.models import Run
from tests.support.ward import make_device

GAP = {"state": State.UNKNOWN, "hr": None, "rr": None, "hr_reason": Reason.GAP, "rr_reason": Reason.GAP}
EMPTY = {"state": State.EMPTY, "hr": None, "rr": None, "hr_reason": Reason.EMPTY, "rr_reason": Reason.EMPTY}
MOVING = {"state": State.MOVING, "hr": None, "rr": None, "hr_reason": Reason.MOVING, "rr_reason": Reason.MOVING}
WEAK = {"hr": None, "rr": None, "hr_reason": Reason.WEAK, "rr_reason": Reason.WEAK}
PAUSE = {"state": State.PAUSE, "rr": None, "rr_reason": Reason.PAUSE}
# What `unresolved` gives for one fast pulse.
MEDIUM, HIGH = [("hr_high", "medium", "open")], [("hr_high", "high", "open")]


def readings(start, seconds, **fields):
    usual = {"state": State.RESTING, "hr": 70, "rr": 14}
    return [Reading(t=start + t, **usual | fields) for t in range(3, seconds + 1, 3)]


class Clock:
    """Stands still until it is moved."""

    def __init__(self, monkeypatch):
        self.now = timezone.now().replace(microsecond=0)
        clock = self

        class Moved(datetime):
            @classmethod
            def now(cls, tz=None):
                return clock.now

        monkeypatch.setattr(timezone, "datetime", Moved)

    def wait(self, **length):
        self.now += timedelta(**length)


class Bedside:
    def __init__(self, stay, clock):
        self.stay, self.clock = stay, clock
        assignment = stay.bed.assignments.first() or make_device(stay.bed).assignments.get()
        self.device, self.in_bed = assignment.device, None
        self.run = Run.objects.create(patient=stay.patient, stay=stay, assignment=assignment, sensor="force")

    def found(self, start, seconds, events=(), **fields):
        output = Output(readings(0, seconds, **fields), events=list(events))
        return replace(findings.Findings.of(self.run, start, output, self.device.pk), origin=None)

    def show(self, seconds, *, event=None, ago=None, **fields):
        """The next `seconds`; or with `ago`, a backlog that ended so long ago."""
        if ago is None:
            self.clock.wait(seconds=seconds)
        start = self.clock.now - timedelta(seconds=seconds + (ago or 0))
        events, state = [event] if event else [], fields.get("state", State.RESTING)
        if self.in_bed == (state == State.EMPTY) and state != State.UNKNOWN:
            events.append(Event(EventKind.ENTRY if state.in_bed else EventKind.EXIT, 1, 1))
        self.in_bed = self.in_bed if state == State.UNKNOWN or not (self.in_bed or state.in_bed) else state.in_bed
        store([self.found(start, seconds, events, **fields)])


@transaction.atomic
def store(found):
    findings.save(found)
    shards.announce(found)


def ring(stay, kind=Kind.HR_HIGH, priority=Priority.MEDIUM):
    now = timezone.now().timestamp()
    target = AlertTarget(stay, active_alerts([stay.patient_id])[stay.patient_id])
    target.report(kind, Condition(Priority(priority), now - 90, now, "142 a minute, over the limit of 130.", 142))
    return Alert.objects.filter(patient=stay.patient, kind=kind).first()


def unresolved():
    return sorted(Alert.objects.unresolved().values_list("kind", "priority", "status"))
