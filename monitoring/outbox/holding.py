"""Stops everything from leaving the outbox, so that a restored copy does not page real staff."""

from django.utils import timezone

from accounts.models import User
from monitoring.outbox.models import Hold


def hold(reason: str) -> None:
    """The reason is a sentence for admins. Messages are still queued, and wait."""
    Hold.objects.create(reason=reason)


def held() -> Hold | None:
    """The newest hold that is in force."""
    return Hold.objects.filter(released=None).order_by("pk").last()


def release(user: User) -> None:
    Hold.objects.filter(released=None).update(released=timezone.now(), released_by=user)
