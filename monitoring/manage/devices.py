from collections.abc import Callable
from datetime import timedelta
from typing import Any
from uuid import UUID

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.cache import never_cache

from accounts.permissions import SignedInRequest, for_admins
from devices.faults.models import Fault
from devices.models import Assignment, Device
from devices.placements import placements_of_devices
from monitoring.alerts import unguarded
from monitoring.manage import calibration, device_forms, links, methods
from monitoring.web import waveforms
from monitoring.web.forms import ask_first, only_changes, submit, time_field
from patients.access import patients_for

_PREVIEW = timedelta(seconds=30)
_PAGE_ROWS = 50


@for_admins
def devices(request: SignedInRequest) -> HttpResponse:
    form = device_forms.FilterForm(request.GET)
    page = Paginator(form.statuses(), _PAGE_ROWS).get_page(request.GET.get("page"))
    reported = set(Fault.objects.filter(closed=None).values_list("device", flat=True))
    context = {"form": form, "page": page, "reported": reported, "any": Device.objects.exists()}
    return render(request, "manage/devices.html", context)


@for_admins
@never_cache
def register(request: SignedInRequest) -> HttpResponse:
    form = device_forms.RegisterForm(request.POST or None, initial={"bed": request.GET.get("bed")})
    if submit(form, form.register):
        return _token_page(request, form.instance, form.token)
    context = {"title": "Register a device", "form": form, "submit": "Register", "cancel": reverse("devices")}
    return render(request, "form_page.html", context)


@for_admins
def device(request: SignedInRequest, device: UUID) -> HttpResponse:
    found = get_object_or_404(Device, uuid=device)
    context = {
        "device": found,
        "status": links.statuses(Device.objects.filter(pk=found.pk))[0],
        "recent_loss": 100 * links.heavy_losses([found]).get(found.pk, 0),
        "assignments": found.assignments.select_related("bed__ward")[:20],
        "faults": found.faults.all()[:10],
        "weighs": found.kind in calibration.KINDS,
    }
    return render(request, "manage/device.html", context)


@for_admins
@never_cache
def preview(request: SignedInRequest, device: UUID) -> HttpResponse:
    """The last half minute of raw signal. Under a patient it is clinical data, which being an admin does not open."""
    found, now = get_object_or_404(Device, uuid=device), timezone.now()
    start, end = now - _PREVIEW, now + timedelta(seconds=5)
    above = {placed.stay.patient_id for placed in placements_of_devices([found.pk], start, end)[found.pk]}
    if patients_for(request.user).filter(pk__in=above).count() < len(above):
        withheld = "The trace is hidden while a patient has this bed, because it shows their breathing and pulse."
        return JsonResponse({"now": now.timestamp(), "message": withheld})
    return JsonResponse({"now": now.timestamp(), **waveforms.of_device(found, start, end)})


@for_admins
def edit(request: SignedInRequest, device: UUID) -> HttpResponse:
    found = _in_service(device)
    title, form = f"Change {found}", only_changes(device_forms.SettingsForm(request.POST or None, instance=found))
    if form.is_valid() and "method" in form.changed_data:
        ask_first(form, methods.drawbacks(form.cleaned_data["method"]))
    return _form_page(request, found, form, form.save, "The device is saved.", title=title)


@for_admins
def assign(request: SignedInRequest, device: UUID) -> HttpResponse:
    found = _in_service(device)
    form = device_forms.AssignForm(found, request.POST or None)
    ask_first(form, unguarded.without_device(found) + methods.drawbacks(found.method))
    if form.is_valid() and form.cleaned_data["at"]:
        # The time was read before the bed was known, and the bed may be in another zone.
        form.cleaned_data["at"] = form.cleaned_data["at"].replace(tzinfo=form.cleaned_data["bed"].ward.zone)
    page = {"title": f"Put {found} on a bed", "submit": "Assign", "intro": "It leaves any bed that it is on."}
    return _form_page(request, found, form, form.assign, "The device is on its bed.", **page)


@for_admins
def unassign(request: SignedInRequest, device: UUID) -> HttpResponse:
    placed = get_object_or_404(Assignment.objects.current(), device__uuid=device)
    form = forms.Form(request.POST or None)
    form.fields["at"] = time_field("When")
    ask_first(form, unguarded.without_device(placed.device))
    page = {"title": f"Take {placed.device} off bed {placed.bed}?", "submit": "Take off", "danger": True}
    intro = "It stops monitoring anyone in that bed."
    done = "The device is off its bed."
    return _form_page(
        request, placed.device, form, lambda: placed.finish(**form.cleaned_data), done, intro=intro, **page
    )


@for_admins
@never_cache
def rekey(request: SignedInRequest, device: UUID) -> HttpResponse:
    found = _in_service(device)
    form = ask_first(forms.Form(request.POST if request.method == "POST" else None), unguarded.without_device(found))
    if form.is_valid():
        return _token_page(request, found, found.issue_token())
    context = {
        "form": form,
        "title": f"Give {found} a new token?",
        "intro": "The old token stops working at once, and nothing arrives until the device has the new one.",
        "submit": "Make a new token",
        "danger": True,
        "cancel": reverse("device", args=[device]),
    }
    return render(request, "form_page.html", context)


@for_admins
def retire(request: SignedInRequest, device: UUID) -> HttpResponse:
    found = _in_service(device)
    page = {"title": f"Retire {found}?", "submit": "Retire", "danger": True}
    intro = "It leaves its bed and its token stops working, for good. What it recorded is kept."
    form = ask_first(forms.Form(request.POST or None), unguarded.without_device(found))
    return _form_page(request, found, form, found.retire, "Retired.", intro=intro, **page)


@for_admins
def calibrate(request: SignedInRequest, device: UUID, step: str) -> HttpResponse:
    found = get_object_or_404(Device, uuid=device, retired=None, kind__in=calibration.KINDS)
    form = calibration.STEPS[step](found, request.POST or None)
    page = {"title": f"{form.verb}: {found}", "submit": form.verb, "intro": form.intro}
    return _form_page(request, found, form, form.apply, "The calibration is saved, and applies from now on.", **page)


def _in_service(uuid: UUID) -> Device:
    return get_object_or_404(Device, uuid=uuid, retired=None)


def _form_page(
    request: SignedInRequest, device: Device, form: forms.BaseForm, action: Callable, done: str, **page: Any
) -> HttpResponse:
    back = reverse("device", args=[device.uuid])
    if submit(form, action):
        messages.success(request, done)
        return redirect(back)
    return render(request, "form_page.html", {"form": form, "cancel": back, **page})


def _token_page(request: SignedInRequest, device: Device, token: str) -> HttpResponse:
    """Rendered, not redirected to, so that the token is never kept in a session or a cookie."""
    context = {"device": device, "token": token, "site": request.build_absolute_uri("/").rstrip("/")}
    return render(request, "manage/token.html", context)
