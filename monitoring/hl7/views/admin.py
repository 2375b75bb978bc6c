"""The admin's pages. They show events, places and reasons, and nothing of a patient."""

from typing import Any
from uuid import UUID

from django.contrib import messages
from django.core.paginator import Paginator
from django.db import transaction
from django.db.models import Count, Max, Min, QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_safe

from accounts.audit import trail
from accounts.permissions import SignedInRequest, for_admins
from monitoring.hl7.admissions import queue
from monitoring.hl7.models import Destination, Feed, Place, Received
from monitoring.hl7.reasons import Reason
from monitoring.hl7.status import feed_status
from monitoring.hl7.views.forms import DestinationForm, FeedForm, PlaceForm
from monitoring.outbox import posting
from monitoring.outbox.models import Message
from monitoring.web.forms import submit
from patients.models import Ward

_PER_PAGE = 50
_PLACES_SHOWN = 30


@for_admins
@require_safe
def overview(request: SignedInRequest) -> HttpResponse:
    by_ward = Received.waiting().values("ward__name").annotate(count=Count("pk"), oldest=Min("time"))
    unknown = Received.waiting().filter(reason=Reason.UNKNOWN_BED)
    passed = Received.objects.filter(outcome=Received.Outcome.PASSED_OVER, reason=Reason.OTHER_UNIT)
    context = {
        "status": feed_status(),
        "feed": Feed.get(),
        "by_ward": by_ward.order_by("oldest"),
        "unknown_beds": _heard(unknown, "unit", "room", "bed_code"),
        "other_units": _heard(passed, "unit"),
        "places": Place.objects.select_related("ward", "bed__ward"),
        "destinations": list(map(_results_of, Ward.objects.select_related("hl7_destination"))),
    }
    return render(request, "hl7/overview.html", context)


@for_admins
@require_safe
def log(request: SignedInRequest) -> HttpResponse:
    outcome, control_id = request.GET.get("outcome", ""), request.GET.get("id", "").replace("\0", "").strip()
    found = Received.objects.defer("content").select_related("ward", "settled_by").order_by("-pk")
    found = found.filter(outcome=outcome) if outcome in Received.Outcome.values else found
    found = found.filter(control_id=control_id) if control_id else found
    # Its rows belong to patients, of whom this page shows nothing.
    with trail.collect():
        page = Paginator(found, _PER_PAGE).get_page(request.GET.get("page"))
        rows = list(page)
    context = {"page": page, "rows": rows, "outcome": outcome, "outcomes": Received.Outcome.choices, "id": control_id}
    return render(request, "hl7/log.html", context)


@for_admins
def feed_settings(request: SignedInRequest) -> HttpResponse:
    form = FeedForm(request.POST or None, instance=Feed.get())

    def save() -> None:
        Feed.lock()
        # Not the signs of life, which the listener writes meanwhile.
        form.save(commit=False).save(update_fields=list(form.fields))
        queue.wake_all()

    if submit(form, save):
        return _done(request, "The feed's settings are saved.")
    return render(request, "form_page.html", {"title": "HL7 feed", "form": form, "cancel": reverse("hl7")})


@for_admins
def place(request: SignedInRequest, place: UUID | None = None) -> HttpResponse:
    found = get_object_or_404(Place, uuid=place) if place else None
    if found and "remove" in request.POST:
        found.delete()
        return _done(request, "The mapping is removed.")
    initial = {name: request.GET[name] for name in ("unit", "room", "bed_code") if name in request.GET}
    form = PlaceForm(request.POST or None, instance=found, initial=initial)
    if submit(form, form.save):
        return _done(request, "The mapping is saved. Waiting messages are tried again in a few seconds.")
    intro = "Leave the room and the bed empty to map the whole unit. The most exact mapping wins."
    context = {"title": "Map a unit or a bed", "intro": intro, "remove": found and "Remove this mapping"}
    return render(request, "hl7/form.html", {"form": form, "cancel": reverse("hl7"), **context})


@for_admins
def destination(request: SignedInRequest, ward: UUID) -> HttpResponse:
    found = get_object_or_404(Ward, uuid=ward)
    to = Destination.objects.filter(ward=found).first() or Destination(ward=found)
    posted = Message.objects.filter(topic__startswith=to.topic)
    if to.pk and "remove" in request.POST:
        with transaction.atomic():
            posted.unsent().delete()
            to.delete()
        return _done(request, f"{found} no longer sends results.")
    form = DestinationForm(request.POST or None, instance=to)

    def save() -> None:
        # What was measured while it was switched off is not sent after all.
        if any(getattr(to, name) and not form.initial[name] for name in ("rates", "observations")):
            to.since = timezone.now()
        form.save()
        posting.redirect(posted, to.url)

    if submit(form, save):
        return _done(request, f"The results of {found} are set up.")
    remove = to.pk and "Stop sending, and drop what is not yet delivered"
    context = {"title": f"HL7 results of {found}", "form": form, "cancel": reverse("hl7"), "remove": remove}
    return render(request, "hl7/form.html", context)


def _done(request: SignedInRequest, text: str) -> HttpResponse:
    messages.success(request, text)
    return redirect("hl7")


def _heard(received: QuerySet[Received], *parts: str) -> list[dict[str, Any]]:
    places = received.exclude(unit="").values(*parts).annotate(count=Count("pk"), last=Max("time"))
    return list(places.order_by("-last")[:_PLACES_SHOWN])


def _results_of(ward: Ward) -> dict[str, Any]:
    if not (to := getattr(ward, "hl7_destination", None)):
        return {"ward": ward}
    return {"ward": ward, "how": to.url, **Message.objects.filter(topic__startswith=to.topic).progress()}
