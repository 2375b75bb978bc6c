"""Alerts and their history. They are changed only by `workflow` (people) and `raising` (conditions)."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from django.db import models, transaction
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone

from accounts.models import User, UUIDModel
from devices.models import Device
from monitoring.alerts.kinds import TRAITS, Kind, Priority
from monitoring.outbox import posting
from monitoring.push.updates import ward_changed
from patients.models import Bed, Patient, Ward

_SNOOZE_MINUTES = {Priority.HIGH: (2, 5), Priority.MEDIUM: (5, 15, 30), Priority.LOW: (15, 60, 240)}


class AlertQuerySet(models.QuerySet):
    def unresolved(self) -> Self:
        return self.filter(resolved=None)

    def active(self) -> Self:
        """Unresolved, or resolved by a person while the condition still holds."""
        return self.filter(Q(resolved=None) | Q(cleared=None))


class Alert(UUIDModel):
    class Status(models.TextChoices):
        OPEN = "open"
        ACKNOWLEDGED = "acknowledged"
        RESOLVED = "resolved"

    class Outcome(models.TextChoices):
        TREATED = "treated"
        NO_ACTION = "no_action", "No action needed"
        FALSE = "false", "False alert"
        ENDED = "ended", "Ended by itself"
        SWITCHED_OFF = "switched_off", "Switched off"
        PATIENT_LEFT = "patient_left", "Patient moved or discharged"
        CORRECTED = "corrected", "Not this patient's readings"

    PEOPLES_OUTCOMES = (Outcome.TREATED, Outcome.NO_ACTION, Outcome.FALSE)

    # An alert about a whole ward has no bed and no patient. Until it is resolved, any other moves with its patient.
    ward = models.ForeignKey(Ward, models.CASCADE, related_name="alerts", db_index=False)
    bed = models.ForeignKey(Bed, models.SET_NULL, null=True, related_name="alerts")
    patient = models.ForeignKey(Patient, models.CASCADE, null=True, related_name="alerts")
    kind = models.CharField(max_length=20, choices=[(kind.value, traits.label) for kind, traits in TRAITS.items()])
    priority = models.CharField(max_length=6, choices=[(level.value, level.capitalize()) for level in Priority])
    status = models.CharField(max_length=12, choices=Status, default=Status.OPEN)
    detail = models.TextField()
    value = models.FloatField(null=True)
    # The device whose readings last made it ring, and their time. A correction takes the alert along with those.
    device = models.ForeignKey(Device, models.SET_NULL, null=True, related_name="+")
    observed = models.DateTimeField(null=True)
    # Counts each time that it has become worse, so that an action meant for an earlier state can be refused.
    revision = models.IntegerField(default=0)

    # When the condition began and ended. The other times are the server's.
    onset = models.DateTimeField()
    cleared = models.DateTimeField(null=True)
    raised = models.DateTimeField(default=timezone.now)
    # When it was first acknowledged, and who answers for it now.
    acknowledged = models.DateTimeField(null=True)
    acknowledged_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    resolved = models.DateTimeField(null=True)
    resolved_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    outcome = models.CharField(max_length=12, choices=Outcome, blank=True)

    snoozed_until = models.DateTimeField(null=True)
    # How many steps of the ward's chain have been taken, and when the next is due.
    escalations = models.IntegerField(default=0)
    escalate_at = models.DateTimeField(null=True)
    evidence_due = models.DateTimeField(null=True)

    objects = AlertQuerySet.as_manager()

    # Set by the board, which knows whether the patient's monitoring is paused.
    sounding = False

    class Meta:
        ordering = ["-raised", "-pk"]
        constraints = [
            models.UniqueConstraint(fields=["patient", "kind"], condition=Q(resolved=None), name="one_open_alert"),
            models.UniqueConstraint(
                fields=["ward", "kind"], condition=Q(resolved=None, patient=None), name="one_open_ward_alert"
            ),
            models.CheckConstraint(
                condition=Q(status="resolved", resolved__isnull=False) & ~Q(outcome="")
                | ~Q(status="resolved") & Q(resolved=None, outcome=""),
                name="resolved_with_time_and_outcome",
            ),
        ]
        indexes = [
            models.Index(fields=["ward", "raised"]),
            models.Index(fields=["ward"], condition=Q(resolved=None), name="unresolved_by_ward"),
            models.Index(fields=["kind"], condition=Q(resolved=None) | Q(cleared=None), name="standing_alerts"),
            models.Index(fields=["evidence_due"], condition=Q(evidence_due__isnull=False), name="evidence_due"),
        ]

    def __str__(self) -> str:
        return self.label

    def get_absolute_url(self) -> str:
        return reverse("alert", args=[self.uuid])

    @property
    def label(self) -> str:
        return TRAITS[Kind(self.kind)].label

    @property
    def technical(self) -> bool:
        return TRAITS[Kind(self.kind)].technical

    @property
    def experimental(self) -> bool:
        return TRAITS[Kind(self.kind)].experimental

    @property
    def again_minutes(self) -> int | None:
        minutes = TRAITS[Kind(self.kind)].again_minutes
        # A ward may choose to go without a sensor, but a patient who has lost one is not forgotten for a shift.
        return min(minutes, 60) if minutes and self.technical and self.priority != Priority.LOW else minutes

    @property
    def is_for_one_rate(self) -> bool:
        """A poor signal that still gives one rate. The live rules raise and end it, and the scheduler any other."""
        return (self.kind, self.priority) == (Kind.POOR_SIGNAL, Priority.LOW)

    @property
    def rank(self) -> int:
        return Priority(self.priority).rank

    @property
    def snooze_choices(self) -> tuple[int, ...]:
        return _SNOOZE_MINUTES[Priority(self.priority)]

    @contextmanager
    def changing(self) -> Iterator[None]:
        """Lock and reread the row. It is saved, and the screens are told, if a step was recorded meanwhile."""
        with transaction.atomic():
            self.refresh_from_db(from_queryset=Alert.objects.select_for_update(no_key=True))
            self._steps: list[Step] = []
            yield
            if self._steps:
                self.save()
                Step.objects.bulk_create(self._steps)
                ward_changed(self.ward_id)

    def record(self, action: "Step.Action", by: User | None = None, text: str = "") -> None:
        self._steps.append(Step(alert=self, action=action, by=by, text=text))

    def ring(self) -> None:
        """Ask for attention afresh. A chain that is under way keeps its deadline."""
        self.status, self.acknowledged_by, self.snoozed_until = Alert.Status.OPEN, None, None
        self.escalate_at = self.escalate_at or timezone.now()

    def close(self, outcome: str, by: User | None = None, text: str = "") -> None:
        self.status, self.outcome, self.resolved_by = Alert.Status.RESOLVED, outcome, by
        self.resolved = self.resolved or timezone.now()
        self.snoozed_until = self.escalate_at = None
        posting.cancel(str(self.uuid), "The alert was resolved.")
        self.record(Step.Action.RESOLVED, by, f"{Alert.Outcome(outcome).label}. {text}".strip())


class Step(models.Model):
    """One line of an alert's history. `by` is empty where Bedsite itself acted."""

    class Action(models.TextChoices):
        RAISED = "raised"
        ROSE = "rose", "Rose in priority"
        UPDATED = "updated"
        CLEARED = "cleared", "Condition ended"
        REPEATED = "repeated", "Condition came back"
        ACKNOWLEDGED = "acknowledged"
        SNOOZED = "snoozed"
        WOKEN = "woken", "Snooze ended"
        ESCALATED = "escalated"
        MOVED = "moved", "Moved with the patient"
        CORRECTED = "corrected", "Given to the right patient"
        COMMENTED = "commented", "Comment"
        RESOLVED = "resolved"

    alert = models.ForeignKey(Alert, models.CASCADE, related_name="steps")
    time = models.DateTimeField(default=timezone.now)
    action = models.CharField(max_length=12, choices=Action)
    by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    text = models.TextField(blank=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.get_action_display()


class Evidence(models.Model):
    """A copy of the trend and waveforms around an alert, which outlives the readings and samples. See `evidence`."""

    alert = models.OneToOneField(Alert, models.CASCADE, primary_key=True, related_name="evidence")
    data = models.JSONField()

    def __str__(self) -> str:
        return "Evidence"
