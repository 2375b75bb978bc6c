"""Puts messages in the outbox. Call it inside the transaction that makes them true."""

import json
from collections.abc import Mapping
from typing import Any

from django.conf import settings
from django.dispatch import Signal
from django.utils import timezone

from accounts.models import User
from monitoring.outbox.models import Channel, Message, MessageQuerySet, Transport, destination_of, without_secrets

# Sent with `message` before each try. Whoever posted it may reword it, or cancel its topic.
about_to_send = Signal()


def post(
    url: str, body: str, headers: Mapping[str, str], *, label: str, transport: str = Transport.HTTP, **fields: Any
) -> Message:
    """A message in no hurry, by default an HTTP POST. Its body and headers are never shown, and are wiped once sent.

    `fields` may give the message's `ward`, `patient`, `topic` and `about`.
    """
    recipient = without_secrets(transport, url)
    return Message.objects.create(
        transport=transport,
        address=url,
        body=body,
        headers=dict(headers),  # type: ignore[misc]
        label=label,
        recipient=recipient,
        urgent=False,
        **fields,
    )


def notify(channel: Channel, subject: str, text: str, facts: Mapping[str, Any], **fields: Any) -> Message:
    """People get the subject and text, and a webhook gets the facts as JSON."""
    return Message.objects.create(
        channel=channel if channel.pk else None,
        transport=channel.transport,
        address=channel.address,
        recipient=f"{channel.user or channel.ward}, {channel}",
        **_content(channel.transport, subject, text, facts),
        **fields,
    )


def reword(message: Message, subject: str, text: str, facts: Mapping[str, Any]) -> None:
    """A webhook keeps those of its facts that are not given."""
    earlier = json.loads(message.body) if message.transport == Transport.WEBHOOK else {}
    Message.objects.filter(pk=message.pk).update(**_content(message.transport, subject, text, {**earlier, **facts}))


def cancel(topic: str, why: str, **only: Any) -> None:
    """Those that were given up are cancelled too, so that nobody can try them again."""
    Message.objects.unsent().filter(topic=topic, **only).update(status=Message.Status.CANCELLED, error=why)


def redirect(messages: MessageQuerySet, address: str, **fields: Any) -> None:
    """A mended address also mends what it held up: the unsent ones among these go there at once."""
    fields |= {"address": address, "destination": destination_of(address)}
    messages.unsent().update(status=Message.Status.WAITING, due=timezone.now(), **fields)


def _content(transport: str, subject: str, text: str, facts: Mapping[str, Any]) -> dict[str, str]:
    return {"subject": " ".join(subject.split()), "body": json.dumps(facts) if transport == Transport.WEBHOOK else text}


def email_is_on() -> bool:
    return "dummy" not in settings.EMAIL_BACKEND


def usable(channels: list[Channel]) -> list[Channel]:
    return [channel for channel in channels if channel.transport != Transport.EMAIL or email_is_on()]


def channels_of(user: User) -> list[Channel]:
    """Those that an admin has set up for them, or else their account's email address."""
    if not user.is_clinician:
        return []
    own = [Channel(user=user, name="email", transport=Transport.EMAIL, address=user.email)] if user.email else []
    return usable(list(user.channels.all())) or usable(own)
