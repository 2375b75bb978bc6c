"""A recording uploaded for a patient. The file is kept in the database, so that any worker can read it."""

import hashlib
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Any

from django.core.exceptions import ValidationError
from django.core.files import File
from django.db import models, transaction
from django.db.models import Q
from django.dispatch import Signal
from django.urls import reverse
from django.utils import timezone

from accounts.models import User, UUIDModel
from analytics.config import EngineConfig, Orientation
from analytics.readers import Recording, open_recording
from analytics.readers.recording import WARNING
from analytics.terms import Sensor
from monitoring.analysis import findings
from monitoring.models import Run
from monitoring.uploads.read_settings import ReadSettings, on_disk
from patients.models import Patient

MAX_BYTES = 1 << 30
_CHUNK_BYTES = 1 << 20
_CHUNK_VERSION = b"\x01"


# Sent inside the transaction, with `upload`, before its run is deleted. Delete whatever else was made from the file.
upload_withdrawn = Signal()


def validate_file(file: File) -> None:
    if file.size > MAX_BYTES:
        raise ValidationError(f"The file is over {MAX_BYTES >> 30} GB. Compress it with gzip or zip, or split it.")


class Upload(UUIDModel, ReadSettings):
    class Status(models.TextChoices):
        RECEIVING = "receiving"
        READING = "reading"
        CHECK = "check", "Waiting to be checked"
        ANALYSING = "analysing"
        DONE = "done", "Analysed"
        WITHDRAWN = "withdrawn"

    WORKING = (Status.READING, Status.ANALYSING)
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="uploads")
    uploaded_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    created = models.DateTimeField(default=timezone.now)
    name = models.CharField(max_length=255)
    size = models.BigIntegerField()
    digest = models.CharField(max_length=64, db_index=True)

    stated_start = models.DateTimeField("start of the recording", null=True, blank=True)

    status = models.CharField(max_length=10, choices=Status, default=Status.RECEIVING, db_index=True)
    # Go on from reading to analysis if nothing needs asking.
    unattended = models.BooleanField(default=False)
    progress = models.SmallIntegerField(default=0)
    attempts = models.SmallIntegerField(default=0)
    claimed_until = models.DateTimeField(null=True)
    problem = models.TextField(blank=True)
    # The field that would settle the problem, and its choices.
    question = models.JSONField(null=True)
    preview = models.JSONField(null=True)
    # Of the samples, so that the same recording is noticed however it was saved.
    fingerprint = models.CharField(max_length=64, blank=True, db_index=True)
    file_start = models.DateTimeField(null=True)
    seconds = models.FloatField(null=True)
    run = models.OneToOneField(Run, models.SET_NULL, null=True, related_name="upload")

    withdrawn = models.DateTimeField(null=True)
    withdrawn_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    reason = models.CharField(max_length=200, blank=True)

    class Meta:
        ordering = ["-created"]

    def __str__(self) -> str:
        return self.name or "Withdrawn file"

    def get_absolute_url(self) -> str:
        return reverse("upload", args=[self.patient.uuid, self.uuid])

    @property
    def is_dated(self) -> bool:
        return bool(self.stated_start or self.file_start)

    @property
    def warnings(self) -> list[str]:
        """The reader's notes which say that the results may be wrong."""
        return [note for note in (self.preview or {}).get("notes", []) if note.startswith(WARNING)]

    @property
    def has_unseen_warning(self) -> bool:
        """It is analysed all the same, since its sender waits for a result, but it stays off the patient's charts."""
        return self.unattended and bool(self.warnings)

    @property
    def start(self) -> datetime:
        """Of the first sample. A recording with no date is filed as ending when it was uploaded, and never shown."""
        return self.stated_start or self.file_start or self.created - timedelta(seconds=self.seconds or 0)

    @property
    def end(self) -> datetime:
        return self.start + timedelta(seconds=self.seconds or 0)

    @classmethod
    def receive(cls, file: File, **fields: Any) -> "Upload":
        """A chunk to a transaction, so that a large file holds up no other writer."""
        upload = cls.objects.create(name=file.name or "recording", size=file.size, **fields)
        digest = hashlib.sha256()
        file.seek(0)
        for index, data in enumerate(iter(lambda: file.read(_CHUNK_BYTES), b"")):
            digest.update(data)
            upload.chunks.create(index=index, data=_CHUNK_VERSION + zlib.compress(data, 1))
        upload.digest, upload.status = digest.hexdigest(), cls.Status.READING
        upload.save(update_fields=["digest", "status"])
        return upload

    def content(self) -> Iterator[bytes]:
        """The file as it was sent. A query for each piece, so that no cursor stays open."""
        for chunk in list(self.chunks.order_by("index").values_list("pk", flat=True)):
            for data in Chunk.objects.filter(pk=chunk).values_list("data", flat=True):
                yield zlib.decompress(data[len(_CHUNK_VERSION) :])

    @contextmanager
    def open(self) -> Iterator[Recording]:
        """Raises `analytics.readers.ReadError`."""
        with on_disk(self.name, self.content()) as path, open_recording(path, self.reader_options()) as recording:
            yield recording

    def engine_config(self, recording: Recording) -> EngineConfig:
        orientation = Orientation(self.head, self.mirrored)
        return recording.engine_config(Sensor(self.sensor), self.patient.age_years(self.start), orientation)

    def duplicate(self) -> int | None:
        """The key of an earlier upload of the same recording, this patient's if there is one. It may be on any ward."""
        same = Q(fingerprint=self.fingerprint) if self.fingerprint else Q(digest=self.digest)
        others = Upload.objects.filter(same).exclude(status=self.Status.WITHDRAWN)
        others = others.filter(Q(pk__lt=self.pk) | Q(status=self.Status.DONE)).exclude(pk=self.pk)
        keys = others.values_list("pk", flat=True)
        return keys.filter(patient=self.patient_id).first() or keys.first()

    def check_dates(self) -> None:
        if not self.is_dated:
            return
        if self.start > timezone.now() or self.end > timezone.now() + timedelta(minutes=5):
            raise ValidationError("The recording would end in the future. Correct its start or its time zone.")
        if self.start.date() < self.patient.birth_date - timedelta(days=1):
            raise ValidationError("The recording would start before the patient was born. Correct its start.")

    @transaction.atomic
    def correct(self, **changes: Any) -> None:
        """Apply the user's corrections, and read the file again if they bear on it."""
        self._lock_waiting()
        reread = any(getattr(self, name) != changes[name] for name in self.READ_WITH if name in changes)
        for name, value in changes.items():
            setattr(self, name, value)
        if reread or not self.preview:
            self._queue(self.Status.READING)
        elif self.stated_start:
            # With a preview in hand, whatever was in doubt was the start.
            self.problem, self.question = "", None
        self.save()

    @transaction.atomic
    def confirm(self, *, although_repeated: bool = False) -> None:
        self._lock_waiting()
        if not self.preview or self.question:
            raise ValidationError(self.problem)
        self.check_dates()
        if not although_repeated and self.duplicate():
            raise ValidationError("This recording has been uploaded before. Confirm that you want it analysed again.")
        self._queue(self.Status.ANALYSING)
        self.save()

    def continue_if_unattended(self) -> None:
        """Call in the transaction that left it waiting."""
        if self.unattended and self.status == self.Status.CHECK:
            try:
                self.confirm()
            except ValidationError as error:
                self.problem = error.messages[0]
                self.save(update_fields=["problem"])

    @transaction.atomic
    def withdraw(self, user: User, reason: str) -> None:
        """Delete the file and all that was found in it. Only who withdrew it, when and why remain."""
        self._lock()
        if self.status == self.Status.WITHDRAWN:
            raise ValidationError("This upload has already been withdrawn.")
        upload_withdrawn.send(Upload, upload=self)
        self.discard_findings()
        self.chunks.all().only("pk").delete()
        self.status, self.withdrawn, self.withdrawn_by, self.reason = (
            self.Status.WITHDRAWN,
            timezone.now(),
            user,
            reason,
        )
        # The name and the preview may be another patient's.
        self.name = self.problem = self.part = ""
        self.preview = self.question = self.claimed_until = None
        self.save()

    def discard_findings(self) -> None:
        if run := self.run:
            run.readings.all().delete()
            run.events.all().delete()
            findings.finish_history(run, self.start, self.end)
            run.delete()
            self.run = None

    def _lock(self) -> None:
        self.refresh_from_db(from_queryset=Upload.objects.select_for_update(no_key=True))

    def _lock_waiting(self) -> None:
        self._lock()
        if self.status != self.Status.CHECK:
            raise ValidationError(
                f"This upload is not waiting to be checked: it is {self.get_status_display().lower()}."
            )

    def _queue(self, status: str) -> None:
        self.status, self.progress, self.attempts, self.claimed_until = status, 0, 0, None
        self.problem, self.question = "", None


class Chunk(models.Model):
    upload = models.ForeignKey(Upload, models.CASCADE, related_name="chunks", db_index=False)
    index = models.IntegerField()
    # A version byte, then zlib's stream.
    data = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["upload", "index"], name="chunk_once")]

    def __str__(self) -> str:
        return f"Chunk {self.index}"
