from collections import Counter, defaultdict
from collections.abc import Collection
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from django.db.models import Count, Exists, F, FloatField, Max, Min, OuterRef, Q, Sum
from django.db.models.functions import NullIf
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone

from accounts.permissions import SignedInRequest, for_clinicians
from analytics.terms import EventKind
from monitoring.alerts.board import board_of, doctor_on_call
from monitoring.alerts.coverage import shares_of
from monitoring.alerts.models import Alert
from monitoring.models import Event, Summary
from monitoring.ward.tiles import tiles_of
from patients.access import patients_for, wards_for
from patients.models import Stay
from patients.notes.models import Note

HOURS = ("8", "12", "24")
_COUNTED = (EventKind.EXIT, EventKind.POSTURE_CHANGE, EventKind.PAUSE)


@for_clinicians
def handover(request: SignedInRequest, ward: UUID) -> HttpResponse:
    found = get_object_or_404(wards_for(request.user), uuid=ward)
    hours = request.GET["hours"] if request.GET.get("hours") in HOURS else "12"
    end = timezone.now()
    start = end - timedelta(hours=int(hours))
    tiles = {tile.stay.patient_id: tile for tile in tiles_of(found, board_of(found)) if tile.stay}
    ids = list(tiles)
    parts: dict[str, dict] = {
        "rates": rates_of(ids, start, end),
        "shares": shares_of(Stay.objects.filter(patient__in=ids), start, end),
        "events": _events(ids, start),
        "closed": _closed_alerts(ids, start),
        "notes": _notes(ids, start),
    }
    ended = Stay.objects.filter(bed__ward=found, end__gte=start).exclude(patient__in=ids)
    ended = ended.exclude(ending=Stay.Ending.CANCELLED)
    later = ended.filter(patient=OuterRef("patient"), start__gt=OuterRef("start"))
    left = ended.exclude(Exists(later)).order_by("end")
    discharged = Q(ending=Stay.Ending.DISCHARGE, patient__in=patients_for(request.user))
    context = {
        "ward": found,
        "doctor_on_call": doctor_on_call(found),
        "start": start,
        "end": end,
        "hours": hours,
        "choices": HOURS,
        "rows": [{"tile": tile, **{name: part.get(pk) for name, part in parts.items()}} for pk, tile in tiles.items()],
        "discharged": left.filter(discharged).select_related("patient", "bed"),
        # Their record goes with them, so only the bed is named.
        "transferred": left.exclude(discharged).values("bed__name", "end"),
    }
    return render(request, "ward/handover.html", context)


def rates_of(patient_ids: Collection[int], start: datetime, end: datetime) -> dict[int, dict[str, Any]]:
    """The lowest and highest are of one-minute means, so that one odd reading does not make the range."""
    rows = Summary.objects.filter(run__shown=True, run__patient__in=patient_ids, span=Summary.MINUTE)
    rows = rows.filter(time__range=(start, end))
    figures: dict[str, Any] = {}
    for vital in ("hr", "rr"):
        count = F(f"{vital}_count")
        figures[f"{vital}_mean"] = Sum(F(vital) * count) / NullIf(Sum(count), 0, output_field=FloatField())
        figures[f"{vital}_low"], figures[f"{vital}_high"] = Min(vital), Max(vital)
    return {row["run__patient"]: row for row in rows.values("run__patient").annotate(**figures)}


def _events(patient_ids: Collection[int], start: datetime) -> dict[int, dict[str, int]]:
    rows = Event.objects.filter(run__shown=True, run__patient__in=patient_ids, start__gte=start)
    counts = {kind.value: Count("pk", filter=Q(kind=kind)) for kind in _COUNTED}
    return {row["run__patient"]: row for row in rows.values("run__patient").annotate(**counts)}


def _closed_alerts(patient_ids: Collection[int], start: datetime) -> dict[int, list[tuple[str, int]]]:
    counts: dict[int, Counter[str]] = defaultdict(Counter)
    for alert in Alert.objects.filter(patient__in=patient_ids, resolved__gte=start):
        marked = " (marked false)" if alert.outcome == Alert.Outcome.FALSE else ""
        counts[alert.patient_id or 0][alert.label + marked] += 1
    return {pk: count.most_common() for pk, count in counts.items()}


def _notes(patient_ids: Collection[int], start: datetime) -> dict[int, list[Note]]:
    found = defaultdict(list)
    recent = Note.objects.filter(patient__in=patient_ids, written__gte=start, struck_out=None)
    for note in recent.select_related("author"):
        found[note.patient_id].append(note)
    return found
