"""Puts each ward's new Observations in the outbox, in the transaction that notes how far it has come."""

import json
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Count, Exists, F, Max, Min, OuterRef, Q, Value
from django.db.models.functions import Coalesce, Greatest, Least
from django.utils import timezone

from devices.models import Device
from monitoring import claims
from monitoring.fhir import bundles
from monitoring.fhir.models import Progress, Push
from monitoring.fhir.observations import SETTLED_AFTER, SLEEP, SUMMARISED
from monitoring.fhir.resources import Json
from monitoring.models import Run, Summary
from monitoring.outbox.models import Message, Transport
from monitoring.outbox.posting import post
from monitoring.scheduler import for_each
from patients.models import Patient, Stay

# One bundle covers at most this, which is some 250 Observations.
_STEP = timedelta(hours=2)
_TRIES_BEFORE_PASSING = 3
_PROBE_EVERY = timedelta(hours=1)
_LONGEST_SUMMARY = timedelta(seconds=max(Summary.SPANS))


def push_due() -> None:
    for_each(Push.objects.filter(paused=False, due__lte=timezone.now()).select_related("ward"), _push)


def send_again(run: Run, start: datetime, **_: Any) -> None:
    """Readings have been added to the past."""
    furthest = Greatest(Coalesce("furthest", "until"), "until")
    Progress.objects.filter(run=run).update(furthest=furthest, until=Least("until", Value(start)), finished=False)


def end_of(run: Run) -> datetime | None:
    return min((part.end for part in (run.stay, run.assignment) if part and part.end), default=None)


def post_bundle(push: Push, patient: Patient, bundle: Json, label: str = "FHIR push") -> None:
    belongs = {"ward": push.ward, "patient": patient, "topic": push.topic}
    post(push.url, json.dumps(bundle), push.headers, label=label, transport=Transport.FHIR, **belongs)


def _push(push: Push) -> None:
    if not claims.take_due(Push.objects.filter(pk=push.pk), timedelta(minutes=push.minutes)):
        return
    settled = timezone.now() - SETTLED_AFTER
    runs = Run.objects.filter(shown=True, stay__bed__ward=push.ward, assignment__isnull=False)
    runs = runs.filter(Q(stay__end=None) | Q(stay__end__gt=push.since)).exclude(patient__in=_held_back(push))
    runs = runs.exclude(push_progress__finished=True).select_related("patient", "stay", "assignment__device")
    for_each(runs, lambda run: _push_run(push, run, settled))
    _push_nights(push, settled)


def _held_back(push: Push) -> list[int]:
    """The patients whose later data waits in the readings, instead of piling up in the outbox.

    A bundle that is refused or keeps failing may be at fault itself, so the next one passes it. If that fails too, the
    receiver is probably down or refuses this patient, and only one more is queued each hour.
    """
    of_push = Message.objects.filter(topic=push.topic, patient__isnull=False)
    overtaken = of_push.filter(patient=OuterRef("patient"), pk__gt=OuterRef("pk"), status=Message.Status.SENT)
    unsent = of_push.unsent().filter(~Exists(overtaken)).order_by().values("patient")
    fewest_tries = Min("tries", filter=Q(status=Message.Status.WAITING))
    counted = unsent.annotate(bundles=Count("pk"), fewest_tries=fewest_tries, newest=Max("created"))
    held = Q(fewest_tries__lt=_TRIES_BEFORE_PASSING) | Q(bundles__gt=1, newest__gt=timezone.now() - _PROBE_EVERY)
    return [row["patient"] for row in counted.filter(held)]


def _push_run(push: Push, run: Run, settled: datetime) -> None:
    while _push_step(push, run, settled):
        pass


@transaction.atomic
def _push_step(push: Push, run: Run, settled: datetime) -> bool:
    """Whether there is more."""
    assert run.stay
    assert run.assignment
    begin = {"push": push, "until": max(push.since, run.stay.start, run.assignment.start)}
    progress, _ = Progress.objects.select_for_update().get_or_create(run=run, defaults=begin)
    # Under the lock that a retraction takes, so that nothing is pushed past a correction that it did not see.
    run.stay.refresh_from_db(fields=["end", "disputed_since"])
    run.assignment.refresh_from_db(fields=["end"])
    ended = end_of(run)
    # Analysis may be behind, and a conditional create cannot correct a minute that was sent half full.
    complete = ended and not run.readings.filter(time__gt=run.summarised_to or push.since).exists()
    limit = settled if complete else min(settled, run.summarised_to or push.since)
    # After a correction dated in the past, another patient's readings stay in this run until a backfill moves them.
    if ended and run.readings.filter(time__gt=ended).exists():
        limit = min(limit, ended)
    # The admissions feed says that somebody else is in this bed, and nobody has settled it yet.
    if run.stay.disputed_since and not run.stay.end:
        limit = min(limit, run.stay.disputed_since)
    start = max(progress.until, push.since)
    end = max(start, min(limit, start + _STEP))
    observations: list[Json] = []
    for measure in SUMMARISED:
        span = timedelta(seconds=measure.span)
        rows = measure.of_runs([run.pk]).filter(time__gt=start - span, time__lte=end - span).order_by("time")
        observations += map(measure.resource, rows)
    _post(push, run.patient, run.assignment.device, observations)
    progress.until, progress.finished = end, bool(complete and ended and end > ended + _LONGEST_SUMMARY)
    progress.save()
    return end < limit and not progress.finished


@transaction.atomic
def _push_nights(push: Push, settled: datetime) -> None:
    stays = Stay.objects.filter(bed__ward=push.ward, patient=OuterRef("patient"), start__lt=OuterRef("end"))
    here = Exists(stays.filter(Q(end=None) | Q(end__gt=OuterRef("start"))))
    nights = SLEEP.rows(Patient.objects.all()).filter(here, end__gt=push.since, built_at__gte=F("end"))
    new = nights.filter(built_at__gt=push.nights_to, built_at__lte=settled)
    for_each(new, lambda night: _post(push, night.patient, None, [SLEEP.resource(night)]))
    Push.objects.filter(pk=push.pk, nights_to__lt=settled).update(nights_to=settled)


def _post(push: Push, patient: Patient, device: Device | None, observations: list[Json]) -> None:
    if observations:
        post_bundle(push, patient, bundles.transaction_of(patient, device, observations))
