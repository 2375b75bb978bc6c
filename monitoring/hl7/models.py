from datetime import timedelta

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import Q
from django.db.models.functions import Upper
from django.utils import timezone
from django.utils.crypto import salted_hmac

from accounts.models import User, UUIDModel
from monitoring.hl7.reasons import Reason
from monitoring.hl7.wire.adt import EVENTS, Event, Location
from monitoring.models import Run
from patients.models import Bed, Patient, Stay, Ward
from patients.models.ward import validate_time_zone
from patients.observations.models import Observation


def digest_of(text: str) -> str:
    """Keyed, so that a guess at the text cannot be checked against a copy of the database."""
    return salted_hmac("hl7", text, algorithm="sha256").hexdigest()


class Feed(models.Model):
    """The one row of the feed's settings and signs of life. Whoever applies a message holds its lock."""

    number_type = models.CharField("type of the record number", max_length=10, default="MR")
    authority = models.CharField("authority that assigns it", max_length=100, blank=True)
    time_zone = models.CharField(max_length=64, blank=True, validators=[validate_time_zone])
    quiet_hours = models.PositiveSmallIntegerField(
        "hours of silence that are a fault", default=6, validators=[MinValueValidator(1), MaxValueValidator(720)]
    )
    # Set by each message. An admin clears it when the feed is given up.
    in_use = models.BooleanField(default=False)
    heard = models.DateTimeField(null=True, editable=False)
    listening = models.DateTimeField(null=True, editable=False)

    def __str__(self) -> str:
        return "HL7 feed"

    @classmethod
    def get(cls) -> "Feed":
        return cls.objects.filter(pk=1).first() or cls(pk=1)

    @classmethod
    def lock(cls) -> "Feed":
        return cls.objects.select_for_update().get_or_create(pk=1)[0]


class Place(UUIDModel):
    """Maps a unit, a room or a bed of the hospital's system. With neither a ward nor a bed, it is not watched."""

    class Naming(models.TextChoices):
        BED = "bed", "By the bed: 3N^12^B is bed B"
        ROOM = "room", "By the room: 3N^12^B is bed 12"
        BOTH = "both", "By both: 3N^12^B is bed 12B or 12-B"

    unit = models.CharField(max_length=100)
    room = models.CharField(max_length=100, blank=True)
    bed_code = models.CharField("bed", max_length=100, blank=True)
    facility = models.CharField(max_length=100, blank=True)
    ward = models.ForeignKey(Ward, models.CASCADE, null=True, blank=True, related_name="+")
    bed = models.ForeignKey(Bed, models.CASCADE, null=True, blank=True, related_name="+")
    naming = models.CharField(max_length=4, choices=Naming, default=Naming.BED)

    class Meta:
        ordering = ["unit", "facility", "room", "bed_code"]
        constraints = [
            models.UniqueConstraint(
                *map(Upper, ["unit", "room", "bed_code", "facility"]),
                name="hl7_place_once",
                violation_error_message="This place is already mapped.",
            )
        ]

    def __str__(self) -> str:
        return str(Location(self.unit, self.room, self.bed_code, self.facility))


class Received(UUIDModel):
    """A message that came. What it says of a patient is kept only while it waits."""

    class Outcome(models.TextChoices):
        APPLIED = "applied"
        WAITING = "waiting"
        PASSED_OVER = "passed_over", "Passed over"
        DISMISSED = "dismissed"
        REFUSED = "refused"

    KEEP = timedelta(days=30)

    time = models.DateTimeField(default=timezone.now, db_index=True)
    address = models.CharField(max_length=45, blank=True)
    sender = models.CharField(max_length=200, blank=True)
    control_id = models.CharField(max_length=200, blank=True)
    code = models.CharField(max_length=10, blank=True)
    unit = models.CharField(max_length=100, blank=True)
    room = models.CharField(max_length=100, blank=True)
    bed_code = models.CharField(max_length=100, blank=True)
    # By which a resend is known. A refused message has none, so that it is judged afresh.
    digest = models.CharField(max_length=64, blank=True, db_index=True)
    # The same without the control id.
    body_digest = models.CharField(max_length=64, blank=True, db_index=True)
    # Of a departure of somebody who was in no bed: a digest of their number, and its time. Their admission may be late.
    departed = models.CharField(max_length=64, blank=True, db_index=True)
    departed_at = models.DateTimeField(null=True)

    outcome = models.CharField(max_length=12, choices=Outcome)
    reason = models.CharField(max_length=20, choices=Reason, blank=True)
    detail = models.TextField(blank=True)
    patient = models.ForeignKey(Patient, models.CASCADE, null=True, related_name="+")
    settled_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")

    # While it waits: the event, the subject that holds it up, the ward that decides, and when to try again.
    content = models.JSONField(null=True)
    subject = models.SmallIntegerField(default=0)
    ward = models.ForeignKey(Ward, models.SET_NULL, null=True, related_name="+")
    due = models.DateTimeField(null=True)

    class Meta:
        ordering = ["pk"]
        indexes = [models.Index(fields=["outcome", "time"], name="hl7_by_outcome")]
        constraints = [
            models.UniqueConstraint(fields=["digest"], condition=~Q(digest=""), name="hl7_message_once"),
            models.CheckConstraint(
                condition=Q(outcome="waiting") | Q(content__isnull=True), name="hl7_content_only_while_waiting"
            ),
        ]

    def __str__(self) -> str:
        return EVENTS[self.code][1] if self.code in EVENTS else self.code or "Message"

    @classmethod
    def waiting(cls) -> models.QuerySet["Received"]:
        return cls.objects.filter(outcome=cls.Outcome.WAITING)

    @property
    def event(self) -> Event:
        assert self.content
        return Event.from_stored(self.content)

    @property
    def location(self) -> Location:
        return Location(self.unit, self.room, self.bed_code)

    @location.setter
    def location(self, place: Location) -> None:
        self.unit, self.room, self.bed_code = place.unit, place.room, place.bed

    @property
    def why(self) -> str:
        return f"{self.get_reason_display()} {self.detail}".strip()


