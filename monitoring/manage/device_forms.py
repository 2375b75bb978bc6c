from typing import Any

from django import forms

from analytics.engine import methods_for
from analytics.terms import Sensor
from devices.models import Assignment, Device
from monitoring.manage import links
from monitoring.web.forms import time_field
from monitoring.web.names import isolated, method_name
from patients.models import Bed, Ward


class BedField(forms.ModelChoiceField):
    def __init__(self, **kwargs: Any) -> None:
        beds = Bed.objects.select_related("ward").order_by("ward__name", "sort_key")
        super().__init__(beds, to_field_name="uuid", **kwargs)

    def label_from_instance(self, bed: Any) -> str:
        return f"{isolated(bed.ward)}, bed {bed}"


class FilterForm(forms.Form):
    q = forms.CharField(label="Name, ward or bed", required=False, max_length=150, widget=forms.SearchInput)
    ward = forms.ModelChoiceField(Ward.objects.all(), required=False, to_field_name="uuid", empty_label="All")
    kind = forms.ChoiceField(required=False, choices=[("", "All"), *(Device._meta.get_field("kind").choices or [])])
    show = forms.ChoiceField(
        required=False,
        choices=[
            ("", "In service"),
            ("attention", "Needing attention"),
            ("loss", "Losing packets now"),
            ("unseen", "Never seen"),
            ("spare", "On no bed"),
            ("retired", "Retired"),
        ],
    )

    def statuses(self) -> list[links.Status]:
        """A filter that is not valid is left out."""
        self.is_valid()
        chosen, placed = self.cleaned_data, Assignment.objects.current()
        found = Device.objects.filter(retired__isnull=chosen.get("show") != "retired")
        if ward := chosen.get("ward"):
            found = found.filter(pk__in=placed.filter(bed__ward=ward).values("device"))
        if kind := chosen.get("kind"):
            found = found.filter(kind=kind)
        rows = [row for row in links.statuses(found) if _matches(row, chosen.get("q", ""))]
        losses = links.heavy_losses([row.device for row in rows]) if chosen.get("show") == "loss" else {}
        shown = {
            "attention": lambda row: row.needs_attention,
            "loss": lambda row: row.device.pk in losses,
            "unseen": lambda row: not row.contact,
            "spare": lambda row: not row.assignment,
        }
        return sorted(filter(shown.get(chosen.get("show", "")), rows), key=links.by_place)


def _matches(row: links.Status, words: str) -> bool:
    """By name, or by place. In "Birch 1" the number is the bed's, and not any digit of a serial number."""
    name, sought = row.device.name.casefold(), words.casefold().replace(",", " ").split()
    if all(word in name for word in sought):
        return True
    bed = row.assignment and row.assignment.bed
    place = f"{bed.ward} bed {bed}".casefold().split() if bed else []
    return all(any(part == word or (word.isalpha() and part.startswith(word)) for part in place) for word in sought)


class RegisterForm(forms.ModelForm):
    bed = BedField(required=False, empty_label="None yet", help_text="The first sensor on a bed is its primary one.")

    class Meta:
        model = Device
        fields = ["name", "kind"]
        help_texts = {"name": "What is on its label, such as a serial number."}

    def register(self) -> None:
        device = self.save()
        self.token = device.issue_token()
        if bed := self.cleaned_data["bed"]:
            Assignment.begin(device, bed, primary=not bed.assignments.filter(end=None, primary=True).exists())


class SettingsForm(forms.ModelForm):
    class Meta:
        model = Device
        fields = ["name", "method"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.kind == Device.WEARABLE:
            del self.fields["method"]
            return
        self.fields["method"] = forms.ChoiceField(
            label="Analysis method",
            choices=[(name, method_name(name)) for name in methods_for(Sensor(self.instance.kind))],
            help_text="The others are published methods, for comparison. A change restarts the analysis.",
        )


class AssignForm(forms.Form):
    PRIMARY, REPLACE, SECOND = "primary", "replace", "second"

    bed = BedField(empty_label="Choose a bed")
    use = forms.ChoiceField(
        label="Use it as",
        initial=PRIMARY,
        widget=forms.RadioSelect,
        choices=[
            (PRIMARY, "The primary sensor, which the ward sees and alerts follow"),
            (REPLACE, "The primary sensor, taking off the one that is there"),
            (SECOND, "A second sensor, recorded but not shown"),
        ],
    )
    at = time_field("On the bed since")

    def __init__(self, device: Device, *args: Any) -> None:
        super().__init__(*args)
        self.device = device
        if device.kind == Device.WEARABLE:
            del self.fields["use"]

    def assign(self) -> None:
        bed, use, at = self.cleaned_data["bed"], self.cleaned_data.get("use", self.SECOND), self.cleaned_data["at"]
        if use == self.REPLACE:
            for there in bed.assignments.filter(end=None, primary=True).exclude(device=self.device):
                there.finish(at)
        Assignment.begin(self.device, bed, at, primary=use != self.SECOND)
