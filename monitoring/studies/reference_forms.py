"""The form that attaches a reference from a file."""

from datetime import datetime, time, timedelta
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils import timezone

from accounts.models import User
from analytics.readers import Options
from analytics.readers.sample_clock import UNIT_SECONDS
from analytics.studies.alignment import SEARCH_SECONDS
from analytics.studies.reference_files import Kind, Read, read_reference
from monitoring.studies.forms import FileForm
from monitoring.studies.models import Reference
from monitoring.studies.sources import Source, StaySource
from monitoring.uploads.read_settings import DATE_ORDERS


class FactorsForm(forms.Form):
    bed_type = forms.CharField(
        label="Bed or mattress type", required=False, max_length=40, help_text="In the same words for each patient."
    )
    weight_kg = forms.FloatField(
        label="Weight in kg", required=False, min_value=0.2, max_value=500, help_text="Unless the bed weighs."
    )


class AttachForm(FileForm, FactorsForm):
    most_megabytes = 200
    rarely_needed = ("signal", "hr", "rr", "rate_hz", "time_column", "time_unit", "date_order", *FileForm.rarely_needed)
    field_order = ["kind", "file", "start"]

    kind = forms.ChoiceField(
        label="What the file holds",
        choices=[choice for choice in Reference.Kind.choices if choice[0] in set(Kind)],
        initial=Kind.RATES,
        widget=forms.RadioSelect,
    )
    start = forms.DateTimeField(required=False, widget=forms.DateTimeInput(attrs={"step": 1}))
    signal = forms.CharField(label="ECG or breathing signal's name", required=False, max_length=100)
    hr = forms.CharField(label="Column of heart rates", required=False, max_length=100)
    rr = forms.CharField(label="Column of breathing rates", required=False, max_length=100)
    rate_hz = forms.FloatField(label="Samples a second", required=False, min_value=0.01, max_value=100_000)
    time_column = forms.CharField(label="Column of times", required=False, max_length=100)
    time_unit = forms.ChoiceField(
        label="Unit of the times", required=False, choices=[("", "As the file shows"), *((u, u) for u in UNIT_SECONDS)]
    )
    date_order = forms.ChoiceField(
        label="Order of dates", required=False, choices=[("", "As the file shows"), *DATE_ORDERS]
    )

    def __init__(self, source: Source, author: User, *args: Any) -> None:
        super().__init__(*args)
        self._source, self._author = source, author
        self.fields["file"].help_text = "CSV, Excel, EDF, or a WFDB record in a zip. Up to 200 MB and 48 hours."
        self.fields["start"].label = "When the reference started"
        self.fields["start"].help_text = (
            "Needed if the file has no dates."
            if isinstance(source, StaySource)
            else "Leave it empty if the file has dates, or started with the recording."
        ) + " Within ten minutes is near enough."
        if latest := Reference.objects.filter(patient=source.patient).values("bed_type", "weight_kg").first():
            self.initial = dict(latest)

    def field_for(self, option: str) -> str:
        if option == "channels":
            return "hr" if self.cleaned_data["kind"] == Kind.RATES else "signal"
        return super().field_for(option)

    def clean(self) -> None:
        if self.errors:
            return
        given, kind = self.cleaned_data, Kind(self.cleaned_data["kind"])
        options = Options(
            channels=(given["hr"], given["rr"]) if kind is Kind.RATES else tuple(filter(None, [given["signal"]])),
            zone=self._source.zone.key,
            **{name: given[name] or None for name in self.rarely_needed[3:]},
        )
        with self.reading() as path:
            read = read_reference(path, kind, options)
        series = read.series.shifted(self._zero(read))
        self._check_overlap(*series.span)
        self.reference = Reference.of(
            self._source,
            series,
            author=self._author,
            kind=kind,
            name=given["file"].name,
            notes=read.notes,
            bed_type=given["bed_type"],
            weight_kg=given["weight_kg"],
        )
        if duplicate := self.reference.duplicate():
            raise ValidationError({"file": f"The same values are already attached here, as {duplicate}."})

    def _zero(self, read: Read) -> float:
        """The Unix time at which the file's seconds are 0."""
        source, stated, first = self._source, self.cleaned_data["start"], read.series.span[0]
        if read.start and source.is_dated and not stated:
            return (read.start if read.start.tzinfo else read.start.replace(tzinfo=source.zone)).timestamp()
        if not stated and isinstance(source, StaySource):
            raise ValidationError({"start": "The file has no dates, so say when it started."})
        start = timezone.localtime(stated or source.start, source.zone)
        if read.from_midnight and source.is_dated:
            # On the day that puts it nearest. Counted on the wall clock, which may change that night.
            midnight = datetime.combine(start.date(), time(), source.zone)
            days = [(midnight + timedelta(days=day, seconds=first)).timestamp() for day in (-1, 0, 1)]
            return min(days, key=lambda day: abs(day - start.timestamp())) - first
        return start.timestamp() - (first if read.from_midnight or (read.start and first < 60) else 0)

    def _check_overlap(self, first: float, last: float) -> None:
        start, end = self._source.start, self._source.end
        if first > end.timestamp() + SEARCH_SECONDS or last < start.timestamp() - SEARCH_SECONDS:
            hours = max(first - end.timestamp(), start.timestamp() - last) / 3600
            side = "after the recording ends" if first > end.timestamp() else "before the recording starts"
            message = f"The reference would lie {hours:,.1f} hours {side}. If its clock was wrong, give its true start."
            raise ValidationError({"start": message})

    def clean_start(self) -> datetime | None:
        if (start := self.cleaned_data["start"]) and not 1970 < start.year < 2200:
            raise ValidationError("Check the year.")
        return start
