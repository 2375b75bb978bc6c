"""Finds, makes, corrects, merges and renumbers the records that messages name."""

from datetime import date, datetime, timedelta

from django.db.models import Value
from django.db.models.functions import Upper
from django.utils import timezone

from monitoring.hl7.models import Visit
from monitoring.hl7.reasons import Reason, WaitError
from monitoring.hl7.wire import times
from monitoring.hl7.wire.adt import Action, Event, Subject
from monitoring.hl7.wire.times import Moment
from monitoring.push.updates import ward_changed
from patients.models import Merge, Patient

_DETAILS = ["given_name", "family_name", "birth_date", "age_estimated", "sex"]


def numbered(number: str) -> Patient | None:
    """The record that has this number, which may have been merged into another."""
    return Patient.objects.alias(key=Upper("record_number")).filter(key=Upper(Value(number))).first()


def find(number: str) -> Patient | None:
    record = numbered(number)
    return record.surviving if record else None


def numbers_of(patient: Patient) -> set[str]:
    """In capitals, with those of the records merged into it."""
    return {patient.record_number.upper()}.union(*map(numbers_of, patient.merged.all()))


def born_between(subject: Subject) -> tuple[date, date] | None:
    days, latest = times.days(subject.birth_date), (timezone.now() + timedelta(hours=14)).date()
    return (days[0], min(days[1], latest)) if days and days[0].year >= 1900 and days[0] <= latest else None


def check_identity(subject: Subject, event: Event) -> None:
    """One detail that differs is a correction. Two may mean that the number was mistyped, and is somebody else's."""
    record = numbered(subject.number)
    if not record or record.age_estimated or Reason.OTHER_PERSON in event.overruled:
        return
    if event.action is Action.UPDATE and Visit.objects.filter(patient=record).exists():
        return
    born = born_between(subject)
    names = [(subject.family_name, record.family_name), (subject.given_name, record.given_name)]
    differing = sum(bool(said and held and said.casefold() != held.casefold()) for said, held in names)
    if differing + bool(born and not born[0] <= record.birth_date <= born[1]) >= 2:
        raise WaitError(Reason.OTHER_PERSON)


def create(subject: Subject) -> Patient:
    born = born_between(subject)
    if not born and subject.age_years is None:
        raise WaitError(Reason.NO_BIRTH_DATE)
    patient = Patient.unidentified(subject.age_years, record_number=subject.number, birth_date=born and born[0])
    patient.age_estimated = True
    _fill(patient, subject)
    patient.save()
    return patient


def describe(patient: Patient, subject: Subject, recorded: Moment) -> Reason | None:
    """Take the message's details. Returns why not, if nothing changed."""
    visit, _ = Visit.objects.get_or_create(patient=patient)
    # Details sent under a number that was merged away are those of the duplicate.
    if numbered(subject.number) != patient or (visit.described and recorded.is_before(visit.described)):
        return Reason.OUTDATED
    visit.described = min(recorded.time, timezone.now())
    visit.save(update_fields=["described"])
    before = [getattr(patient, name) for name in _DETAILS]
    _fill(patient, subject)
    if before == [getattr(patient, name) for name in _DETAILS]:
        return Reason.ALREADY_SO
    _save(patient, _DETAILS)
    return None


def join(subject: Subject, event: Event, recorded: Moment) -> Reason | None:
    """A merge, or a change of number. Returns why not, if nothing changed."""
    former, kept = find(subject.former_number), find(subject.number)
    if not former:
        return Reason.ALREADY_SO if kept else Reason.UNKNOWN_PATIENT
    if former == kept:
        if numbered(subject.number) != kept == numbered(subject.former_number):
            raise WaitError(Reason.NOT_ALLOWED, "These records were merged the other way round. Undo that merge.")
        return Reason.ALREADY_SO
    if event.action is Action.RENUMBER and kept and Reason.NUMBER_TAKEN not in event.overruled:
        raise WaitError(Reason.NUMBER_TAKEN)
    if event.action is Action.RENUMBER and not kept:
        kept = former
        kept.record_number = subject.number
        _save(kept, ["record_number"])
    else:
        check_identity(subject, event)
        kept = merge_into(former, subject)
    describe(kept, subject, recorded)
    return None


def merge_into(duplicate: Patient, subject: Subject) -> Patient:
    """Into the record with the subject's number, which is made if need be. A merge can be undone."""
    copied = {name: getattr(duplicate, name) for name in [*_DETAILS, "simulated"]}
    kept = find(subject.number) or Patient.objects.create(record_number=subject.number, **copied)
    Merge.make(duplicate, kept)
    return kept


def last_change(patient: Patient) -> datetime | None:
    """The latest time at which one of their stays began or ended."""
    stay = patient.stays.exclude(ending="cancelled").first()
    return (stay.end or stay.start) if stay else None


def _fill(patient: Patient, subject: Subject) -> None:
    """A family name and a date of birth are never deleted, as a record needs both."""
    for name in ("family_name", "given_name", "sex"):
        if (value := getattr(subject, name)) is not None:
            setattr(patient, name, value)
    if born := born_between(subject):
        first, last = born
        if patient.age_estimated or not first <= patient.birth_date <= last:
            patient.birth_date, patient.age_estimated = first + (last - first) // 2, first != last


def _save(patient: Patient, fields: list[str]) -> None:
    patient.save(update_fields=fields)
    for ward_id in patient.stays.current().values_list("bed__ward", flat=True):
        ward_changed(ward_id)
