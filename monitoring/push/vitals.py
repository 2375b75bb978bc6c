from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from django.db.models import Max, OuterRef, Q, QuerySet, Subquery
from django.utils import timezone

from devices.gateways.models import Value
from monitoring.models import Reading, Run
from monitoring.queries import Among, compiled_once
from monitoring.staleness import STALE_AFTER
from patients.models import Bed

SIGNAL_FIELDS = ("hr", "rr", "hr_strength", "rr_strength")
_SHOWN_FIELDS = ("time", "state", "posture", "rhythm", "hr_reason", "rr_reason", "asleep", *SIGNAL_FIELDS)
# Ingest lets a device's clock run a little ahead. A reading beyond this would pass for the newest until its time came.
_MOST_AHEAD = timedelta(seconds=10)
_WEARABLES_SHOWN_FOR = timedelta(minutes=15)


def latest_readings(beds: Iterable[Bed]) -> dict[int, Reading]:
    """By bed id, with `run.stay.bed`: the newest reading of the patient who is in the bed now, however old it is."""
    newest = _newest(Q(stay__end=None, stay__bed__in=beds), timezone.now() + _MOST_AHEAD)
    readings = newest.select_related("run__stay__bed")
    return {reading.run.stay.bed_id: reading for reading in readings if reading.run.stay}


def _newest(of_runs: Q | Among, until: datetime) -> QuerySet[Reading]:
    """One for each shown live run, oldest first."""
    runs = Run.objects.filter(of_runs, shown=True, assignment__isnull=False)
    past = Reading.objects.filter(run=OuterRef("pk"), time__lte=until)
    newest = Subquery(past.order_by("-time").values("pk")[:1])
    return Reading.objects.filter(pk__in=runs.values(newest=newest)).order_by("time")


def is_fresh(reading: Reading, now: datetime) -> bool:
    return -_MOST_AHEAD <= now - reading.time <= STALE_AFTER


def signal_bars(hr: float | None, rr: float | None, hr_strength: int, rr_strength: int) -> int:
    """From 1 to 3 by the weaker of the rates that are given, and 0 with neither."""
    strengths = [strength for rate, strength in [(hr, hr_strength), (rr, rr_strength)] if rate is not None]
    return 1 + (min(strengths) >= 30) + (min(strengths) >= 60) if strengths else 0


def as_json(reading: Any, bed: UUID, stay: UUID) -> dict[str, Any]:
    """It carries its time, for the browser to age it by, and its stay, so that it cannot land on another patient."""
    return {
        "bed": str(bed),
        "stay": str(stay),
        "time": reading.time.timestamp(),
        "state": str(reading.state),
        "posture": str(reading.posture),
        "hr": reading.hr,
        "rr": reading.rr,
        "rhythm": str(reading.rhythm),
        "hr_reason": str(reading.hr_reason),
        "rr_reason": str(reading.rr_reason),
        "asleep": reading.asleep,
        "signal": signal_bars(reading.hr, reading.rr, reading.hr_strength, reading.rr_strength),
    }


def of_stays(stay_ids: Collection[int]) -> dict[int, Any]:
    """By stay id, what `as_json` needs of its newest reading."""
    return {row[0]: row for row in _newest_of_stays(stay_ids, timezone.now() + _MOST_AHEAD)}


@compiled_once
def _newest_of_stays(stay_ids: Collection[int], until: datetime) -> QuerySet[Reading, Any]:
    return _newest(Among("stay", stay_ids), until).values_list("run__stay", *_SHOWN_FIELDS, named=True)


def of_wearables(stay_ids: Collection[int]) -> dict[int, list[dict[str, Any]]]:
    """By stay id, the newest value of each kind from each wearable."""
    since = timezone.now() - _WEARABLES_SHOWN_FOR
    if not (newest := set(_newest_worn(stay_ids, since))):
        return defaultdict(list)
    recent = Value.objects.filter(Among("stay", stay_ids), time__gte=since)
    rows = recent.filter(time__in={time for *_, time in newest}).order_by("device", "kind")
    found = defaultdict(list)
    for row in rows.values_list("stay", "device", "kind", "time", "stay__uuid", "device__name", "value"):
        if row[:4] in newest:
            stay_id, _, kind, time, stay, device, value = row
            found[stay_id].append(
                {"stay": str(stay), "device": device, "kind": kind, "time": time.timestamp(), "value": value}
            )
    return found


@compiled_once
def _newest_worn(stay_ids: Collection[int], since: datetime) -> QuerySet[Value, tuple]:
    recent = Value.objects.filter(Among("stay", stay_ids), time__gte=since)
    return recent.values_list("stay", "device", "kind").annotate(Max("time")).order_by()
