"""Admits, moves and discharges, through the same methods as the pages."""

from datetime import datetime, timedelta

from django.utils import timezone

from monitoring.hl7.admissions import doubts, records
from monitoring.hl7.admissions.steps import INSTANT, Step
from monitoring.hl7.models import Visit
from monitoring.hl7.reasons import Reason, WaitError
from monitoring.hl7.wire.adt import Action
from patients.models import Stay

CLOCK_ERROR = timedelta(minutes=5)


def check(step: Step) -> None:
    """Raises `WaitError` for all that stands in the way, but for an occupied bed and a missing date of birth."""
    records.check_identity(step.subject, step.event)
    if step.in_place:
        return
    if step.target.ward and not step.target.bed:
        raise WaitError(Reason.NO_BED if step.names_no_bed else Reason.UNKNOWN_BED)
    # A message that does not say where the patient went must not end their monitoring.
    if not (step.action.ends or step.target.ward or step.subject.location.unit):
        raise WaitError(Reason.NO_LOCATION)
    reasons = {
        Reason.PRE_ADMISSION: step.target.bed and step.subject.patient_class == "P" and not step.stay,
        Reason.OTHER_VISIT: step.action.ends and step.is_other_visit(),
        Reason.FUTURE: step.occurred.time > timezone.now() + CLOCK_ERROR,
        Reason.OUT_OF_ORDER: step.is_out_of_order(),
        Reason.TOO_LATE: step.action is Action.CANCEL_ADMISSION and step.stay and step.stay.why_not_cancel(),
        Reason.PLACED_BY_HAND: doubts.undoes_a_nurse(step),
        Reason.ALARM: doubts.silences_alarm(step, start_of(step)),
    }
    for reason, holds in reasons.items():
        if holds and reason not in step.event.overruled:
            raise WaitError(reason)


def make(step: Step) -> Reason | None:
    """Call `check` first. Returns why not, if nothing changed."""
    step.patient = step.patient or records.create(step.subject)
    if step.occupant:
        raise WaitError(Reason.OCCUPIED)
    # First, as a corrected date of birth may be what allows the stay.
    unchanged = records.describe(step.patient, step.subject, step.recorded)
    if step.in_place:
        _note(step)
        return unchanged and Reason.ALREADY_SO
    if step.target.bed:
        _arrive(step)
    else:
        _leave(step)
    _note(step)
    return None


def are_crossed(first: Step, second: Step) -> bool:
    """Whether each is to have the other's bed."""
    if not (first.stay and second.stay) or first.stay == second.stay:
        return False
    return (first.target.bed, second.target.bed) == (second.stay.bed, first.stay.bed)


def swap(first: Step, second: Step) -> None:
    assert first.stay
    assert second.stay
    first.stay.swap(second.stay, max(step.earliest(step.time, None) for step in (first, second)))
    for step in (first, second):
        assert step.patient
        records.describe(step.patient, step.subject, step.recorded)
        _note(step)


def start_of(step: Step) -> datetime:
    """When the patient came to their new place. A cancelled move never happened, so they were there all along."""
    if step.action is Action.CANCEL_TRANSFER and step.stay and step.stay.admission()[-2:-1]:
        return step.stay.start + INSTANT if step.stay.admission()[-2].bed == step.target.bed else step.time
    return step.received if step.action is Action.CANCEL_DISCHARGE else step.time


def _arrive(step: Step) -> None:
    assert step.patient
    assert step.target.bed
    bed, last = step.target.bed, step.patient.stays.first()
    at = step.earliest(start_of(step), bed)
    if step.stay:
        step.stay.transfer(bed, at)
    elif step.action in (Action.CANCEL_DISCHARGE, Action.CANCEL_TRANSFER) and last and not last.why_not_undo():
        last.undo_discharge(bed)
    else:
        Stay.admit(step.patient, bed, at)


def _leave(step: Step) -> None:
    assert step.stay
    stay = step.stay
    unnoticed = not step.event.overruled and doubts.has_rates(stay.bed)
    Visit.objects.filter(patient=step.patient).update(ended_in_bed=timezone.now() if unnoticed else None)
    # A cancelled transfer into the ward is of a patient who never came.
    never_came = step.action is Action.CANCEL_TRANSFER and len(stay.admission()) == 1
    if (step.action is Action.CANCEL_ADMISSION or never_came) and not stay.why_not_cancel():
        stay.cancel_admission()
    else:
        stay.discharge(step.earliest(step.time, None))


def _note(step: Step) -> None:
    assert step.patient
    visit, changed = step.visit, records.last_change(step.patient)
    if step.in_place and visit.moved and visit.entered_as == changed and step.occurred.is_before(visit.moved):
        return
    visit.number = (step.subject.visit or visit.number) if step.target.bed else ""
    # What follows a cancellation may put the cancelled event right, and be dated as that was.
    visit.moved, visit.entered_as = None if step.action.cancels else min(step.occurred.time, timezone.now()), changed
    visit.save()
