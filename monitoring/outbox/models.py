import base64
import secrets
from datetime import timedelta
from typing import Any, Self
from urllib.parse import urlsplit

from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.crypto import salted_hmac

from accounts.encryption import EncryptedJSONField, EncryptedTextField, is_unreadable
from accounts.models import User, UUIDModel
from patients.models import Patient, Ward


class Transport(models.TextChoices):
    EMAIL = "email"
    WEBHOOK = "webhook", "Signed webhook"
    APPRISE = "apprise", "SMS or push (Apprise)"
    HTTP = "http", "HTTP"
    FHIR = "fhir", "FHIR"
    MLLP = "mllp", "HL7 (MLLP)"


def new_secret() -> str:
    return "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()


def without_secrets(transport: str, address: str) -> str:
    """Enough of an address to know it by. A URL may carry a token in any part, and an Apprise one even as its host."""
    if is_unreadable(address):
        return "cannot be decrypted"
    if transport == Transport.EMAIL:
        return address
    parts = urlsplit(address)
    return f"{parts.scheme}://{'' if transport == Transport.APPRISE else parts.hostname}…"


def destination_of(address: str) -> str:
    """Keyed, so that a stolen database cannot be used to guess a short token."""
    return salted_hmac("outbox destination", address, algorithm="sha256").hexdigest()[:16]


class Channel(UUIDModel):
    """A way to reach a ward, or one person."""

    ward = models.ForeignKey(Ward, models.CASCADE, null=True, blank=True, related_name="channels")
    user = models.ForeignKey(User, models.CASCADE, null=True, blank=True, related_name="channels")
    name = models.CharField(max_length=80)
    transport = models.CharField("kind", max_length=10, choices=Transport.choices[:3])
    address = EncryptedTextField(max_length=1000)
    secret = EncryptedTextField(default=new_secret, editable=False)

    class Meta:
        ordering = ["name"]
        constraints = [
            models.CheckConstraint(
                condition=Q(ward=None, user__isnull=False) | Q(ward__isnull=False, user=None),
                name="channel_of_ward_or_user",
                violation_error_message="Choose either a ward or a person.",
            )
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def unreadable(self) -> bool:
        return is_unreadable(self.address) or (self.transport == Transport.WEBHOOK and is_unreadable(self.secret))

    @property
    def shown_address(self) -> str:
        return without_secrets(self.transport, self.address)


class MessageQuerySet(models.QuerySet):
    def unsent(self) -> Self:
        """Those that wait, and those that were given up and could be tried again."""
        return self.filter(status__in=[Message.Status.WAITING, Message.Status.FAILED])

    def failing(self) -> Self:
        return self.unsent().exclude(error="")

    def progress(self) -> dict[str, Any]:
        """When one was last `sent`, how many are `unsent` and `failing`, and the newest failing one's `error`."""
        return {
            "sent": self.aggregate(last=models.Max("sent"))["last"],
            "unsent": self.unsent().count(),
            "failing": self.failing().count(),
            "error": self.failing().values_list("error", flat=True).first(),
        }


class Message(UUIDModel):
    """Something to send. It is marked as sent only after the receiver has taken it, so it may arrive twice."""

    class Status(models.TextChoices):
        WAITING = "waiting"
        SENT = "sent"
        FAILED = "failed", "Given up"
        CANCELLED = "cancelled"

    TRY_FOR = timedelta(days=3)

    ward = models.ForeignKey(Ward, models.CASCADE, null=True, related_name="+")
    patient = models.ForeignKey(Patient, models.CASCADE, null=True, related_name="+")
    channel = models.ForeignKey(Channel, models.SET_NULL, null=True, related_name="messages")
    # For the delivery log, which admins read: what sort of thing it is and whom it is for, but nothing clinical.
    label = models.CharField(max_length=80)
    recipient = models.TextField()
    # Which one of that sort it is, such as an alert's priority and bed. Admins read this too.
    about = models.TextField(blank=True)
    # The sender's own key for finding it again.
    topic = models.CharField(max_length=80, blank=True, db_index=True)
    # Urgent messages have a sender to themselves.
    urgent = models.BooleanField(default=True)
    # A message never waits for one of a lower rank.
    rank = models.SmallIntegerField(default=0)

    transport = models.CharField(max_length=10, choices=Transport)
    address = EncryptedTextField()
    # The same for messages to one address, which the database cannot compare.
    destination = models.CharField(max_length=16, blank=True, editable=False)
    subject = models.TextField(blank=True)
    body = models.TextField()
    # In place of `body`, for an email with a link that opens an account.
    secret_body = EncryptedTextField(blank=True)
    headers = EncryptedJSONField(default=dict)

    status = models.CharField(max_length=10, choices=Status, default=Status.WAITING)
    created = models.DateTimeField(default=timezone.now, db_index=True)
    # When to try next. Pushed back while a sender is on it, so that it is tried again if that sender dies.
    due = models.DateTimeField(default=timezone.now)
    tries = models.IntegerField(default=0)
    sent = models.DateTimeField(null=True)
    # Why the last try failed, or why it was cancelled.
    error = models.TextField(blank=True)

    objects = MessageQuerySet.as_manager()

    class Meta:
        ordering = ["-pk"]
        indexes = [models.Index(fields=["due"], condition=Q(status="waiting"), name="messages_waiting")]

    def __str__(self) -> str:
        return f"{self.label} to {self.recipient}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.destination = destination_of(self.address)
        super().save(*args, **kwargs)

    @property
    def shown_address(self) -> str:
        return without_secrets(self.transport, self.address)


class Attempt(models.Model):
    message = models.ForeignKey(Message, models.CASCADE, related_name="attempts")
    time = models.DateTimeField(default=timezone.now)
    # Empty if it was taken.
    error = models.TextField(blank=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.error or "Sent"


class Hold(models.Model):
    """While one is not released, nothing leaves the outbox."""

    reason = models.TextField()
    since = models.DateTimeField(default=timezone.now)
    released = models.DateTimeField(null=True)
    released_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")

    def __str__(self) -> str:
        return self.reason
