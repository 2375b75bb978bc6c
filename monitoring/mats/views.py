from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_GET, require_http_methods

from accounts.permissions import SignedInRequest, for_admins, for_clinicians
from analytics.terms import Sensor
from devices.models import Device
from devices.placements import placements_of_devices
from monitoring.mats import history, live
from monitoring.mats.forms import OrientationForm, TareForm
from monitoring.mats.frames import frame_before
from monitoring.staleness import STALE_AFTER
from patients.access import patients_for


@for_clinicians
@require_GET
def pressure(request: SignedInRequest, patient: UUID) -> HttpResponse:
    found, now = get_object_or_404(patients_for(request.user), uuid=patient), timezone.now()
    context = {"patient": found, "on_mat": live.mat_under(found, now), **history.last_day(found, now)}
    return render(request, "mats/pressure.html", context)


@for_clinicians
@require_GET
def pressure_history(request: SignedInRequest, patient: UUID) -> HttpResponse:
    found = get_object_or_404(patients_for(request.user), uuid=patient)
    return render(request, "mats/_history.html", history.last_day(found, timezone.now()))


@for_clinicians
@require_GET
@never_cache
def heat_map(request: SignedInRequest, patient: UUID) -> HttpResponse:
    return JsonResponse(live.status(get_object_or_404(patients_for(request.user), uuid=patient), timezone.now()))


@for_admins
@require_http_methods(["GET", "POST"])
def setup(request: SignedInRequest, device: UUID) -> HttpResponse:
    mat = get_object_or_404(Device, uuid=device, kind=Sensor.MAT, retired=None)
    action = request.POST.get("action")
    orientation = OrientationForm(request.POST if action == "orient" else None, instance=mat)
    tare = TareForm(mat, request.POST if action == "tare" else None)
    if orientation.is_valid():
        orientation.save(commit=False).save(update_fields=["head", "mirrored"])
        done = "The orientation is saved."
    elif tare.is_valid():
        tare.save()
        done = "The empty mat is recorded."
    elif action == "clear":
        mat.tare = None
        mat.save(update_fields=["tare"])
        done = "The record of the empty mat is removed."
    else:
        return render(request, "mats/setup.html", {"device": mat, "orientation": orientation, "tare": tare})
    messages.success(request, f"{done} Analysis starts afresh, and takes about half a minute to settle.")
    return redirect("mat-setup", device)


@for_admins
@require_GET
@never_cache
def preview(request: SignedInRequest, device: UUID) -> HttpResponse:
    """The picture as the mat sends it. Under a patient it is clinical data, which being an admin does not open."""
    mat, now = get_object_or_404(Device, uuid=device, kind=Sensor.MAT, retired=None), timezone.now()
    # As far back as the picture may come from, so that a patient who has just left is not shown either.
    above = {placed.stay.patient_id for placed in placements_of_devices([mat.pk], now - STALE_AFTER, now)[mat.pk]}
    if patients_for(request.user).filter(pk__in=above).count() < len(above):
        return JsonResponse({"picture": None, "withheld": {"age": 0, "why": "Hidden while a patient has this bed"}})
    return JsonResponse({"picture": live.picture(frame_before(mat, now, upright=False), now)})
