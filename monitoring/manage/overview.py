from typing import NamedTuple

from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse

from accounts.models import Role, User
from accounts.permissions import SignedInRequest, for_admins
from devices.models import Assignment, Contact, Device
from monitoring.manage.problems import Survey
from monitoring.web import navigation
from patients.models import Bed, Ward

_PLACES_SHOWN = 8


class Step(NamedTuple):
    label: str
    why: str
    url: str
    done: bool


@for_admins
def overview(request: SignedInRequest) -> HttpResponse:
    steps = first_steps()
    survey = Survey.now()
    context = {
        "steps": steps,
        "next_step": next((step for step in steps if not step.done), None),
        "survey": survey,
        "problems": survey.problems,
        "most": None if "all" in request.GET else _PLACES_SHOWN,
        "sending": sum(status.sending for status in survey.devices),
        "tools": navigation.links(request, navigation.ADMIN),
    }
    return render(request, "manage/overview.html", context)


def first_steps() -> list[Step]:
    """From an empty installation to one that a nurse can use."""
    ward, device = Ward.objects.first(), Device.objects.filter(retired=None).first()
    ward_page = reverse("manage-ward", args=[ward.uuid]) if ward else ""
    device_page = reverse("device", args=[device.uuid]) if device else ""
    staffed = User.objects.filter(role__in=[Role.NURSE, Role.DOCTOR], wards__isnull=False).exists()
    return [
        Step("Add a ward", "Its time zone is the one that its pages show.", reverse("manage-ward-new"), bool(ward)),
        Step("Add its beds", "Each becomes a tile on the ward page.", ward_page, Bed.objects.exists()),
        Step("Register a device", "You get a token for it to send with.", reverse("device-new"), bool(device)),
        Step(
            "Put the device on a bed", "Its readings go to whoever is in it.", device_page, Assignment.objects.exists()
        ),
        Step("Add a nurse or doctor", "They admit patients. Admins see none.", reverse("user-new"), staffed),
        Step("See its signal arrive", "The device page previews it live.", device_page, Contact.objects.exists()),
    ]
