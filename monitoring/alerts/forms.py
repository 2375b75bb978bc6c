from datetime import datetime, timedelta
from typing import Any

from django import forms
from django.utils import timezone

from accounts.models import Role, User
from monitoring.alerts.kinds import Priority
from monitoring.alerts.limits import FIELDS, Limits
from monitoring.alerts.models import Care, Policy, SitePolicy
from monitoring.outbox.models import Channel
from patients.models import Stay, Ward


class CareForm(forms.ModelForm):
    class Meta:
        model = Care
        fields = [
            "bed_exit",
            "sitting_up",
            "restless",
            "fall",
            "prone",
            "irregular_pulse",
            "out_of_bed_minutes",
            "turn_hours",
        ]
        help_texts = {
            "fall": "Trained on simulated falls only. The alert for leaving the bed does not depend on it.",
            "prone": "For an infant on a pressure mat. It has not been tried on real infants.",
            "irregular_pulse": "Advises an ECG. A doctor can turn it off, as for a patient whose rhythm is known.",
            "turn_hours": "NICE advises 6 hours for adults at risk, and 4 for those at high risk and for children.",
        }

    def __init__(self, *args: Any, by: User, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["irregular_pulse"].disabled = not by.is_doctor
        for field in self.fields.values():
            if isinstance(field, forms.ChoiceField):
                field.choices = [("", "Off"), *list(field.widget.choices)[1:]]


class LimitsForm(forms.Form):
    """Changes to `base`, which `changes` holds once the form is valid."""

    def __init__(self, data: Any, base: Limits, current: Limits) -> None:
        super().__init__(data)
        self.base = base
        for name, field in FIELDS.items():
            self.fields[name] = forms.IntegerField(
                label=field.label,
                min_value=field.least,
                max_value=field.most,
                initial=getattr(current, name),
                help_text=f"Usually {getattr(base, name)}",
            )

    @property
    def changes(self) -> dict[str, int]:
        return {name: self.cleaned_data[name] for name in FIELDS if self.cleaned_data[name] != getattr(self.base, name)}

    def groups(self) -> list[list[forms.BoundField]]:
        starts = ("hr", "rr", "spo2", ("pause", "poor"))
        return [[self[name] for name in FIELDS if name.startswith(start)] for start in starts]

    def clean(self) -> dict[str, Any]:
        if FIELDS.keys() <= self.cleaned_data.keys():
            for low, high in self.base.changed(self.changes).contradictions():
                self.add_error(low, f"This must be less than “{FIELDS[high].label}”.")
        return self.cleaned_data


class OverrideForm(LimitsForm):
    reason = forms.CharField(max_length=500)
    hours = forms.TypedChoiceField(
        label="Expires after",
        coerce=int,
        initial=24,
        choices=[*((n, f"{n} hours") for n in (4, 12, 24)), *((24 * n, f"{n} days") for n in (3, 7, 14))],
    )

    @property
    def until(self) -> datetime:
        return timezone.now() + timedelta(hours=self.cleaned_data["hours"])


class ShiftForm(forms.Form):
    nurse = forms.ModelChoiceField(User.objects.none(), empty_label=None, to_field_name="uuid")
    hours = forms.TypedChoiceField(
        label="For the next", coerce=int, initial=13, choices=[(n, f"{n} hours") for n in (2, 4, 8, 13, 16)]
    )
    stays = forms.ModelMultipleChoiceField(
        Stay.objects.none(),
        to_field_name="uuid",
        label="Patients",
        widget=forms.CheckboxSelectMultiple,
        error_messages={"required": "Tick at least one.", "invalid_choice": "One has just moved. Choose again."},
    )

    def __init__(self, data: Any, ward: Ward, user: User) -> None:
        super().__init__(data, initial={"nurse": user.uuid})
        _offer(self["nurse"], ward.members.filter(is_active=True, role=Role.NURSE))
        _offer(self["stays"], Stay.objects.current().filter(bed__ward=ward))

    @property
    def until(self) -> datetime:
        return timezone.now() + timedelta(hours=self.cleaned_data["hours"])


class OnCallForm(forms.Form):
    doctor = forms.ModelChoiceField(
        User.objects.none(), required=False, label="Doctor on call", empty_label="Nobody", to_field_name="uuid"
    )

    def __init__(self, data: Any, policy: Policy) -> None:
        super().__init__(data, initial={"doctor": policy.doctor_on_call and policy.doctor_on_call.uuid})
        _offer(self["doctor"], policy.ward.members.filter(is_active=True, role=Role.DOCTOR))


class PolicyForm(forms.ModelForm):
    class Meta:
        model = Policy
        fields = Policy.FIELDS
        labels = {f"{level}_minutes": f"Minutes at each step, {level} priority" for level in Priority}
        help_texts = dict.fromkeys(["medium_minutes", "low_minutes"], "Leave it empty to keep these on the screens.")


class _ChannelField(forms.ModelChoiceField):
    def label_from_instance(self, obj: Any) -> str:
        return f"{obj.user or obj.ward}, {obj}"


class SitePolicyForm(forms.ModelForm):
    last_resort = _ChannelField(
        Channel.objects.select_related("ward", "user"),
        required=False,
        empty_label="Nobody",
        help_text="Told when a ward has no channel and no nurse on shift, such as the night coordinator's phone.",
    )

    class Meta:
        model = SitePolicy
        fields = [*Policy.FIELDS, "last_resort"]
        labels, help_texts = PolicyForm.Meta.labels, PolicyForm.Meta.help_texts


def _offer(field: forms.BoundField, choices: Any) -> None:
    assert isinstance(field.field, forms.ModelChoiceField)
    field.field.queryset = choices
