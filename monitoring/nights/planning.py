"""Decides when each night's report is built: in the morning, at noon, and whenever its past changes."""

from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from django.db import transaction
from django.db.models import F, Max, Min, Q, QuerySet
from django.utils import timezone

from devices import bulk
from monitoring import claims
from monitoring.models import Run
from monitoring.nights import calendar
from monitoring.nights.models import Night, Progress
from monitoring.scheduler import for_each
from patients.models import Stay

# Live readings reach this module up to a few minutes after their time. Older ones are late.
_LIVE_LAG = timedelta(minutes=5)
_CLAIM = timedelta(minutes=10)
# A whole hospital's reports fall due at once, and must leave room for uploads.
_MOST_AT_ONCE = 5
_RUNS_AT_ONCE = 200


def note_change(run: Run, start: datetime, end: datetime) -> None:
    """The run's readings from `start` to `end` are new, or gone."""
    zone = _zone(run, start)
    first, last = calendar.date_of(start, zone), calendar.date_of(end, zone)
    for day in (first + timedelta(days=n) for n in range((last - first).days + 1)):
        begins, ends = calendar.bounds(day, zone)
        with transaction.atomic():
            night, _ = Night.objects.select_for_update(no_key=True).get_or_create(
                patient_id=run.patient_id, date=day, defaults={"time_zone": zone.key, "start": begins, "end": ends}
            )
            Night.objects.filter(pk=night.pk).update(due=_due_after(night, run, start), changes=F("changes") + 1)


def _due_after(night: Night, run: Run, changed_from: datetime) -> datetime:
    late = night.built_at is not None and changed_from < night.built_at - _LIVE_LAG
    wanted = timezone.now() if late or run.assignment_id is None else next_build(night)
    return min(filter(None, [night.due, wanted]), default=timezone.now())


def note_removal(run: Run) -> None:
    """Makes no row, since the whole patient may be on the way out."""
    span = run.readings.aggregate(start=Min("time"), end=Max("time"))
    if span["start"]:
        nights = Night.objects.filter(patient=run.patient_id, start__lte=span["end"], end__gte=span["start"])
        nights.update(due=timezone.now(), changes=F("changes") + 1)


def follow_live_runs() -> None:
    ahead = Q(night_progress=None) | Q(night_progress__noted_to__lt=F("summarised_to"))
    runs = Run.objects.filter(ahead, shown=True, summarised_to__isnull=False)
    behind = list(runs.select_related("stay__bed__ward").annotate(noted_to=F("night_progress__noted_to")))
    followed: set[int] = set()
    groups = [behind[first : first + _RUNS_AT_ONCE] for first in range(0, len(behind), _RUNS_AT_ONCE)]
    try:
        for_each(groups, lambda group: followed.update(_follow_within_nights(group)))
    finally:
        for_each([run for run in behind if run.pk not in followed], _follow)


@transaction.atomic
def _follow_within_nights(runs: list[Any]) -> list[int]:
    """As `_follow`, in a few queries, for the usual run: one whose new readings all lie in a night that has its row."""
    days = {}
    for run in runs:
        if run.noted_to:
            zone = _zone(run, run.noted_to)
            if (day := calendar.date_of(run.noted_to, zone)) == calendar.date_of(run.summarised_to, zone):
                days[run] = day
    rows = Night.objects.filter(patient__in=[run.patient_id for run in days], date__in=set(days.values()))
    rows = rows.only("patient", "date", "time_zone", "end", "built_at", "due")
    # Skipping, because to wait for one row while holding others could deadlock.
    free = rows.select_for_update(no_key=True, skip_locked=True)
    nights = {(night.patient_id, night.date): night for night in free}
    followed, changed = [], set()
    for run, day in days.items():
        if night := nights.get((run.patient_id, day)):
            if (due := _due_after(night, run, run.noted_to)) != night.due:
                night.due = due
                night.save(update_fields=["due"])
            followed.append(run)
            changed.add(night.pk)
    Night.objects.filter(pk__in=changed).update(changes=F("changes") + 1)
    bulk.save([Progress(run_id=run.pk, noted_to=run.summarised_to) for run in followed])
    return [run.pk for run in followed]


def _follow(run: Any) -> None:
    start = run.noted_to or run.readings.aggregate(first=Min("time"))["first"]
    if start and run.summarised_to:
        note_change(run, start, run.summarised_to)
    Progress.objects.update_or_create(run=run, defaults={"noted_to": run.summarised_to})


def next_build(night: Night) -> datetime | None:
    """By the clock alone."""
    morning = calendar.morning(night.date, night.zone)
    if night.built_at is None or night.built_at < morning:
        return morning
    return None if night.complete else night.end + _LIVE_LAG


def unbuilt() -> QuerySet[Night]:
    """Those that are due, and those past their end with no report: a claim moves `due` on, but builds nothing."""
    now = timezone.now()
    return Night.objects.filter(Q(due__lte=now) | Q(due__isnull=False, built_at=None, end__lte=now))


def claim_due() -> list[int]:
    return claims.take_due(Night.objects.order_by("-due"), _CLAIM, limit=_MOST_AT_ONCE)


def _zone(run: Run, moment: datetime) -> ZoneInfo:
    """An upload belongs to no stay: it takes the ward that the patient was on then, or came to next."""
    stays = Stay.objects.filter(patient=run.patient_id)
    stay = run.stay or stays.filter(start__lte=moment).first() or stays.last()
    return stay.bed.ward.zone if stay else ZoneInfo("UTC")
