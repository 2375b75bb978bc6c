"""Whether the mail server answers. On a quiet day no message is tried, so the outbox cannot tell."""

import logging
from datetime import timedelta

from django.core.mail import get_connection
from django.utils import timezone

from monitoring.models import Heartbeat
from monitoring.outbox.posting import email_is_on

logger = logging.getLogger(__name__)

CHECK_SECONDS = 120
_ANSWERED = "mail server"
_SILENT_AFTER = timedelta(seconds=2.5 * CHECK_SECONDS)
_TIMEOUT_SECONDS = 10


def check() -> None:
    """Connects and signs in, from the process that sends the mail. Nothing is sent."""
    if not email_is_on():
        return
    try:
        with get_connection(timeout=_TIMEOUT_SECONDS):
            pass
    except OSError as error:
        logger.warning("The mail server did not answer: %s", error)
        Heartbeat.objects.filter(name=_ANSWERED).delete()
    else:
        Heartbeat.beat(_ANSWERED, timezone.now())


def answers() -> bool:
    return email_is_on() and Heartbeat.objects.filter(name=_ANSWERED, time__gt=timezone.now() - _SILENT_AFTER).exists()
