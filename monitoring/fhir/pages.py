"""Where admins set up a ward's push."""

from typing import Any
from uuid import UUID

from django import forms
from django.contrib import messages
from django.db import transaction
from django.db.models import Count, F, Max, Min
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.template.defaultfilters import pluralize
from django.utils import timezone
from django.views.decorators.http import require_safe

from accounts.audit.requests import actor_of
from accounts.models import Entry
from accounts.permissions import SignedInRequest, for_admins
from monitoring.fhir.models import Push
from monitoring.outbox import posting, sending
from monitoring.outbox.models import Message, MessageQuerySet
from patients.models import Ward


class PushForm(forms.ModelForm):
    class Meta:
        model = Push
        fields = ["url", "authorization", "minutes", "paused"]
        widgets = {"url": forms.TextInput, "authorization": forms.PasswordInput({"autocomplete": "new-password"})}
        labels = {"paused": "Pause. What is measured meanwhile is sent when you go on"}
        help_texts = {
            "url": "Such as https://fhir.example.org/r4. Its host must be in BEDSITE_OUTGOING_HOSTS.",
            "authorization": "Such as Bearer and a token. Left empty it stays as it is, unless the URL changes.",
        }

    def clean(self) -> dict[str, Any]:
        # One server's secret must never be sent to another.
        if self.cleaned_data.get("authorization") == "" and "url" not in self.changed_data:
            self.cleaned_data["authorization"] = self.instance.authorization
        return self.cleaned_data


@for_admins
@require_safe
def pushes(request: SignedInRequest) -> HttpResponse:
    rows = []
    for ward in Ward.objects.select_related("fhir_push"):
        row: dict[str, Any] = {"ward": ward}
        if push := getattr(ward, "fhir_push", None):
            row |= {"how": f"Every {push.minutes} min", "paused": push.paused}
            row |= Message.objects.filter(topic=push.topic).progress()
        rows.append(row)
    return render(request, "fhir/pushes.html", {"rows": rows})


@for_admins
def push(request: SignedInRequest, ward: UUID) -> HttpResponse:
    found = get_object_or_404(Ward, uuid=ward)
    push = Push.objects.filter(ward=found).first() or Push(ward=found)
    form = PushForm(request.POST or None, instance=push)
    unsent = Message.objects.unsent().filter(topic=push.topic)
    if "remove" in request.POST:
        with transaction.atomic():
            unsent.delete()
            Push.objects.filter(ward=found).delete()
        messages.success(request, f"{found} no longer pushes.")
        return redirect("fhir-pushes")
    if "again" in request.POST:
        count = sending.try_now(unsent.filter(status=Message.Status.FAILED))
        actor_of(request).record(Entry.Action.CHANGED, detail=f"Sent {count} FHIR bundles of {found} again")
        messages.success(request, f"{count} bundle{pluralize(count)} will be tried again.")
        return redirect("fhir-pushes")
    if form.is_valid():
        with transaction.atomic():
            push.due = timezone.now()
            form.save()
            posting.redirect(unsent, push.url, headers=push.headers)
        messages.success(request, f"The push of {found} is saved.")
        return redirect("fhir-pushes")
    return render(
        request, "fhir/push.html", {"title": f"FHIR push of {found}", "form": form, "refused": _refused(unsent)}
    )


def _refused(unsent: MessageQuerySet) -> list[dict[str, Any]]:
    """For each patient, the newest reason. The record number is what the other server's admin needs."""
    given_up = unsent.filter(status=Message.Status.FAILED).order_by().values(number=F("patient__record_number"))
    rows = list(given_up.annotate(bundles=Count("pk"), since=Min("created"), newest=Max("pk")).order_by("since"))
    errors = dict(unsent.filter(pk__in=[row["newest"] for row in rows]).values_list("pk", "error"))
    return [row | {"error": errors.get(row["newest"], "")} for row in rows]
