from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db import transaction

from accounts.encryption import is_unreadable
from accounts.models import Role, User
from monitoring.outbox import posting
from monitoring.outbox.models import Channel, Transport, new_secret
from monitoring.outbox.transports import check_address


class ChannelForm(forms.ModelForm):
    user = forms.ModelChoiceField(
        User.objects.filter(is_active=True, role__in=[Role.NURSE, Role.DOCTOR]),
        required=False,
        label="Or a person",
        help_text="A person with no channel is reached at their account's email address.",
    )

    class Meta:
        model = Channel
        fields = ["name", "ward", "user", "transport", "address"]
        labels = {"ward": "Reaches a ward"}
        widgets = {"address": forms.TextInput({"autocomplete": "off"})}
        help_texts = {
            "name": "Such as “Charge nurse's phone”.",
            "address": "An email address, a webhook's URL, or an Apprise URL such as ntfys://host/topic.",
        }

    def clean(self) -> dict[str, Any]:
        super().clean()
        transport, address = self.cleaned_data.get("transport"), self.cleaned_data.get("address")
        if transport == Transport.EMAIL and not posting.email_is_on():
            self.add_error("transport", "No mail server is set. Whoever runs the server can set BEDSITE_EMAIL_URL.")
        elif transport and address:
            try:
                check_address(transport, address)
            except ValidationError as error:
                self.add_error("address", error)
        return self.cleaned_data


class ChannelEditForm(forms.Form):
    """Whom it reaches stays the same, since taking a channel from a ward must warn of who is left without one."""

    name = forms.CharField(max_length=80)
    address = forms.CharField(max_length=1000, widget=forms.TextInput({"autocomplete": "off"}))
    new_secret = forms.BooleanField(
        label="Make a new signing secret",
        required=False,
        help_text="The receiver cannot check any message until you give it the new one.",
    )

    def __init__(self, data: Any, channel: Channel) -> None:
        super().__init__(data, initial={"name": channel.name})
        self.channel = channel
        if channel.transport == Transport.EMAIL:
            self.initial["address"] = channel.address
        else:
            address = self.fields["address"]
            address.label, address.required = "New address", False
            address.help_text = "The stored address may hold a secret, so it is not shown. Leave this empty to keep it."
        if is_unreadable(channel.address):
            self.fields["address"].required = True
            self.fields["address"].help_text = "The stored address cannot be decrypted. Enter it again."
        if is_unreadable(channel.secret):
            self.fields["new_secret"].help_text = "The stored secret cannot be decrypted, so nothing can be signed."
        if channel.transport != Transport.WEBHOOK:
            del self.fields["new_secret"]

    def clean_address(self) -> str:
        if (address := self.cleaned_data["address"]) and "address" in self.changed_data:
            check_address(self.channel.transport, address)
        return address

    @transaction.atomic
    def save(self) -> None:
        channel, changes = self.channel, {name: self.cleaned_data[name] for name in self.changed_data}
        if changes.pop("new_secret", False):
            changes["secret"] = new_secret()
        for name, value in changes.items():
            setattr(channel, name, value)
        channel.save(update_fields=list(changes))
        if changes.keys() - {"name"}:
            posting.redirect(channel.messages.all(), channel.address, headers={})


class ReleaseForm(forms.Form):
    old = forms.ChoiceField(
        label="The messages from before the hold",
        choices=[("discard", "Discard them"), ("send", "Send them")],
        widget=forms.RadioSelect,
        help_text="The original server may have sent them already. If it did not, discarded results never arrive.",
        error_messages={"required": "Choose whether to send or discard the old messages."},
    )
