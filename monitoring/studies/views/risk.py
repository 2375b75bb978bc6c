"""The cardiac risk table. A score is shown once and stored nowhere, so nothing can act on it."""

from typing import Any
from uuid import UUID

import numpy as np
from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from accounts.permissions import SignedInRequest, for_doctors
from analytics.readers import Options
from analytics.readers.sheet import read_sheet
from analytics.studies.risk.table import MOST_COLUMNS, MOST_ROWS, ClinicalTable, clinical_table
from monitoring.studies import tasks
from monitoring.studies.forms import FileForm
from monitoring.studies.models import RiskTable
from monitoring.studies.views.files import go_to, posted

_COPIES_LISTED = 20


class TableForm(FileForm):
    most_megabytes = 10

    outcome = forms.CharField(
        label="Column of outcomes",
        required=False,
        max_length=100,
        help_text="Unless it is called Target or Outcome. 0 or “no” means no disease.",
    )

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.fields[
            "file"
        ].help_text = (
            f"CSV or Excel, a patient on each row and no names. Up to {MOST_ROWS:,} rows and {MOST_COLUMNS} columns."
        )

    def clean(self) -> None:
        if not self.errors:
            given = self.cleaned_data
            with self.reading() as path:
                answers: dict[str, Any] = {name: given[name] or None for name in self.rarely_needed}
                sheet = read_sheet(path, Options(**answers))
                self.table = clinical_table(sheet, given["outcome"])


class RowForm(forms.Form):
    def __init__(self, table: ClinicalTable, data: Any) -> None:
        super().__init__(data)
        self._ranges = list(zip(np.nanmin(table.values, axis=0), np.nanmax(table.values, axis=0), strict=True))
        for number, (column, (least, most)) in enumerate(zip(table.columns, self._ranges, strict=True)):
            field: forms.Field
            if column.levels:
                choices = [("", "Unknown"), *enumerate(column.levels)]
                field = forms.TypedChoiceField(choices=choices, coerce=float, empty_value=None, required=False)
            else:
                field = forms.FloatField(required=False, min_value=-1e30, max_value=1e30)
                field.help_text = f"{least:g} to {most:g} in the table"
            field.label = column.name
            self.fields[f"value_{number}"] = field

    @property
    def row(self) -> np.ndarray:
        return np.array([self.cleaned_data[name] for name in self.fields], float)

    @property
    def outside(self) -> list[str]:
        """The columns in which the row is unlike any that the classifiers have seen."""
        rows = zip(self.fields.values(), self.row, self._ranges, strict=True)
        return [str(field.label) for field, value, (least, most) in rows if value < least or value > most]

    def clean(self) -> None:
        if not self.errors and np.isnan(self.row).mean() > 0.5:
            raise forms.ValidationError("Give at least half of the values.")


@for_doctors
def tables(request: SignedInRequest) -> HttpResponse:
    form = TableForm(*posted(request))
    if form.is_valid():
        with transaction.atomic():
            name = form.cleaned_data["file"].name
            tasks.start(made := RiskTable.objects.create(owner=request.user, name=name, content=form.table.as_json()))
        return go_to(request, made.get_absolute_url())
    own = RiskTable.objects.filter(owner=request.user).defer("content")
    return render(request, "studies/risk.html", {"form": form, "tables": own})


@for_doctors
def table(request: SignedInRequest, table: UUID) -> HttpResponse:
    risk = get_object_or_404(RiskTable, owner=request.user, uuid=table)
    content, originals = risk.table, risk.table.originals()
    copies = np.flatnonzero(originals != np.arange(len(originals)))
    form = RowForm(content, request.POST if request.method == "POST" else None)
    context = {
        "risk": risk,
        "form": form,
        "figures": sorted(risk.figures.items(), key=lambda item: -item[1]["accuracy"]["mean"]),
        "rows": len(originals),
        "copies": len(copies),
        "copied": [(content.lines[row], content.lines[originals[row]]) for row in copies[:_COPIES_LISTED]],
        "diseased": float(content.diseased[np.unique(originals)].mean()),
        "missing": int(np.isnan(content.values).sum()),
    }
    if risk.status == RiskTable.Status.DONE and form.is_valid():
        # scikit-learn is slow to load, and most processes never need it.
        from analytics.studies.risk.classifiers import score

        context |= {"scores": score(content, form.row), "blank": int(np.isnan(form.row).sum())}
    return render(request, "studies/risk_table.html", context)


@require_POST
@for_doctors
def delete_table(request: SignedInRequest, table: UUID) -> HttpResponse:
    get_object_or_404(RiskTable, owner=request.user, uuid=table).delete()
    messages.success(request, "The table is deleted.")
    return redirect("studies:risk")
