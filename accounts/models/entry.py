from typing import Any, NoReturn

from django.db import NotSupportedError, models
from django.utils import timezone


def _refuse() -> NoReturn:
    raise NotSupportedError("The audit trail is append-only.")


class _AppendOnly(models.QuerySet):
    def update(self, **kwargs: Any) -> NoReturn:
        _refuse()

    def delete(self) -> NoReturn:
        _refuse()


class Entry(models.Model):
    """A line of the audit trail. It names a patient by id alone and has no foreign key, so it outlives an erasure."""

    class Action(models.TextChoices):
        VIEWED = "viewed"
        CHANGED = "changed"
        EXPORTED = "exported"
        ERASED = "erased"
        REFUSED = "refused"
        EMERGENCY_ACCESS = "emergency_access", "Took emergency access"
        READMITTED = "readmitted", "Readmitted from another ward"
        SIGNED_IN = "signed_in", "Signed in"
        SIGNED_OUT = "signed_out", "Signed out"
        FAILED_SIGN_IN = "failed_sign_in", "Failed to sign in"

    class Channel(models.TextChoices):
        PAGE = "page"
        API = "api", "API"
        SOCKET = "socket"
        FHIR = "fhir", "FHIR"
        SYSTEM = "system"
        SSO = "sso", "Single sign-on"

    class Kind(models.TextChoices):
        ACCESS = "access", "Roles, wards and sign-in"
        USER = "user", "Users' details"
        WARD = "ward", "Wards and beds"
        DEVICE = "device", "Devices"
        ASSIGNMENT = "assignment", "Devices on beds"
        CHANNEL = "channel", "Channels and destinations"
        SETTING = "setting", "Settings"

    time = models.DateTimeField(default=timezone.now, db_index=True)
    username = models.CharField(max_length=150, blank=True)
    user = models.UUIDField(null=True)
    action = models.CharField(max_length=20, choices=Action)
    patient = models.UUIDField(null=True)
    channel = models.CharField(max_length=10, choices=Channel)
    # The route's name, and the path without its query, which may hold a name that was searched for.
    route = models.CharField(max_length=100, blank=True)
    path = models.CharField(max_length=200, blank=True)
    address = models.CharField(max_length=45, blank=True)
    token = models.UUIDField(null=True)
    emergency = models.BooleanField(default=False)
    self_granted = models.BooleanField(db_default=False, default=False)
    detail = models.TextField(blank=True)

    # What was changed, if it was no patient's. `field` is empty when a whole row was added or removed.
    kind = models.CharField(max_length=20, choices=Kind, blank=True, db_default="", default="")
    subject = models.TextField(blank=True, db_default="", default="")
    subject_id = models.UUIDField(null=True)
    field = models.CharField(max_length=40, blank=True, db_default="", default="")
    old = models.TextField(blank=True, db_default="", default="")
    new = models.TextField(blank=True, db_default="", default="")

    objects = _AppendOnly.as_manager()

    class Meta:
        ordering = ["-time", "-pk"]
        indexes = [
            models.Index(fields=["patient", "time"], name="entries_by_patient"),
            models.Index(fields=["user", "time"], name="entries_by_user"),
        ]

    def __str__(self) -> str:
        return f"{self.username} {self.action} at {self.time}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if self.pk:
            _refuse()
        super().save(*args, **kwargs)

    def delete(self, *args: Any, **kwargs: Any) -> NoReturn:
        _refuse()
