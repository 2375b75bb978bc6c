from typing import Any
from uuid import UUID

from django.core.exceptions import ValidationError
from django.core.paginator import Paginator
from django.dispatch import Signal
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from accounts.permissions import SignedInRequest, for_clinicians
from patients.access import patients_for
from patients.models import Patient
from patients.observations import news2
from patients.observations.forms import CorrectionForm, ObservationForm, WithdrawalForm
from patients.observations.latest import news_of
from patients.observations.models import Observation

# Sent with `patient`. A receiver answers with the `rr` and `pulse` that a sensor shows now, where it has them.
sensor_values_wanted = Signal()


@for_clinicians
@require_safe
def history(request: SignedInRequest, patient: UUID) -> HttpResponse:
    found = get_object_or_404(patients_for(request.user), uuid=patient)
    entries = found.observations.select_related("by", "withdrawn_by", "correction")
    context = {
        "patient": found,
        "page": Paginator(entries, 40).get_page(request.GET.get("page")),
        "news": news_of([found]).get(found.pk),
        "child": found.age_years() < news2.LEAST_AGE_YEARS,
    }
    return render(request, "observations/history.html", context)


@for_clinicians
@never_cache
def new(request: SignedInRequest, patient: UUID) -> HttpResponse:
    found = get_object_or_404(patients_for(request.user), uuid=patient)
    entry = Observation(patient=found, by=request.user)
    if request.method == "POST":
        form = ObservationForm(request.POST, instance=entry)
    else:
        form = ObservationForm(initial=_starting_values(found), instance=entry)
    return _enter(request, form, "New observations")


@for_clinicians
def correct(request: SignedInRequest, patient: UUID, observation: UUID) -> HttpResponse:
    wrong = _entry(request, patient, observation)
    posted = request.POST if request.method == "POST" else None
    form = CorrectionForm(posted, wrong, Observation(patient=wrong.patient, by=request.user))
    return _enter(request, form, "Correct observations", corrects=wrong)


@for_clinicians
def withdraw(request: SignedInRequest, patient: UUID, observation: UUID) -> HttpResponse:
    wrong, back = _entry(request, patient, observation), reverse("patient-observations", args=[patient])
    form = WithdrawalForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            wrong.withdraw(request.user, form.cleaned_data["reason"])
        except ValidationError as error:
            form.add_error(None, error)
        else:
            return redirect(back)
    title = f"Withdraw the observations of {timezone.localtime(wrong.time):%d %b, %H:%M}"
    intro = "They will no longer count, and will stay in the history, struck out."
    context = {"title": title, "intro": intro, "submit": "Withdraw", "danger": True, "cancel": back}
    return render(request, "form_page.html", {"form": form, "patient": wrong.patient, **context})


def _entry(request: SignedInRequest, patient: UUID, observation: UUID) -> Observation:
    return get_object_or_404(get_object_or_404(patients_for(request.user), uuid=patient).observations, uuid=observation)


def _starting_values(patient: Patient) -> dict[str, Any]:
    last = patient.observations.valid().first() if news_of([patient]) else None
    values = {"scale_2": bool(last and last.scale_2), "sensor_time": int(timezone.now().timestamp())}
    answers: list[tuple[Any, Any]] = sensor_values_wanted.send(Observation, patient=patient)
    for _, answer in answers:
        for sign, value in answer.items():
            values[sign] = values[f"sensor_{sign}"] = value
    return values


def _enter(
    request: SignedInRequest, form: ObservationForm, title: str, corrects: Observation | None = None
) -> HttpResponse:
    patient = form.instance.patient
    back = reverse("patient-observations", args=[patient.uuid])
    if form.is_valid():
        try:
            form.instance.enter(corrects=corrects, reason=form.cleaned_data.get("reason", ""))
        except ValidationError as error:
            form.add_error(None, error)
        else:
            return redirect(back)
    context = {"title": title, "form": form, "patient": patient, "cancel": back, "corrects": corrects}
    return render(request, "observations/form.html", {**context, "child": patient.age_years() < news2.LEAST_AGE_YEARS})
