"""Puts invitations and password links in the outbox, which keeps them encrypted and wipes them once sent."""

from datetime import timedelta
from typing import Any

from django.db.models import Max
from django.dispatch import receiver
from django.utils import timezone

from accounts.invitations import email_wanted
from accounts.models import User
from monitoring.outbox import posting
from monitoring.outbox.models import Message, Transport

# A mail server that gets hundreds of connections at once refuses them, and then alerts' emails too.
_BULK_SPACING = timedelta(seconds=0.5)


@receiver(email_wanted)
def post_email(user: User, label: str, subject: str, body: str, in_bulk: bool, **_: Any) -> None:
    topic, due = f"password:{user.uuid}", timezone.now()
    posting.cancel(topic, "A newer link was sent.", label=label)
    if in_bulk:
        queued = Message.objects.filter(
            status=Message.Status.WAITING, label=label, tries=0, due__gt=due - _BULK_SPACING
        )
        if last := queued.aggregate(last=Max("due"))["last"]:
            due = last + _BULK_SPACING
    Message.objects.create(
        transport=Transport.EMAIL,
        address=user.email,
        recipient=str(user),
        label=label,
        subject=subject,
        secret_body=body,
        topic=topic,
        urgent=False,
        due=due,
    )
