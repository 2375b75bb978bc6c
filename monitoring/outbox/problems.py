"""What is wrong with the outbox, in words for an admin. Nothing here is clinical."""

from dataclasses import dataclass

from django.template.defaultfilters import pluralize
from django.urls import reverse
from django.utils import timezone

from monitoring.outbox.holding import held
from monitoring.outbox.models import Channel, Message


@dataclass(frozen=True)
class Problem:
    text: str
    url: str
    # Whether alerts may be reaching nobody.
    urgent: bool


def problems() -> list[Problem]:
    found, log = [], reverse("deliveries") + "?status=failing"
    if held():
        text = "All outgoing messages are held: no alert reaches a phone, pager or inbox."
        found.append(Problem(text, reverse("held-messages"), urgent=True))
    if broken := [channel.name for channel in Channel.objects.all() if channel.unreadable]:
        which = f"{len(broken)} channels, such as {broken[0]}" if broken[1:] else f"the channel {broken[0]}"
        text = f"No alert reaches {which}: a secret cannot be decrypted."
        found.append(Problem(text, reverse("alerting"), urgent=True))
    recent = Message.objects.filter(created__gt=timezone.now() - 2 * Message.TRY_FOR)
    failing = recent.failing()
    for urgent, kind in [(True, "alert message"), (False, "message")]:
        if count := failing.filter(urgent=urgent).count():
            found.append(Problem(f"{count} {kind}{pluralize(count)} could not be delivered.", log, urgent))
    return found
