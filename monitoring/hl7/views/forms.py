"""The admin's forms."""

from typing import Any

from django import forms

from monitoring.hl7.models import Destination, Feed, Place
from monitoring.hl7.results import transport
from monitoring.web.names import isolated
from patients.models import Bed, Ward


class FeedForm(forms.ModelForm):
    class Meta:
        model = Feed
        fields = ["number_type", "authority", "time_zone", "quiet_hours", "in_use"]
        labels = {"in_use": "The feed is in use"}
        help_texts = {
            "number_type": "The fifth component of PID-3.",
            "authority": "The fourth component. Set it if the feed carries several hospitals' numbers.",
            "time_zone": "Of times that name none, such as Europe/London. Empty means MSH-7's, or else the ward's.",
            "in_use": "Any message sets this. Clear it when the feed is given up, so that its silence is no fault.",
        }


class PlaceForm(forms.ModelForm):
    target = forms.ChoiceField(label="In Bedsite this is")
    field_order = ["unit", "room", "bed_code", "facility", "target"]

    class Meta:
        model = Place
        fields = ["unit", "room", "bed_code", "facility", "naming"]
        labels = {"naming": "How a ward's beds are found"}
        help_texts = {"unit": "As in PV1-3: unit^room^bed^facility.", "facility": "Empty means any."}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.targets: dict[str, Ward | Bed] = {}
        choices: list[Any] = [("", "Choose"), ("none", "Not watched by Bedsite")]
        for ward in Ward.objects.prefetch_related("beds"):
            rows = {ward: f"{isolated(ward)}, the whole ward"} | {
                bed: f"{isolated(ward)}, bed {bed}" for bed in ward.beds.all()
            }
            self.targets |= {str(row.uuid): row for row in rows}
            choices.append((ward.name, [(str(row.uuid), label) for row, label in rows.items()]))
        self.fields["target"].choices = choices  # type: ignore[attr-defined]
        if self.instance.pk:
            row = self.instance.bed or self.instance.ward
            self.initial["target"] = str(row.uuid) if row else "none"

    def clean(self) -> None:
        super().clean()
        row, data = self.targets.get(self.cleaned_data.get("target", "")), self.cleaned_data
        self.instance.ward, self.instance.bed = (None, row) if isinstance(row, Bed) else (row, None)
        if isinstance(row, Bed) and not (data.get("room") or data.get("bed_code")):
            self.add_error("target", "Every patient of the unit would get this one bed. Give the room or the bed.")


class DestinationForm(forms.ModelForm):
    class Meta:
        model = Destination
        fields = ["url", "application", "facility", "rates", "minutes", "observations"]
        help_texts = {
            "url": "Such as mllps://engine.example.org:2576. Its host must be in BEDSITE_OUTGOING_HOSTS.",
            "application": "MSH-5.",
            "facility": "MSH-6.",
        }

    def clean_url(self) -> str:
        transport.check(self.cleaned_data["url"])
        return self.cleaned_data["url"]
