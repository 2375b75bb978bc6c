from datetime import datetime

from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.utils import timezone

from accounts.encryption import EncryptedTextField, is_unreadable
from accounts.outgoing import check_url
from monitoring.models import Run
from patients.models import Ward


class Push(models.Model):
    """A ward's Observations go to a FHIR server, from the time that this was set up."""

    ward = models.OneToOneField(Ward, models.CASCADE, related_name="fhir_push")
    url = EncryptedTextField(
        "base URL of the FHIR server",
        max_length=500,
        validators=[RegexValidator(r"\Ahttps?://", "The address must begin with https:// or http://."), check_url],
    )
    authorization = EncryptedTextField(
        "Authorization header",
        max_length=4000,
        blank=True,
        validators=[RegexValidator(r"\A[ -~]*\Z", "Use plain letters, digits and punctuation, on one line.")],
    )
    minutes = models.PositiveSmallIntegerField(
        "minutes between pushes", default=5, validators=[MinValueValidator(1), MaxValueValidator(1440)]
    )
    paused = models.BooleanField(default=False)
    since = models.DateTimeField(default=timezone.now)
    due = models.DateTimeField(default=timezone.now)
    # Nights built up to this time have been sent.
    nights_to = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"FHIR push of {self.ward}"

    @property
    def topic(self) -> str:
        return f"fhir:{self.ward.uuid}"

    @property
    def headers(self) -> dict[str, str]:
        """An empty Authorization stands for one that cannot be decrypted, and stops the message."""
        is_set = self.authorization or is_unreadable(self.authorization)
        secret = {"Authorization": self.authorization} if is_set else {}
        return dict.fromkeys(["Content-Type", "Accept"], "application/fhir+json") | secret


class Progress(models.Model):
    """A run's Observations that end by `until` are in the outbox. Late data moves it back."""

    push = models.ForeignKey(Push, models.CASCADE, related_name="progress")
    run = models.OneToOneField(Run, models.CASCADE, related_name="push_progress")
    until = models.DateTimeField()
    # The latest time that `until` has been moved back from.
    furthest = models.DateTimeField(null=True)
    finished = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"Pushed to {self.until}"

    @property
    def reached(self) -> datetime:
        """Nothing that ends after this has been pushed."""
        return max(self.until, self.furthest or self.until)
