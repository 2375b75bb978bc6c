"""A sheet of one-time codes, to print and take round the beds."""

from datetime import timedelta

from django import forms
from django.conf import settings
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods

from accounts.audit.requests import actor_of
from accounts.models import Entry
from accounts.permissions import SignedInRequest, for_admins
from devices.gateways.models import Enrolment
from devices.models import Assignment, Device
from monitoring.manage import links
from monitoring.web.forms import submit
from patients.models import Ward


class CodesForm(forms.Form):
    ward = forms.ModelChoiceField(
        Ward.objects.all(), required=False, to_field_name="uuid", empty_label="All wards, and spares"
    )
    days = forms.TypedChoiceField(
        label="The codes work for",
        coerce=int,
        choices=[(1, "One day"), (7, "A week")],
        initial=1,
        widget=forms.RadioSelect,
    )
    replace = forms.BooleanField(
        label="Replace codes that still work", required=False, help_text="If a sheet is lost. Its codes stop working."
    )

    def issue(self) -> None:
        chosen, found = self.cleaned_data, waiting_for_a_code()
        if chosen["ward"]:
            found = found.filter(pk__in=Assignment.objects.current().filter(bed__ward=chosen["ward"]).values("device"))
        if not found.exists():
            raise ValidationError("No device here is waiting for a code.")
        if not chosen["replace"]:
            found = found.exclude(enrolment__expires__gt=timezone.now())
        if not (rows := sorted(links.statuses(found), key=links.by_place)):
            raise ValidationError(
                "Each of these devices has a code that still works. Replace them to print them again."
            )
        lifetime = timedelta(chosen["days"])
        self.expires = timezone.now() + lifetime
        self.slips = [
            {
                "status": row,
                "ward": row.assignment and row.assignment.bed.ward,
                "code": Enrolment.issue(row.device, lifetime),
            }
            for row in rows
        ]


def waiting_for_a_code() -> QuerySet[Device]:
    """Using a code ends the device's token, so one that has ever sent gets none. Nor does one behind the gateway."""
    return Device.objects.filter(retired=None, contact=None, route=None)


@for_admins
@never_cache
@require_http_methods(["GET", "POST"])
def enrolment_codes(request: SignedInRequest) -> HttpResponse:
    form = CodesForm(request.POST or None, initial={"ward": request.GET.get("ward")})
    if submit(form, form.issue):
        actor_of(request).record(Entry.Action.CHANGED, detail=f"Made enrolment codes for {len(form.slips)} devices")
        address = settings.SITE_URL or request.build_absolute_uri("/").rstrip("/")
        return render(request, "lists/codes.html", {"slips": form.slips, "expires": form.expires, "address": address})
    context = {
        "title": "Print enrolment codes",
        "intro": f"Each device that has never sent anything gets a code. There are {waiting_for_a_code().count()} now.",
        "form": form,
        "submit": "Make the sheet",
        "cancel": reverse("devices"),
    }
    return render(request, "form_page.html", context)
