"""What a clinician may decide about a waiting message."""

from dataclasses import dataclass
from enum import StrEnum

from django.core.exceptions import ValidationError

from accounts.models import User
from monitoring.hl7.admissions import disputes, queue, records
from monitoring.hl7.admissions.steps import Step
from monitoring.hl7.models import Feed, Received, Visit
from monitoring.hl7.reasons import Reason
from patients.access import patients_for
from patients.models import Bed, Patient, Stay


class Decision(StrEnum):
    CHOOSE_BED = "choose_bed"
    GIVE_AGE = "give_age"
    OVERRULE = "overrule"
    OCCUPANT_LEFT = "occupant_left"
    OCCUPANT_MOVED = "occupant_moved"
    SAME_PERSON = "same_person"
    DISMISS = "dismiss"


_OVERRULINGS = {
    Reason.OUT_OF_ORDER: "It is true now. Apply it from now",
    Reason.FUTURE: "It has already happened. Apply it from now",
    Reason.PRE_ADMISSION: "The patient is in the bed. Admit them",
    Reason.OTHER_VISIT: "The patient has left. End their stay",
    Reason.TOO_LATE: "The patient is not here. Discharge them",
    Reason.ALARM: "The patient has left this bed. Apply it, and close the alarm",
    Reason.PLACED_BY_HAND: "The patient is in the message's bed. Move them",
    Reason.OTHER_BED: "The patient is in the message's bed. Move them",
    Reason.SWAPS_NOBODY: "The two patients have changed beds. Swap them",
    Reason.OTHER_PERSON: "It is the same person. Apply it, and take the message's details",
    Reason.NUMBER_TAKEN: "It is the same person. Merge the two records",
}


@dataclass
class Case:
    """A waiting message, with what Bedsite has now."""

    message: Received
    steps: list[Step]
    user: User

    @classmethod
    def of(cls, message: Received, user: User) -> "Case":
        return cls(message, queue.steps_of(message, message.event, Feed.get()), user)

    @property
    def step(self) -> Step:
        return self.steps[self.message.subject]

    @property
    def fingerprint(self) -> str:
        """Changes with whatever a decision rests on, so that a page left open cannot move somebody else."""
        stays = [stay.uuid.hex for stay in (self.step.stay, self.step.occupant) if stay]
        return ":".join([self.message.reason, str(self.message.subject), *stays])

    def may_see(self, patient: Patient | None) -> bool:
        return bool(patient and (not patient.stays.exists() or patients_for(self.user).filter(pk=patient.pk).exists()))

    def choices(self) -> dict[Decision, str]:
        reason, step, found = Reason(self.message.reason), self.step, {}
        about_identity = reason in (Reason.OTHER_PERSON, Reason.NUMBER_TAKEN)
        if reason in (Reason.UNKNOWN_BED, Reason.NO_BED, Reason.NO_LOCATION):
            found[Decision.CHOOSE_BED] = "The patient is in the bed chosen below"
        elif reason == Reason.NO_BIRTH_DATE:
            found[Decision.GIVE_AGE] = "Admit them with the age given below"
        elif reason in _OVERRULINGS and (self.may_see(step.patient) or not about_identity):
            found[Decision.OVERRULE] = _OVERRULINGS[reason]
        elif reason == Reason.OCCUPIED and step.occupant:
            found[Decision.OCCUPANT_LEFT] = "The message is right, and {occupant} has left. Discharge them"
            found[Decision.OCCUPANT_MOVED] = "The message is right, and {occupant} is in the bed chosen below"
            if not step.stay:
                found[Decision.SAME_PERSON] = "They are one person. Merge the record of {occupant} into the message's"
        return found | {Decision.DISMISS: "Bedsite is right as it is. Dismiss the message"}

    def beds(self) -> list[int]:
        """Those that may be chosen: any on the ward, or for an occupant a free one or the one that is being left."""
        beds = Bed.objects.filter(ward=self.message.ward_id)
        if self.message.reason == Reason.OCCUPIED:
            beds = beds.exclude(pk__in=Stay.objects.current().exclude(patient=self.step.patient).values("bed"))
        return list(beds.values_list("pk", flat=True))


def settle(shown: Case, decision: Decision, bed: Bed | None = None, age_years: float | None = None) -> Received:
    """Call it in a transaction. The message may go on to wait for another reason."""
    feed = Feed.lock()
    message = Received.waiting().filter(pk=shown.message.pk).first()
    if not message:
        raise ValidationError("Somebody has just settled this message.")
    case = Case.of(message, shown.user)
    step, message.settled_by = case.step, shown.user
    if case.fingerprint != shown.fingerprint or decision not in case.choices():
        raise ValidationError("The beds have changed meanwhile. Look again before you decide.")
    if decision is Decision.DISMISS:
        queue.close(message, Received.Outcome.DISMISSED, message.reason)
        if message.reason == Reason.OTHER_BED:
            # The feed's later updates will name its own bed, and need not be asked about again.
            Visit.objects.filter(patient=step.patient).update(entered_as=None)
    else:
        if decision is Decision.OVERRULE:
            _overrule(case.steps, message.reason)
        else:
            _carry_out(decision, step, bed, age_years)
        queue.attempt(message, step.event, feed)
        if message.reason == Reason.ALREADY_SO:
            queue.close(message, Received.Outcome.APPLIED)
    disputes.mark_stays()
    return message


def _overrule(steps: list[Step], reason: str) -> None:
    event = steps[0].event
    event.overruled.append(reason)
    if reason == Reason.NUMBER_TAKEN:
        event.overruled.append(Reason.OTHER_PERSON)
    elif reason == Reason.OTHER_BED:
        # An update's EVN-6 may be the time of the admission.
        event.code, steps[0].subject.times = "A02", [event.recorded, event.sent]
    elif reason == Reason.SWAPS_NOBODY:
        first, second = event.subjects
        first.location, second.location = second.location, first.location


def _carry_out(decision: Decision, step: Step, bed: Bed | None, age_years: float | None) -> None:
    if decision is Decision.CHOOSE_BED:
        step.subject.chosen_bed = bed.pk if bed else None
    elif decision is Decision.GIVE_AGE:
        step.subject.age_years = age_years
    elif occupant := step.occupant:
        # From the message's time, so that the signal since then goes to the patient whom it names.
        at = step.earliest(step.time, occupant.bed)
        if decision is Decision.OCCUPANT_LEFT:
            occupant.discharge(at)
        elif decision is Decision.SAME_PERSON:
            Visit.objects.filter(patient=records.merge_into(occupant.patient, step.subject)).update(described=None)
            step.event.overruled.append(Reason.OTHER_PERSON)
        elif step.stay and bed == step.stay.bed:
            step.stay.swap(occupant, at)
        elif bed:
            occupant.transfer(bed, step.earliest(at, bed))
