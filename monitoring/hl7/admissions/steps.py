"""What a message asks for one patient, set beside what Bedsite has."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from django.utils import timezone

from monitoring.hl7.admissions import places, records
from monitoring.hl7.admissions.places import Spot
from monitoring.hl7.models import Feed, Received, Visit, digest_of
from monitoring.hl7.reasons import Reason
from monitoring.hl7.wire import times
from monitoring.hl7.wire.adt import EVENTS, Action, Event, Subject
from monitoring.hl7.wire.times import Moment
from patients.models import Bed, Patient, Stay, Ward

# An older event, as in a first census, says little of whose signal the bed has had. It takes effect on arrival.
LONGEST_BACK_DATING = timedelta(days=3)
# Two changes of one patient cannot be at the same instant.
INSTANT = timedelta(milliseconds=1)
# Outpatient, recurring and pre-admission.
_NO_BED_CLASSES = {"O", "R", "P"}


@dataclass
class Step:
    event: Event
    subject: Subject
    patient: Patient | None
    stay: Stay | None
    spot: Spot
    occurred: Moment
    recorded: Moment
    received: datetime

    @classmethod
    def of(cls, event: Event, subject: Subject, feed: Feed, received: datetime) -> "Step":
        patient, spot = records.find(subject.number), places.spot_of(subject)
        last = patient.stays.select_related("bed__ward").first() if patient else None
        stay = last if last and not last.end else None
        if last and not (subject.location.unit or spot.bed) and (before := _stay_before(event.action, last)):
            spot = Spot(before.bed.ward, before.bed)
        ward = spot.ward or (last.bed.ward if last else None)
        # The header's offset holds for the whole message, unless an admin has named the sender's zone.
        zone = ZoneInfo(feed.time_zone) if feed.time_zone else times.offset(event.sent) or (ward.zone if ward else UTC)

        def first_of(texts: list[str]) -> Moment:
            return next(filter(None, (times.moment(text, zone, received) for text in texts)), Moment(received))

        occurred, recorded = first_of(subject.times), first_of([event.recorded, event.sent])
        return cls(event, subject, patient, stay, spot, occurred, recorded, received)

    @property
    def action(self) -> Action:
        return self.event.action

    @property
    def target(self) -> Spot:
        """Where the patient is to be."""
        return self.spot if self.action.moves and not self.action.ends else Spot()

    @property
    def in_place(self) -> bool:
        return bool(self.stay and self.stay.bed == self.target.bed)

    @property
    def ward(self) -> Ward | None:
        """The one that decides: where the patient is to be, or else where they are or last were."""
        known = self.patient or (records.find(self.subject.former_number) if self.subject.former_number else None)
        last = known.stays.first() if known else None
        return self.target.ward or (last.bed.ward if last else self.spot.ward)

    @property
    def time(self) -> datetime:
        """When it takes effect, unless that would overlap another stay."""
        if Reason.OUT_OF_ORDER in self.event.overruled:
            return timezone.now()
        too_old = self.occurred.time < self.received - LONGEST_BACK_DATING
        return self.received if too_old else min(self.occurred.time, timezone.now())

    @property
    def visit(self) -> Visit:
        return Visit.objects.filter(patient=self.patient).first() or Visit(patient=self.patient)

    @property
    def feed_agreed(self) -> bool:
        """Whether the feed made the patient's last move, or has agreed with it since."""
        return bool(self.patient and self.visit.entered_as == records.last_change(self.patient))

    @property
    def occupant(self) -> Stay | None:
        """Another patient's stay in the bed that this one is to have."""
        if not self.target.bed or self.in_place:
            return None
        return Stay.objects.current().select_related("patient", "bed__ward").filter(bed=self.target.bed).first()

    def is_other_visit(self) -> bool:
        """A patient in a bed may also visit a clinic, and the emergency visit that brought them may close late."""
        assert self.stay
        visit, subject = self.visit, self.subject
        if self.action in (Action.ADMIT, Action.TRANSFER, Action.SWAP) and subject.patient_class == "I":
            return False
        if subject.visit and visit.number and visit.entered_as and visit.entered_as >= self.stay.admission()[0].start:
            return subject.visit != visit.number
        elsewhere = not (self.spot.ward or places.find(subject.prior).ward)
        return elsewhere and subject.patient_class in {*_NO_BED_CLASSES, "E"} and self.event.code != "A07"

    def why_not_ours(self) -> Reason | None:
        """Whether it is passed over without more ado."""
        if not self.action.moves:
            return None
        if self.action is Action.REGISTER and self.subject.patient_class in _NO_BED_CLASSES:
            return Reason.NOT_STAYING
        if not self.spot.ward:
            away = Reason.OTHER_UNIT if self.subject.location.unit else Reason.NO_LOCATION
            if not self.stay or self.action is Action.REGISTER:
                return away
            if self.is_other_visit():
                return Reason.NOT_STAYING
        elif self._is_only_expected():
            return Reason.NOT_STAYING
        return Reason.NOT_IN_BED if self.action.ends and not self.stay else None

    def _is_only_expected(self) -> bool:
        registered = self.action is Action.REGISTER and self.names_no_bed
        return not (self.spot.bed or self.action.ends) and (registered or self.subject.patient_class == "P")

    @property
    def departure(self) -> datetime | None:
        """When they left a ward of Bedsite's, if the message says so of somebody whom Bedsite has in no bed."""
        left = self.spot.ward if self.action.ends else not self.spot.ward and places.find(self.subject.prior).ward
        if self.stay or not (left and self.action.moves):
            return None
        return min((self.recorded if self.action.cancels else self.occurred).time, self.received)

    @property
    def names_no_bed(self) -> bool:
        return not (self.subject.location.bed or self.subject.location.room)

    def is_out_of_order(self) -> bool:
        """Whether the patient has moved since, or somebody else has come to the bed since."""
        departures = Received.objects.filter(departed=digest_of(self.subject.number.upper()))
        for code, time in departures.values_list("code", "departed_at"):
            cancelled = self.action.cancels or EVENTS[code][0].cancels
            if time and self.target.bed and (self.recorded if cancelled else self.occurred).is_before(time):
                return True
        if self.patient:
            visit, changed = self.visit, records.last_change(self.patient)
            # A cancellation may carry the time of the event that it cancels.
            cancels = self.action.cancels
            latest = visit.moved if visit.moved and visit.entered_as == changed else changed
            if latest and (self.recorded if cancels else self.occurred).is_before(latest):
                return True
            if cancels:
                return False
        since = Stay.objects.overlapping(self.occurred.time).filter(bed=self.target.bed, end__isnull=False)
        later = since.filter(start__gt=self.occurred.time + self.occurred.precision).exclude(patient=self.patient)
        return any(not _was_entered_late(stay, self.occurred) for stay in later)

    def earliest(self, time: datetime, bed: Bed | None) -> datetime:
        """`time`, or the first moment after it at which the patient and the bed are free to change."""
        bounds = [time]
        if self.patient and (changed := records.last_change(self.patient)):
            bounds.append(changed + INSTANT if self.stay else changed)
        if bed and (before := Stay.objects.overlapping(time).filter(bed=bed).first()):
            bounds.append(before.end or before.start + INSTANT)
        return max(bounds)


def _stay_before(action: Action, last: Stay) -> Stay | None:
    """The stay to which a cancellation that names no place goes back."""
    if action is Action.CANCEL_TRANSFER and not last.end:
        return next(iter(last.admission()[-2:-1]), None)
    if action is not Action.CANCEL_DISCHARGE or not last.end:
        return None
    # A transfer to another unit also ends in a discharge, and the patient may have gone home from there.
    applied = Received.objects.filter(patient=last.patient_id, outcome=Received.Outcome.APPLIED)
    return last if applied.filter(code="A03", time__gte=last.start).exists() else None


def _was_entered_late(stay: Stay, occurred: Moment) -> bool:
    """Whether the feed ended this stay before `occurred`, though Bedsite could date it only later."""
    visit = Visit.objects.filter(patient=stay.patient_id, entered_as__gte=stay.end, moved__isnull=False).first()
    return bool(visit and visit.moved and not occurred.is_before(visit.moved))
