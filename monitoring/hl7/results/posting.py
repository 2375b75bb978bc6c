"""Puts each ward's results in the outbox, in the transaction that notes that they are there."""

from datetime import datetime, timedelta
from functools import partial
from itertools import groupby

from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone

from monitoring.hl7.models import Destination, Feed, Progress, SentObservation, SentRates
from monitoring.hl7.results import oru
from monitoring.models import Run, Summary
from monitoring.outbox import posting
from monitoring.outbox.models import Transport
from monitoring.scheduler import for_each
from patients.models import Stay
from patients.observations.models import Observation

# Summaries trail the live edge, and so may the message that says that a patient has left.
SETTLED_AFTER = timedelta(minutes=2)
# How long after a stay its results are still looked for.
_LOOK_BACK = timedelta(days=7)
_MINUTE = timedelta(seconds=Summary.MINUTE)
_STEP = timedelta(hours=8)


def post_due() -> None:
    for_each(Destination.objects.select_related("ward"), _post_ward)


def _post_ward(to: Destination) -> None:
    now = timezone.now()
    stays = Stay.objects.filter(Q(end=None) | Q(closed__gt=now - _LOOK_BACK), bed__ward=to.ward)
    # A stand-in number means nothing to the receiver. What is held back follows once the record is put right.
    known = stays.exclude(patient__record_number__startswith="TEMP-").exclude(ending=Stay.Ending.CANCELLED)
    if to.rates:
        runs = Run.objects.filter(stay__in=known, shown=True, assignment__isnull=False).exclude(method=Run.MADE_UP)
        runs = runs.exclude(hl7_progress__finished=True).select_related("stay", "assignment", "hl7_progress")
        for_each(runs, partial(_post_rates, to, now - SETTLED_AFTER))
    if to.observations:
        taken = Observation.objects.valid().filter(patient__in=known.values("patient"), hl7_sent=None)
        for_each(taken.filter(entered__gte=max(to.since, now - _LOOK_BACK)).reverse(), partial(_post_observation, to))
    # A back-dated move shows that these were of an empty bed, or of its next patient.
    gone = SentRates.objects.filter(destination=to, stay__in=stays.exclude(end=None), time__gte=F("stay__end"))
    for_each(gone, partial(_take_back_rates, to))
    wrong = Observation.objects.filter(patient__in=stays.values("patient"), hl7_sent__destination=to)
    for_each(wrong.exclude(withdrawn=None), partial(_take_back_observation, to))


def _post_rates(to: Destination, settled: datetime, run: Run) -> None:
    """Of each interval, the last minute that has both rates, or else one. An interval with none sends nothing."""
    assert run.stay
    assert run.assignment
    seconds, stay = to.minutes * 60, run.stay
    start = max(to.since, run.hl7_progress.until if hasattr(run, "hl7_progress") else stay.start, run.assignment.start)
    limit = min(filter(None, [settled, run.summarised_to or start, stay.disputed_since, start + _STEP]))
    end = limit - timedelta(seconds=limit.timestamp() % seconds)
    ended = min(filter(None, [stay.end, run.assignment.end]), default=None)
    unsummarised = run.readings.filter(time__gt=run.summarised_to or start)
    finished = bool(
        ended and ended < min(settled, start + _STEP) and not (stay.disputed_since or unsummarised.exists())
    )
    if end <= start and not finished:
        return
    end = ended if ended and finished else end
    minutes = run.summaries.filter(span=Summary.MINUTE, time__gte=start, time__lte=min(end, ended or end) - _MINUTE)
    with transaction.atomic():
        progress, _ = Progress.objects.select_for_update().get_or_create(run=run, defaults={"until": start})
        if progress.until > start or progress.finished:
            return
        measured = minutes.exclude(hr=None, rr=None).order_by("time")
        for _, interval in groupby(measured, lambda minute: minute.time.timestamp() // seconds):
            best = max(interval, key=lambda minute: (None not in (minute.hr, minute.rr), minute.time))
            hr, rr = (None if rate is None else round(rate) for rate in (best.hr, best.rr))
            rates = {"destination": to, "hr": hr, "rr": rr}
            sent, new = SentRates.objects.get_or_create(stay=stay, time=best.time, defaults=rates)
            if new:
                _post(to, oru.of_rates(sent), "HL7 rates")
        progress.until, progress.finished = max(start, end), finished
        progress.save()


def _post_observation(to: Destination, taken: Observation) -> None:
    stay = _stay_of(taken)
    if stay and stay.bed.ward_id == to.ward_id and not stay.disputed_since:
        with transaction.atomic():
            if SentObservation.objects.get_or_create(observation=taken, defaults={"destination": to})[1]:
                _post(to, oru.of_observation(taken, stay), "HL7 observations")


def _stay_of(taken: Observation) -> Stay | None:
    """The one in which it was entered, or else the last before that. Failing those, one that was cancelled."""
    stays: QuerySet[Stay] = taken.patient.stays.select_related("bed__ward", "patient")
    return stays.filter(start__lte=taken.entered).first() or stays.first()


@transaction.atomic
def _take_back_rates(to: Destination, sent: SentRates) -> None:
    if SentRates.objects.filter(pk=sent.pk).delete()[0]:
        _take_back(to, oru.of_rates(sent))


@transaction.atomic
def _take_back_observation(to: Destination, taken: Observation) -> None:
    if SentObservation.objects.filter(observation=taken).delete()[0] and (stay := _stay_of(taken)):
        _take_back(to, oru.of_observation(taken, stay))


def _take_back(to: Destination, result: oru.Result) -> None:
    # Or else a retry of the result could arrive after its withdrawal.
    posting.cancel(to.topic + result.key, "The result was taken back.")
    _post(to, result._replace(status="W"), "HL7 withdrawal")


def _post(to: Destination, result: oru.Result, label: str) -> None:
    about = {"ward": to.ward, "patient": result.stay.patient, "topic": to.topic + result.key}
    posting.post(to.url, oru.message(result, to, Feed.get()), {}, label=label, transport=Transport.MLLP, **about)
