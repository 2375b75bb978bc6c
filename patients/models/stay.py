from datetime import datetime, timedelta

from django.core.exceptions import ValidationError
from django.db import models, transaction
from django.db.models import F, Q
from django.db.models.lookups import Exact
from django.dispatch import Signal
from django.utils import timezone

from patients.models.patient import Patient
from patients.models.ward import Bed
from patients.periods import Period, PeriodQuerySet, past_or_now

# Sent inside the transaction, once every row is in place, with the lists `ended` and `begun` and their time `since`.
# When a discharge is undone, `undone` is the stay that it had ended.
stays_changed = Signal()

UNDO_WITHIN = timedelta(hours=16)
CANCEL_WITHIN = timedelta(days=3)


class Stay(Period):
    """One patient's time in one bed. A transfer ends a stay and begins the next."""

    class Ending(models.TextChoices):
        TRANSFER = "transfer"
        DISCHARGE = "discharge"
        UNDONE = "undone", "Discharge, undone"
        CANCELLED = "cancelled", "Admission cancelled"

    patient = models.ForeignKey(Patient, models.PROTECT, related_name="stays")
    bed = models.ForeignKey(Bed, models.PROTECT, related_name="stays")
    ending = models.CharField(max_length=10, choices=Ending, blank=True)
    # When the end was entered, which may be long after the end itself.
    closed = models.DateTimeField(null=True, editable=False)
    # Set while the hospital's system says that another patient has this bed, or that this one has left it.
    disputed_since = models.DateTimeField(null=True, editable=False)

    objects = PeriodQuerySet.as_manager()

    class Meta(Period.Meta):
        # The first says where the patient is, or last was.
        ordering = [Exact(F("ending"), "cancelled").asc(), "-start"]
        constraints = [
            models.CheckConstraint(
                condition=Q(end__gt=F("start")) | Q(end=F("start"), ending="cancelled"), name="stay_ends_after_start"
            ),
            models.UniqueConstraint(fields=["bed"], condition=Q(end=None), name="one_patient_per_bed"),
            models.UniqueConstraint(fields=["patient"], condition=Q(end=None), name="one_bed_per_patient"),
        ]

    def __str__(self) -> str:
        return f"Stay in bed {self.bed}"

    @classmethod
    @transaction.atomic
    def admit(cls, patient: Patient, bed: Bed, at: datetime | None = None) -> "Stay":
        Bed.lock(bed)
        return cls._change([], [(patient, bed)], at)[0]

    @transaction.atomic
    def transfer(self, bed: Bed, at: datetime | None = None) -> "Stay":
        if bed == self.bed:
            raise ValidationError(f"The patient is already in bed {bed}.")
        Bed.lock(self.bed, bed)
        return self._change([self], [(self.patient, bed)], at)[0]

    @transaction.atomic
    def swap(self, other: "Stay", at: datetime | None = None) -> tuple["Stay", "Stay"]:
        if other == self:
            raise ValidationError("Choose another patient to swap with.")
        Bed.lock(self.bed, other.bed)
        first, second = self._change([self, other], [(self.patient, other.bed), (other.patient, self.bed)], at)
        return first, second

    @transaction.atomic
    def discharge(self, at: datetime | None = None) -> None:
        Bed.lock(self.bed)
        self._change([self], [], at)

    @transaction.atomic
    def undo_discharge(self, bed: Bed | None = None) -> "Stay":
        """Go on with the admission, in a new stay.

        It leaves no gap if the patient has the same bed and nobody else has had it. Otherwise it begins now.
        """
        bed = bed or self.bed
        Bed.lock(self.bed, bed)
        self.refresh_from_db()
        if refusal := self.why_not_undo():
            raise ValidationError(refusal)
        assert self.end
        unbroken = bed == self.bed and not Stay.objects.overlapping(self.end).filter(bed=bed).exists()
        self.ending = self.Ending.UNDONE
        self.save(update_fields=["ending"])
        stay = self._begin(self.patient, bed, self.end if unbroken else timezone.now())
        stays_changed.send(Stay, ended=[self] if unbroken else [], begun=[stay], since=stay.start, undone=self)
        return stay

    def why_not_undo(self) -> str:
        if self.ending != self.Ending.DISCHARGE:
            return "This stay did not end in a discharge, or the discharge has been undone."
        if self.patient.stays.first() != self:
            return "The patient has been admitted again since."
        if not self.closed or timezone.now() - self.closed > UNDO_WITHIN:
            return f"A discharge can be undone for {UNDO_WITHIN.seconds // 3600} hours. Admit the patient again."
        return ""

    @transaction.atomic
    def cancel_admission(self, instead: Patient | None = None) -> "Stay | None":
        """The patient was never here. Each stay of the admission is kept, with no length, and so with no readings.

        `instead` is who has really been in this bed. They get its readings and alerts, and their stay is returned.
        """
        Bed.lock(*(stay.bed for stay in self.admission()))
        self.refresh_from_db()
        if refusal := self.why_not_cancel():
            raise ValidationError(refusal)
        if instead == self.patient:
            raise ValidationError("That is the same patient. Correct their details instead.")
        stays = self.admission()
        for stay in stays:
            stay.end, stay.ending, stay.closed = stay.start, self.Ending.CANCELLED, timezone.now()
            stay.disputed_since = None
            stay.save(update_fields=["end", "ending", "closed", "disputed_since"])
        self.refresh_from_db()
        begun = [self._begin(instead, self.bed, self.start)] if instead else []
        stays_changed.send(Stay, ended=stays, begun=begun, since=stays[0].start)
        return begun[0] if begun else None

    def why_not_cancel(self) -> str:
        if self.end:
            return "This stay has already ended."
        if timezone.now() - self.admission()[0].start > CANCEL_WITHIN:
            return f"An admission can be cancelled for {CANCEL_WITHIN.days} days. Discharge the patient instead."
        return ""

    def admission(self) -> list["Stay"]:
        """The stays from the admission up to this one, in order."""
        stays = [self]
        earlier = self.patient.stays.filter(start__lt=self.start).exclude(ending=self.Ending.CANCELLED)
        for stay in earlier.select_related("bed"):
            if stay.ending == self.Ending.DISCHARGE:
                break
            stays.insert(0, stay)
        return stays

    @classmethod
    def _change(cls, ended: list["Stay"], places: list[tuple[Patient, Bed]], at: datetime | None) -> list["Stay"]:
        """End some stays and begin others, at one time. Call with their beds locked."""
        at = past_or_now(at)
        for stay in ended:
            ending = cls.Ending.TRANSFER if places else cls.Ending.DISCHARGE
            stay._close(at, ending=ending, closed=timezone.now(), disputed_since=None)
        begun = [cls._begin(patient, bed, at) for patient, bed in places]
        stays_changed.send(cls, ended=ended, begun=begun, since=at)
        return begun

    @classmethod
    def _begin(cls, patient: Patient, bed: Bed, at: datetime) -> "Stay":
        if Patient.objects.select_for_update(no_key=True).get(pk=patient.pk).merged_into_id:
            raise ValidationError("This record has been merged into another. Use that one.")
        if at.astimezone(bed.ward.zone).date() < patient.birth_date and not patient.age_estimated:
            raise ValidationError("The time is before the patient was born.")
        if cls.objects.overlapping(at).filter(patient=patient).exists():
            raise ValidationError("This patient is already in a bed at or after that time.")
        if cls.objects.overlapping(at).filter(bed=bed).exists():
            raise ValidationError(f"Bed {bed} has another patient at or after that time.")
        return cls.objects.create(patient=patient, bed=bed, start=at)
