"""Upload, preview, import. The rows travel in the preview's own form, so nothing is stored before the import."""

from dataclasses import asdict
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.core import signing
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods, require_safe

from accounts.permissions import SignedInRequest, for_admins
from analytics.readers import AmbiguityError, Options, ReadError
from monitoring.lists.kinds import KINDS
from monitoring.lists.planning import Outcome, Plan
from monitoring.lists.sheets import MAX_BYTES, MAX_ROWS, Row, Sheet
from monitoring.web.spreadsheet import csv_lines

_PREVIEW_LASTS = timedelta(hours=4)
_AFTERWARDS = {
    "beds": ("manage-wards", "Next, import the devices."),
    "devices": ("devices", "Next, print their enrolment codes."),
    "users": ("users", ""),
}


class UploadForm(forms.Form):
    file = forms.FileField(
        label="Spreadsheet", help_text=f"CSV or xlsx, up to {MAX_ROWS:,} rows and {MAX_BYTES >> 20} MB."
    )
    part = forms.CharField(label="Sheet", required=False, max_length=100, help_text="If a workbook has several.")
    encoding = forms.CharField(required=False, max_length=30, help_text="Only if letters come out wrong: cp1250, say.")
    invite = forms.BooleanField(label="Email new staff an invitation", required=False, initial=True)

    def __init__(self, noun: str, *args: Any) -> None:
        super().__init__(*args)
        self.noun = noun
        if noun != "users":
            del self.fields["invite"]

    def clean(self) -> None:
        if self.errors:
            return
        given = self.cleaned_data
        options = Options(part=given["part"] or None, encoding=given["encoding"] or None)
        with TemporaryDirectory(prefix="bedsite-") as folder:
            path = Path(folder, "list")
            path.write_bytes(given["file"].read(MAX_BYTES + 1))
            try:
                self.sheet = KINDS[self.noun].layout.read(path, options)
            except ReadError as error:
                self._refuse(error)

    def _refuse(self, error: ReadError) -> None:
        said = f"{str(error)[:1].upper()}{str(error)[1:]}."
        if isinstance(error, AmbiguityError) and error.option in self.fields:
            self.add_error(error.option, f"{said} Choose the file again, and give one of: {', '.join(error.choices)}.")
        else:
            self.add_error("file", said)


@for_admins
@never_cache
@require_http_methods(["GET", "POST"])
def import_list(request: SignedInRequest, noun: str) -> HttpResponse:
    if "sheet" in request.POST:
        return _confirm(request, noun)
    form = UploadForm(noun, *((request.POST, request.FILES) if request.method == "POST" else ()))
    if form.is_valid():
        state = {"name": form.cleaned_data["file"].name, "invite": form.cleaned_data.get("invite", False)}
        state |= asdict(form.sheet)
        return _preview(request, _plan(request, noun, state), state)
    context = {
        "form": form,
        "noun": noun,
        "tabs": {each: reverse(f"import-{each}") for each in KINDS},
        "layout": KINDS[noun].layout,
        "needed": {group[0] for group in KINDS[noun].layout.needed},
        "example": reverse(f"example-{noun}"),
    }
    return render(request, "lists/upload.html", context)


@for_admins
@require_safe
def example(request: SignedInRequest, noun: str) -> HttpResponse:
    layout = KINDS[noun].layout
    header = [column.name for column in layout.columns[: len(layout.example[0])]]
    # The byte-order mark makes Excel save it as UTF-8 again.
    text = "\ufeff" + "".join(csv_lines(header, layout.example))
    disposition = {"Content-Disposition": f'attachment; filename="{noun}.csv"'}
    return HttpResponse(text, "text/csv; charset=utf-8", headers=disposition)


def _confirm(request: SignedInRequest, noun: str) -> HttpResponse:
    try:
        state = signing.loads(request.POST["sheet"], salt=request.path, max_age=_PREVIEW_LASTS)
    except signing.BadSignature:
        messages.error(request, "The preview is too old, so nothing was imported. Choose the file again.")
        return redirect(request.path)
    plan = _plan(request, noun, state)
    if plan.digest != request.POST.get("shown") or not plan.apply():
        return _preview(request, plan, state, stale=True)
    route, advice = _AFTERWARDS[noun]
    messages.success(request, f"Imported {plan.summary}. {advice or ' '.join(plan.notes)}")
    return redirect(route)


def _plan(request: SignedInRequest, noun: str, state: dict[str, Any]) -> Plan:
    sheet = Sheet([Row(**row) for row in state["rows"]], state["notes"])
    return Plan(KINDS[noun], sheet, request, invite=state["invite"])


def _preview(request: SignedInRequest, plan: Plan, state: dict[str, Any], *, stale: bool = False) -> HttpResponse:
    sheet = signing.dumps(state, salt=request.path, compress=True)
    order = list(Outcome)
    good = [step for step in plan.steps if step.outcome != Outcome.BAD]
    context = {
        "plan": plan,
        "name": state["name"],
        "stale": stale,
        "steps": sorted(good, key=lambda step: (not step.warnings, order.index(step.outcome))),
        "sheet": sheet,
        "too_large": len(sheet) > settings.DATA_UPLOAD_MAX_MEMORY_SIZE - 1000,
    }
    return render(request, "lists/preview.html", context)
