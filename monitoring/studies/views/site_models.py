"""Doctors train models on their patients' marks. Admins activate them, and see only counts and figures."""

from collections.abc import Iterator
from contextlib import contextmanager
from uuid import UUID

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.core.paginator import Paginator
from django.db import transaction
from django.db.models import Count
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from accounts.audit.requests import actor_of
from accounts.models import Entry
from accounts.permissions import SignedInRequest, for_admins, for_doctors
from analytics import models
from analytics.training import TRAINERS
from monitoring.analysis import active_models
from monitoring.studies import tasks, training
from monitoring.studies.model_files import local_file
from monitoring.studies.models import Mark, SiteModel

_PER_PAGE = 20


@for_doctors
def train(request: SignedInRequest) -> HttpResponse:
    offers = [_offer(request, name) for name in training.TITLES]
    if request.method == "POST":
        offer = next((offer for offer in offers if offer["name"] == request.POST.get("name")), None)
        if not offer or offer["obstacle"]:
            messages.error(request, offer["obstacle"] if offer else "There is no such model.")
        else:
            with transaction.atomic():
                name = offer["name"]
                tasks.start(SiteModel.objects.create(owner=request.user, name=name, slot=SiteModel.slot_for(name)))
        return redirect("studies:train")
    # Why a run failed is for its doctor alone, as it may quote a patient's file.
    rows = SiteModel.objects.filter(status=SiteModel.Status.DONE) | SiteModel.objects.filter(owner=request.user)
    page = Paginator(rows.defer("file").select_related("owner"), _PER_PAGE).get_page(request.GET.get("page"))
    context = {"offers": offers, "page": page, "pending": any(model.is_pending for model in page)}
    return render(request, "studies/train.html", context)


def _offer(request: SignedInRequest, name: str) -> dict:
    marks = training.marks_for(request.user, name)
    counts = dict(marks.order_by().values_list("label").annotate(Count("pk")))
    patients = marks.order_by().values("patient").distinct().count()
    obstacle = training.why_unavailable(name)
    if not obstacle and (patients < 2 or len(counts) < 2):
        obstacle = "Needs two kinds of label, and two patients."
    if SiteModel.objects.filter(name=name, owner=request.user).exclude(due=None).exists():
        obstacle = "It is being trained."
    labels = {Mark.Label(label).label: counts[label] for label in TRAINERS[name].labels if label in counts}
    return {"name": name, "title": training.TITLES[name], "labels": labels, "patients": patients, "obstacle": obstacle}


@for_admins
def manage(request: SignedInRequest) -> HttpResponse:
    trained = SiteModel.objects.filter(status=SiteModel.Status.DONE).defer("file").select_related("owner")
    in_use = {model.name: model for model in trained.filter(active=True)}
    rows = [
        {"title": title, "active": in_use.get(name), "shipped": _shipped_version(name)}
        for name, title in training.TITLES.items()
    ]
    page = Paginator(trained, _PER_PAGE).get_page(request.GET.get("page"))
    return render(request, "studies/models.html", {"rows": rows, "page": page})


def _shipped_version(name: str) -> str:
    return models.load(name).version if (models.SHIPPED / f"{name}.npz").is_file() else ""


@contextmanager
def _audited(request: SignedInRequest, slot: str) -> Iterator[None]:
    """Record which model was in use before and after, which the trail cannot see in a bulk update."""

    def in_use() -> str:
        return str(SiteModel.objects.filter(slot=slot, active=True).defer("file").first() or "")

    with transaction.atomic():
        before = in_use()
        yield
        facts = {"subject": f"Model for {slot}", "field": "model", "old": before, "new": in_use()}
        actor_of(request).record(Entry.Action.CHANGED, None, kind=Entry.Kind.SETTING, **facts)


@require_POST
@for_admins
def activate(request: SignedInRequest, model: UUID) -> HttpResponse:
    found = get_object_or_404(SiteModel, uuid=model, status=SiteModel.Status.DONE)
    try:
        models.read(local_file(found))
    except models.ModelError:
        messages.error(request, "This model's file is damaged, or was made by another version. Train it again.")
    else:
        with _audited(request, found.slot):
            found.activate()
        active_models.forget()
        messages.success(
            request, f"{found} is active. Beds that use it start afresh within {active_models.REFRESH_SECONDS} s."
        )
    return redirect("studies:models")


@require_POST
@for_admins
def roll_back(request: SignedInRequest, model: UUID) -> HttpResponse:
    found = get_object_or_404(SiteModel.objects.defer("file"), uuid=model)
    try:
        with _audited(request, found.slot):
            found.roll_back()
    except ValidationError as error:
        messages.error(request, error.messages[0])
    else:
        active_models.forget()
        messages.success(request, f"{found} is rolled back.")
    return redirect("studies:models")