class Mention(models.Model):
    """A record number in a waiting message, and where the message would put that patient."""

    message = models.ForeignKey(Received, models.CASCADE, related_name="mentions")
    # In capitals. The patient may have no record yet.
    number = models.TextField(db_index=True)
    ward = models.ForeignKey(Ward, models.SET_NULL, null=True, related_name="+")
    bed = models.ForeignKey(Bed, models.SET_NULL, null=True, related_name="+")
    moves = models.BooleanField()

    def __str__(self) -> str:
        return f"Mention in message {self.message_id}"


class Visit(models.Model):
    """What the feed last said of a patient, against which a late message is judged."""

    patient = models.OneToOneField(Patient, models.CASCADE, primary_key=True, related_name="+")
    number = models.CharField(max_length=100, blank=True)
    # The last move's time as the message gave it, and the time that the patient's stays then ended on.
    moved = models.DateTimeField(null=True)
    entered_as = models.DateTimeField(null=True)
    described = models.DateTimeField(null=True)
    # When the feed ended their stay, if the sensor then still had somebody's rates.
    ended_in_bed = models.DateTimeField(null=True, db_index=True)

    def __str__(self) -> str:
        return f"Visit of patient {self.pk}"


class Destination(models.Model):
    """Where a ward's results go, from the time that this was set up."""

    ward = models.OneToOneField(Ward, models.CASCADE, related_name="hl7_destination")
    url = models.CharField("address", max_length=300)
    application = models.CharField("receiving application", max_length=100, blank=True)
    facility = models.CharField("receiving facility", max_length=100, blank=True)
    minutes = models.PositiveSmallIntegerField(
        "minutes between rates", default=15, validators=[MinValueValidator(1), MaxValueValidator(240)]
    )
    rates = models.BooleanField("send the sensors' rates", default=True)
    observations = models.BooleanField("send nurses' observations", default=True)
    since = models.DateTimeField(default=timezone.now, editable=False)

    def __str__(self) -> str:
        return f"HL7 results of {self.ward}"

    @property
    def topic(self) -> str:
        return f"hl7:{self.ward.uuid}:"


class Progress(models.Model):
    """A run's rates up to `until` are in the outbox."""

    run = models.OneToOneField(Run, models.CASCADE, primary_key=True, related_name="hl7_progress")
    until = models.DateTimeField()
    finished = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"Sent to {self.until}"


class SentRates(models.Model):
    """One minute's rates as they were sent, to be taken back if the patient turns out to have left the bed by then."""

    destination = models.ForeignKey(Destination, models.CASCADE, related_name="+")
    stay = models.ForeignKey(Stay, models.CASCADE, related_name="+", db_index=False)
    time = models.DateTimeField()
    hr = models.SmallIntegerField(null=True)
    rr = models.SmallIntegerField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["stay", "time"], name="hl7_rates_once")]

    def __str__(self) -> str:
        return f"Rates of {self.time}"


class SentObservation(models.Model):
    """Kept so that a withdrawal can follow it."""

    observation = models.OneToOneField(Observation, models.CASCADE, primary_key=True, related_name="hl7_sent")
    destination = models.ForeignKey(Destination, models.CASCADE, related_name="+")

    def __str__(self) -> str:
        return f"Sent observation {self.pk}"
