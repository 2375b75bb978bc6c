"""Where the ward's own evidence speaks against a message that could be applied."""

from datetime import datetime

from django.db.models import Q
from django.utils import timezone

from monitoring.alerts.kinds import RATE_KINDS, Kind, Priority
from monitoring.alerts.models import Alert
from monitoring.hl7.admissions.steps import Step
from monitoring.push import vitals
from patients.models import Bed

# Leaving the bed sets off none of these.
_ALARMS = {*RATE_KINDS, Kind.BREATHING_PAUSE, Kind.NO_SIGNS_OF_LIFE, Kind.FALL} - {Kind.HR_TREND, Kind.RR_TREND}
# Their PV1-3 repeats the bed that the hospital's system has. They report no move from another.
_RESTATING = ("A01", "A04", "A06", "A07")


def silences_alarm(step: Step, at: datetime) -> bool:
    """Whether the patient's leaving their bed at `at` would close an alarm. Clerks enter moves before they happen.

    It is judged as of the message's arrival: a patient who is revived must not be discharged as the alarm ends.
    """
    if not step.stay or step.occupant:
        return False
    alarms = Alert.objects.filter(patient=step.patient, kind__in=_ALARMS).exclude(priority=Priority.LOW)
    alarms = alarms.filter(Q(resolved=None) | Q(resolved__gt=step.received))
    alarms = alarms.filter(Q(cleared=None) | Q(cleared__gt=step.received) | Q(kind=Kind.FALL, acknowledged=None))
    # One that rang before a transfer goes with the patient.
    return (alarms.filter(observed__gt=at) if step.target.bed else alarms).exists()


def has_rates(bed: Bed) -> bool:
    reading = vitals.latest_readings([bed]).get(bed.pk)
    return bool(reading and vitals.is_fresh(reading, timezone.now()) and (reading.hr or reading.rr))


def undoes_a_nurse(step: Step) -> bool:
    """Whether it would move a patient whom a nurse has put in a bed, though it is no transfer."""
    return bool(step.stay and step.target.bed and step.event.code in _RESTATING and not step.feed_agreed)


def names_another_bed(step: Step) -> bool:
    """Whether an update shows that the hospital's system has moved the patient, and has sent no transfer."""
    if not (step.event.code == "A08" and step.stay and step.spot.bed) or step.spot.bed == step.stay.bed:
        return False
    moved = step.visit.moved
    return step.feed_agreed and not (moved and step.recorded.is_before(moved)) and not step.is_other_visit()


def swaps_nobody(first: Step, second: Step) -> bool:
    """Whether a swap gives each patient a bed that they have, and did not get by a swap: the old beds, perhaps."""
    if not (first.stay and second.stay and first.in_place and second.in_place):
        return False
    pairs = [(first.stay, second.stay), (second.stay, first.stay)]
    return not all(other.bed in [each.bed for each in stay.admission()] for stay, other in pairs)
