"""Reads and analyses uploads in the background. A claim that expires hands a dead worker's upload to another."""

import logging
import math
import time
from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.db import Error as DatabaseFailure
from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone

from analytics.config import EngineConfig
from analytics.engine import Engine
from analytics.readers import AmbiguityError, ReadError
from analytics.results import Output
from monitoring import claims
from monitoring.analysis import findings
from monitoring.analysis.active_models import with_active_models
from monitoring.analysis.findings import Findings
from monitoring.analysis.live_lock import give_way
from monitoring.models import Reading, Run
from monitoring.scheduler import note_progress
from monitoring.uploads import previews
from monitoring.uploads.models import Upload
from patients.models import Patient

logger = logging.getLogger(__name__)

_ATTEMPTS = 3
_SECONDS_AT_A_TIME = 30
_SAVE_EVERY_SECONDS = 1.0
# Parsing cannot renew a claim, so a claim allows for the slowest files: packed workbooks.
_CLAIM_SECONDS, _CLAIM_BYTES_PER_SECOND, _LONGEST_CLAIM_SECONDS = 60, 100_000, 1800


class _ClaimLostError(Exception):
    """The upload was withdrawn, or another worker has it."""


def unclaimed() -> QuerySet[Upload]:
    return Upload.objects.filter(Q(claimed_until=None) | Q(claimed_until__lt=timezone.now()), status__in=Upload.WORKING)


def process(upload_id: int) -> None:
    while upload := _claim(upload_id):
        try:
            if upload.attempts > _ATTEMPTS:
                raise ReadError(
                    "work on this file was interrupted again and again; it may be too large for this server"
                )
            (_examine if upload.status == Upload.Status.READING else _analyse)(upload)
        except _ClaimLostError:
            return
        except DatabaseFailure:
            raise
        except ReadError as error:
            _fail(upload, error)
        except Exception:
            logger.exception("Upload %s failed", upload.uuid)
            _fail(upload, ReadError("a fault in Bedsite stopped work on this file; the server's log has the details"))


@transaction.atomic
def _claim(upload_id: int) -> Upload | None:
    until = timezone.now() + timedelta(seconds=_CLAIM_SECONDS)
    if not claims.take(unclaimed().filter(pk=upload_id), claimed_until=until, attempts=F("attempts") + 1, progress=0):
        return None
    upload = Upload.objects.select_related("patient").get(pk=upload_id)
    upload.discard_findings()
    _store(upload)
    return upload


def _store(upload: Upload, **changes: Any) -> None:
    """Save changes and renew the claim, if it is still ours."""
    note_progress()
    seconds = min(_CLAIM_SECONDS + upload.size / _CLAIM_BYTES_PER_SECOND, _LONGEST_CLAIM_SECONDS)
    changes = {"claimed_until": timezone.now() + timedelta(seconds=seconds)} | changes
    ours = Upload.objects.filter(pk=upload.pk, status=upload.status, attempts=upload.attempts)
    if not ours.update(**changes):
        raise _ClaimLostError
    for name, value in changes.items():
        setattr(upload, name, value)


def _doubt(error: ReadError) -> dict[str, Any]:
    question = {"field": error.option, "choices": error.choices} if isinstance(error, AmbiguityError) else None
    text = str(error).rstrip(".")
    return {"problem": f"{text[:1].upper()}{text[1:]}.", "question": question}


def _fail(upload: Upload, error: ReadError) -> None:
    with suppress(_ClaimLostError), transaction.atomic():
        _store(upload, status=Upload.Status.CHECK, preview=None, fingerprint="", claimed_until=None, **_doubt(error))
        upload.discard_findings()


def _examine(upload: Upload) -> None:
    with upload.open() as recording:
        _store(upload, progress=70)
        _engine(upload.engine_config(recording), recording.time_column)
        preview, fingerprint = previews.survey(recording)
    questions = list(recording.questions)
    if (start := recording.start) and start.tzinfo is None:
        questions.append(AmbiguityError(f"the file starts at {start:%H:%M} local time, and names no time zone", "zone"))
        start = None
    found = {"preview": preview, "fingerprint": fingerprint, "file_start": start, "seconds": recording.seconds}
    doubt = _doubt(questions[0]) if questions and not upload.stated_start else {}
    with transaction.atomic():
        _store(upload, status=Upload.Status.CHECK, claimed_until=None, **found, **doubt)
        upload.continue_if_unattended()


def _engine(config: EngineConfig, time_column: str | None = None) -> Engine:
    try:
        return Engine(config)
    except ValueError as error:
        source = f" Its rate is from column {time_column!r}; if wrong, correct the column of times or their unit."
        raise ReadError(f"{error}{source if time_column else ''}") from error


def _analyse(upload: Upload) -> None:
    with upload.open() as recording:
        config, versions = with_active_models(upload.engine_config(recording))
        engine = _engine(config)
        with transaction.atomic():
            run = Run.objects.create(patient=upload.patient, sensor=upload.sensor, model_versions=versions, shown=False)
            _store(upload, run=run)
        output, saved_at = Output(), time.monotonic()
        for times, samples in recording.pieces():
            for first in range(0, len(times), step := math.ceil(_SECONDS_AT_A_TIME * config.rate_hz)):
                give_way()
                output.extend(engine.feed(times[first : first + step], samples[first : first + step]))
            if time.monotonic() > saved_at + _SAVE_EVERY_SECONDS or times[-1] >= recording.seconds:
                with transaction.atomic():
                    _store(upload, progress=int(99 * times[-1] / (recording.seconds or 1)))
                    findings.save([Findings.of(run, upload.start, output)])
                output, saved_at = Output(), time.monotonic()
    _finish(upload, run)


@transaction.atomic
def _finish(upload: Upload, run: Run) -> None:
    """A file joins the patient's charts only where they are empty, so that no time is counted twice."""
    _store(upload, status=Upload.Status.DONE, progress=100, claimed_until=None)
    Patient.objects.select_for_update(no_key=True).get(pk=upload.patient_id)
    shown = Run.objects.filter(patient=upload.patient, shown=True)
    same_time = Reading.objects.filter(run__in=shown, time__range=(upload.start, upload.end))
    run.shown = upload.is_dated and not upload.has_unseen_warning and not same_time.exists()
    run.save(update_fields=["shown"])
    run.events.filter(end=None).update(end=upload.end)
    findings.finish_history(run, upload.start, upload.end)
