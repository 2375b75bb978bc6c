from typing import Any

from django import forms

from analytics.readers import limits
from devices.models.device import SENSOR_CHOICES
from monitoring.uploads.models import MAX_BYTES, Upload, validate_file

_FOR_MATS = ("grid", "head", "mirrored")


class FileForm(forms.Form):
    file = forms.FileField(
        label="Recording",
        help_text="CSV or other text, Excel, EDF, WFDB (as a zip), WAV, MATLAB, HDF5 and other lab formats, "
        f"up to {MAX_BYTES >> 30} GB.",
        validators=[validate_file],
        widget=forms.FileInput(attrs={"data-max-bytes": MAX_BYTES}),
    )
    sensor = forms.ChoiceField(label="Sensor that made it", choices=[("", "Choose…"), *SENSOR_CHOICES])


class _TypedChannels(forms.CharField):
    """For a file with too many signals to list."""

    def prepare_value(self, value: Any) -> Any:
        return ", ".join(value) if isinstance(value, list) else value

    def clean(self, value: Any) -> list[str]:
        names = [name.strip()[:100] for name in super().clean(value).split(",") if name.strip()]
        if len(names) > limits.CHANNELS:
            raise forms.ValidationError(f"Give at most {limits.CHANNELS} signals.")
        return names


class CheckForm(forms.ModelForm):
    """Corrections to how a file is read. The field that an open question names comes first, with its choices."""

    channels = forms.MultipleChoiceField(label="Signals to read", required=False, widget=forms.CheckboxSelectMultiple)
    repeat = forms.BooleanField(label="Analyse it although it was uploaded before", required=False)

    class Meta:
        model = Upload
        fields = ["stated_start", *Upload.READ_WITH]
        help_texts = {
            "stated_start": "On the ward's clock. It replaces any start that the file gives.",
            "time_column": "Its name or number. Type none to ignore the file's times, and give the samples a second.",
            "zone": "Of times that name none, such as Europe/London.",
            "encoding": "Such as cp1250, if names look wrong.",
            "grid": "Rows and columns, such as 64x32.",
        }

    def __init__(self, data: Any, upload: Upload) -> None:
        # Validation writes to the form's instance, which would hide the changes from `Upload.correct`.
        super().__init__(data, instance=Upload.objects.get(pk=upload.pk))
        question = upload.question or {"field": "", "choices": []}
        self.asked = question["field"]
        names = question["choices"] if self.asked == "channels" else (upload.preview or {}).get("available", [])
        # Signals that share a name are told apart by number.
        choices = {name if names.count(name) == 1 else str(place): name for place, name in enumerate(names, 1)}
        if self.asked != "channels":
            choices |= {name: name for name in upload.channels if name not in choices}
        self.fields["channels"].choices = list(choices.items())  # type: ignore[attr-defined]
        if self.asked == "channels" and not choices:
            self.fields["channels"] = _TypedChannels(label="Signals to read", required=False)
            self.fields["channels"].help_text = "Their names or numbers, with commas between them."
        elif len(choices) < 2 and not upload.channels and self.asked != "channels":
            del self.fields["channels"]
        if self.asked in {"part", "grid"} and question["choices"]:
            self.fields[self.asked].widget = forms.Select(
                choices=[("", "Choose…"), *((c, c) for c in question["choices"])]
            )
        if self.asked == "time_column" and question["choices"] != ["none"]:
            self.fields["time_column"].help_text = f"One of: {', '.join(question['choices'][: limits.CHANNELS])}."
        for name in () if upload.sensor == "mat" else _FOR_MATS:
            del self.fields[name]
        for name in ("time_unit", "date_order", "decimal"):
            self.fields[name].choices = [("", "As found"), *self.fields[name].choices[1:]]  # type: ignore[attr-defined]
        if upload.preview and not upload.file_start:
            self.fields[
                "stated_start"
            ].help_text = (
                "On the ward's clock. The file gives none, and without it the results stay off the patient's charts."
            )
        if self.asked in self.fields and not self.is_bound:
            # Not to be shown as optional, though another correction may settle the question as well.
            self.fields[self.asked].required = True
        self.prominent = [self.asked, "rate_hz" * (self.asked == "time_column")]
        # Too many signals may be a mat's cells.
        self.prominent += ["sensor"] * (self.asked == "channels" and not choices)
        self.prominent += ["channels"] * bool(upload.warnings and not self.asked)
        self.prominent += ["stated_start"] * bool(upload.preview and (upload.problem or not upload.file_start))

    @property
    def first_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in self.prominent if name in self.fields]

    @property
    def other_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name not in {*self.prominent, "repeat"}]

    @property
    def corrections(self) -> dict[str, Any]:
        return {name: value for name, value in self.cleaned_data.items() if name != "repeat"}


class WithdrawForm(forms.Form):
    reason = forms.CharField(max_length=200, help_text="Such as: wrong patient. Do not name another patient.")
