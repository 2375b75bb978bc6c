"""Stops everything from leaving the outbox, so that a restored copy does not page real staff."""

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from accounts.models import User
from monitoring.outbox.models import Hold, Message


def hold(reason: str) -> None:
    """The reason is a sentence for admins. Messages are still queued, and wait."""
    Hold.objects.create(reason=reason)


def held() -> Hold | None:
    """The newest hold that is in force."""
    return Hold.objects.filter(released=None).order_by("pk").last()


def ward_warning() -> str:
    """For everybody who relies on escalation. Empty unless messages are held."""
    if not held():
        return ""
    return "No alert reaches a phone, pager or inbox: messages are held. Watch the screens, and tell an admin now."


def from_before(found: Hold) -> QuerySet[Message]:
    """The unsent messages that are older than the hold. The server that was copied may have sent them since."""
    return Message.objects.unsent().filter(created__lte=found.since)


@transaction.atomic
def release(user: User, *, discard_old: bool = False) -> int:
    """Returns how many messages were discarded."""
    discarded = 0
    if discard_old and (found := held()):
        why = "It was held, and an admin discarded it."
        discarded = from_before(found).update(status=Message.Status.CANCELLED, error=why)
    Hold.objects.filter(released=None).update(released=timezone.now(), released_by=user)
    return discarded
