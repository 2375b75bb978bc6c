"""What may be exported, asked for in the same way by the page and by the API."""

from datetime import datetime, timedelta
from typing import Any

from django import forms
from django.core.exceptions import PermissionDenied, ValidationError
from django.utils import timezone

from accounts import throttling
from accounts.models import User
from devices.models import Device
from devices.placements import placements_of_patient
from devices.times import from_us
from monitoring.exports import record
from monitoring.exports.edf import EdfFile, Signal, signals_of
from monitoring.exports.identity import Identity, Pseudonym
from monitoring.exports.tables import TABLES
from monitoring.web.streaming import Download
from patients.models import Patient

KINDS = {
    "readings": "Readings, one every 3 seconds (CSV)",
    "minutes": "Readings, summarised by the minute (CSV)",
    "events": "Events (CSV)",
    "signal": "Raw signal, with events as annotations (EDF+)",
    "record": "The whole record, whatever its dates (zip)",
}
LONGEST_SIGNAL = timedelta(days=7)


def _validate_year(moment: datetime) -> None:
    if not 1971 <= moment.year <= 2200:
        raise ValidationError("The year must be from 1971 to 2200.")


class ExportForm(forms.Form):
    kind = forms.ChoiceField(label="What to export", choices=KINDS, widget=forms.RadioSelect, initial="readings")
    start = forms.DateTimeField(
        label="From",
        required=False,
        validators=[_validate_year],
        help_text="If empty: from the beginning, or for a raw signal the last 24 hours in bed.",
    )
    end = forms.DateTimeField(label="To", required=False, validators=[_validate_year])
    device = forms.ModelChoiceField(
        Device.objects.none(),
        label="Sensor, for a raw signal",
        required=False,
        to_field_name="uuid",
        empty_label="The bed's primary sensor",
    )
    compact = forms.BooleanField(
        label="Leave the gaps out of a raw signal",
        required=False,
        help_text="The file is smaller (EDF+D), but pyedflib refuses it and MNE gets its times wrong.",
    )
    deidentified = forms.BooleanField(
        label="De-identify it for research",
        required=False,
        help_text="A code replaces the name, record number and date of birth, and all dates are moved.",
    )

    def __init__(self, data: Any, patient: Patient, user: User) -> None:
        super().__init__(data)
        self.patient, self.user = patient, user
        self._placements = placements_of_patient(patient.pk, from_us(0), timezone.now())
        devices = Device.objects.filter(pk__in=[placement.assignment.device_id for placement in self._placements])
        self.fields["device"].queryset = devices.exclude(kind=Device.WEARABLE)  # type: ignore[attr-defined]
        if not user.is_doctor:
            self.fields["kind"].widget.choices = [choice for choice in KINDS.items() if choice[0] != "record"]

    def clean(self) -> None:
        asked = self.cleaned_data
        if asked.get("start") and asked.get("end") and asked["start"] >= asked["end"]:
            self.add_error("end", "This must be after the start.")
        if asked.get("kind") == "record" and asked.get("deidentified"):
            self.add_error("deidentified", "The whole record holds notes, so it cannot be de-identified.")

    def download(self) -> Download:
        """Of a valid form. It may still raise `ValidationError`, as when there is no signal."""
        kind = self.cleaned_data["kind"]
        if kind == "record" and not self.user.is_doctor:
            raise PermissionDenied("Only doctors may export a whole record.")
        throttling.count("exports", str(self.user.uuid))
        identity = (Pseudonym if self.cleaned_data["deidentified"] else Identity)(self.patient)
        # Never the patient's name: file names linger in browsers' histories and in folders.
        name = f"{kind}-{identity.code[:13]}"
        if kind == "record":
            return Download(record.whole_record(identity), f"{name}.zip", "application/zip")
        if kind == "signal":
            file = self._edf(identity)
            return Download(file, f"{name}.edf", "application/octet-stream", file.size)
        start, end = self.cleaned_data["start"] or from_us(0), self.cleaned_data["end"] or timezone.now()
        return Download(TABLES[kind].lines(identity, start, end), f"{name}.csv", "text/csv; charset=utf-8")

    def _edf(self, identity: Identity) -> EdfFile:
        device, now = self.cleaned_data["device"], timezone.now()
        placements = [
            placement
            for placement in self._placements
            if (placement.assignment.device == device if device else placement.assignment.primary)
        ]
        end = self.cleaned_data["end"] or min(now, max((placement.end for placement in placements), default=now))
        start = self.cleaned_data["start"] or end - timedelta(days=1)
        if end - start > LONGEST_SIGNAL:
            raise ValidationError(f"A raw signal may cover at most {LONGEST_SIGNAL.days} days.")
        signals = signals_of(placements, start, end)
        if not signals:
            raise ValidationError("No raw signal is kept for this time.")
        if len(signals) > 1:
            parts = "; ".join(map(self._described, signals[:5]))
            raise ValidationError(f"A file holds one sensor at one rate. Choose the sensor or the time: {parts}.")
        return EdfFile(identity, signals[0], compact=self.cleaned_data["compact"])

    def _described(self, signal: Signal) -> str:
        """With real times which, typed in as they stand, take in nothing of the signal before or after."""
        clock = Identity(self.patient).clock
        # The page takes whole minutes, and only the API takes the seconds that a very short part needs.
        step = 60 if signal.end - signal.start >= timedelta(minutes=2) else 1
        form = "%Y-%m-%d %H:%M" if step == 60 else "%Y-%m-%d %H:%M:%S"
        start, end = clock(signal.start + timedelta(seconds=step, microseconds=-1)), clock(signal.end)
        return f"{signal.device} at {signal.config.rate_hz:g} Hz from {start:{form}} to {end:{form}}"
