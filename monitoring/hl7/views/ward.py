"""A ward's waiting messages. They name patients, so only its nurses and doctors see and settle them."""

from typing import Any
from uuid import UUID

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Q, QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import dateformat
from django.views.decorators.http import require_safe

from accounts.audit import trail
from accounts.permissions import SignedInRequest, for_clinicians
from monitoring.hl7 import feed
from monitoring.hl7.admissions import queue, records
from monitoring.hl7.admissions.settling import Case, Decision, settle
from monitoring.hl7.admissions.steps import Step
from monitoring.hl7.models import Mention, Received
from monitoring.hl7.reasons import Reason
from monitoring.hl7.status import feed_status
from monitoring.web.forms import submit
from monitoring.web.names import isolated
from patients.access import wards_for
from patients.models import Bed, Stay, Ward
from patients.models.patient import OLDEST_YEARS

_PER_PAGE = 20
_NEEDS = {Decision.CHOOSE_BED: "bed", Decision.OCCUPANT_MOVED: "bed", Decision.GIVE_AGE: "age_years"}


class SettleForm(forms.Form):
    decision = forms.TypedChoiceField(label="What is true?", widget=forms.RadioSelect, coerce=Decision)
    bed = forms.ModelChoiceField(Bed.objects.none(), to_field_name="uuid", required=False, empty_label="Choose a bed")
    age_years = forms.FloatField(
        label="Estimated age in years",
        help_text="It sets the alert limits. For a baby, 0.25 is three months.",
        required=False,
        min_value=0,
        max_value=OLDEST_YEARS,
    )
    shown = forms.CharField(widget=forms.HiddenInput)

    def __init__(self, case: Case, data: Any) -> None:
        # What was decided on a page that showed other patients is dropped, and the question is asked afresh.
        self.stale = bool(data) and data.get("shown") != case.fingerprint
        super().__init__(None if self.stale else data, initial={"shown": case.fingerprint})
        choices, occupant = case.choices(), case.step.occupant
        name = isolated(occupant.patient) if occupant else ""
        self.fields["decision"].choices = [(key.value, text.format(occupant=name)) for key, text in choices.items()]  # type: ignore[attr-defined]
        self.fields["bed"].queryset = Bed.objects.filter(pk__in=case.beds())  # type: ignore[attr-defined]
        for unused in set(_NEEDS.values()) - {_NEEDS.get(decision) for decision in choices}:
            del self.fields[unused]

    def clean(self) -> None:
        needed = _NEEDS.get(self.cleaned_data.get("decision"))  # type: ignore[arg-type]
        if needed and needed not in self.errors and self.cleaned_data.get(needed) is None:
            self.add_error(needed, "Your answer needs this.")


@for_clinicians
@require_safe
def waiting(request: SignedInRequest, ward: UUID) -> HttpResponse:
    found = get_object_or_404(wards_for(request.user), uuid=ward)
    page = Paginator(_concerning(found).select_related("ward"), _PER_PAGE).get_page(request.GET.get("page"))
    rows = [_shown(Case.of(message, request.user), found) for message in page]
    return render(request, "hl7/waiting.html", {"ward": found, "page": page, "rows": rows, "status": feed_status()})


@for_clinicians
def settle_message(request: SignedInRequest, ward: UUID, message: UUID) -> HttpResponse:
    found = get_object_or_404(wards_for(request.user), uuid=ward)
    held = get_object_or_404(Received, uuid=message, ward=found)
    if held.outcome != Received.Outcome.WAITING:
        messages.warning(request, f"That message no longer waits: it was {held.get_outcome_display().lower()}.")
        return redirect("ward-admissions", ward)
    case = Case.of(held, request.user)
    form = SettleForm(case, request.POST or None)

    def decide() -> None:
        data = form.cleaned_data
        settle(case, data["decision"], data.get("bed"), data.get("age_years"))

    if submit(form, decide):
        with trail.collect():
            feed.retry_due()
        held.refresh_from_db()
        if held.outcome == Received.Outcome.WAITING:
            messages.warning(request, f"The message still waits. {held.why}")
            return (
                redirect("ward-admission", ward, message) if held.ward == found else redirect("ward-admissions", ward)
            )
        messages.success(request, f"The message is {held.get_outcome_display().lower()}.")
        return redirect("ward-admissions", ward)
    return render(request, "hl7/settle.html", {"ward": found, "form": form, "row": _shown(case, found)})


def _concerning(ward: Ward) -> QuerySet[Received]:
    """Those that the ward decides, and those that would take one of its patients or beds."""
    stays = Stay.objects.current().filter(bed__ward=ward)
    numbers = [
        each for pair in stays.values_list("patient__record_number", "patient__merged__record_number") for each in pair
    ]
    about = Mention.objects.filter(Q(ward=ward) | Q(number__in=[number.upper() for number in numbers if number]))
    return Received.waiting().filter(Q(ward=ward) | Q(pk__in=about.values("message")))


def _shown(case: Case, ward: Ward) -> dict[str, Any]:
    message = case.message
    earlier = queue.earlier_than(message, case.steps)[:1] if message.reason == Reason.BEHIND else []
    people = [_person(case, step, ward) for step in case.steps]
    return {"message": message, "ours": message.ward == ward, "earlier": earlier, "people": people}


def _person(case: Case, step: Step, ward: Ward) -> dict[str, Any]:
    """Of a record on another ward, nothing is shown that the message does not say."""
    occupant, born = step.occupant, records.born_between(step.subject)
    former = records.find(step.subject.former_number) if step.subject.former_number else None
    return {
        "step": step,
        "name": " ".join(filter(None, [step.subject.given_name, step.subject.family_name])) or "No name",
        "born": born and dateformat.format(born[0], "j M Y" if born[0] == born[1] else r"\a\b\o\u\t Y"),
        "records": [each for each in dict.fromkeys([step.patient, former]) if case.may_see(each)],
        "unseen": step.patient and not case.may_see(step.patient),
        "occupant": occupant if occupant and occupant.bed.ward == ward else None,
    }
