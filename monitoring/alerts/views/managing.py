"""An admin's pages: each ward's chain, and the test of it."""

from uuid import UUID

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST, require_safe

from accounts.permissions import SignedInRequest, for_admins
from monitoring.alerts import escalation, unguarded, wards
from monitoring.alerts.forms import PolicyForm, SitePolicyForm
from monitoring.alerts.kinds import Kind
from monitoring.alerts.models import Policy, SitePolicy
from monitoring.outbox import holding
from monitoring.outbox.models import Channel, Message
from monitoring.outbox.posting import email_is_on
from monitoring.web.forms import ask_first, only_changes, submit
from patients.models import Ward

_CHAIN = "An alert goes to the patient's nurse at once. Unacknowledged, it goes to the ward, then the doctor on call."


@for_admins
@require_safe
def overview(request: SignedInRequest) -> HttpResponse:
    policies = Policy.of_each(list(Ward.objects.all()))
    context = {
        "chains": [(each, escalation.ward_channels(each.ward), escalation.doctors_channels(each)) for each in policies],
        "site": SitePolicy.get(),
        "last_resort": escalation.last_resort(),
        "channels": Channel.objects.select_related("ward", "user"),
        "held": holding.held(),
        "email_is_on": email_is_on(),
        "failing": Message.objects.filter(status=Message.Status.WAITING).exclude(error="").count(),
    }
    return render(request, "alerts/alerting.html", context)


@for_admins
def policy(request: SignedInRequest, ward: UUID) -> HttpResponse:
    found = get_object_or_404(Ward, uuid=ward)
    if request.POST.get("action") == "follow_site":
        wards.follow_site(found, request.user)
        return redirect("alerting")
    form = only_changes(PolicyForm(request.POST if request.method == "POST" else None, instance=Policy.of(found)))
    if form.is_valid():
        if form.has_changed():
            wards.set_waits(found, request.user, **form.cleaned_data)
        return redirect("alerting")
    context = {"title": f"Escalation on {found}", "intro": _CHAIN, "form": form, "cancel": reverse("alerting")}
    return render(request, "form_page.html", context)


@for_admins
def site_policy(request: SignedInRequest) -> HttpResponse:
    form = only_changes(SitePolicyForm(request.POST if request.method == "POST" else None, instance=SitePolicy.get()))
    if submit(form, form.save):
        return redirect("alerting")
    intro = f"{_CHAIN} These waits hold on every ward that has none of its own."
    context = {"title": "Default escalation", "intro": intro, "form": form, "cancel": reverse("alerting")}
    return render(request, "form_page.html", context)


@for_admins
def remove_channel(request: SignedInRequest, channel: UUID) -> HttpResponse:
    found = get_object_or_404(Channel, uuid=channel)

    def remove() -> None:
        waiting = found.messages.filter(status=Message.Status.WAITING)
        waiting.update(status=Message.Status.FAILED, error="The channel was removed.")
        found.delete()

    form = ask_first(forms.Form(request.POST or None), unguarded.without_channel(found))
    if submit(form, remove):
        messages.success(request, f"{found} was removed.")
        return redirect("alerting")
    context = {"title": f"Remove {found}?", "submit": "Remove", "danger": True, "cancel": reverse("alerting")}
    return render(request, "form_page.html", {"form": form, **context})


@for_admins
@require_POST
def send_test(request: SignedInRequest, ward: UUID) -> HttpResponse:
    escalation.send_test(get_object_or_404(Ward, uuid=ward), request.user)
    return redirect("test-alert", ward)


@for_admins
@require_safe
def last_test(request: SignedInRequest, ward: UUID) -> HttpResponse:
    found = get_object_or_404(Ward, uuid=ward)
    alert = found.alerts.filter(kind=Kind.TEST).first()
    context = {
        "ward": found,
        "alert": alert,
        "held": holding.held(),
        "steps": alert and alert.steps.exclude(action="commented").select_related("by"),
        "outgoing": alert and Message.objects.filter(topic=str(alert.uuid)).order_by("pk"),
    }
    return render(request, "alerts/test.html", context)
