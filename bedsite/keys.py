"""Which key the running site encrypts with. A shell may have been given a newer one."""

from datetime import timedelta

from django.conf import settings
from django.utils import timezone

from accounts.encryption import key_id
from monitoring.models import JobStatus

ANNOUNCE_SECONDS = 30
_ROW = "encryption key "


def current_id() -> str:
    return key_id(settings.ENCRYPTION_KEYS[0])


def announce() -> None:
    JobStatus.expect(_ROW + current_id(), timedelta(seconds=3 * ANNOUNCE_SECONDS))


def running_id() -> str | None:
    """None if no scheduler has run lately."""
    rows = JobStatus.objects.filter(name__startswith=_ROW, deadline__gt=timezone.now())
    return row.name.removeprefix(_ROW) if (row := rows.order_by("deadline").last()) else None
