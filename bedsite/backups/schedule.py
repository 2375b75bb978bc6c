"""Starts `bedsite backup` when one is due. It is a process of its own, so that it shares no lock with live work."""

import logging
import subprocess
import tempfile
from datetime import UTC, datetime, timedelta

from django.conf import settings
from django.utils import timezone

from accounts.models import User
from bedsite.commands import BEDSITE
from monitoring import backups, claims
from monitoring.models import JobStatus

logger = logging.getLogger(__name__)

# The row of `JobStatus` whose deadline is when the next backup is due.
ROW = "backup schedule"
COMMAND = [*BEDSITE, "backup"]
_CLAIM_LASTS = timedelta(minutes=5)
_RETRY_AFTER = timedelta(hours=1)
_HUNG_AFTER = timedelta(hours=12)


class Schedule:
    def __init__(self) -> None:
        self.process: subprocess.Popen | None = None

    def tick(self) -> None:
        if self.process:
            self._follow(self.process)
        # The backups of an empty site, such as one that awaits its restore, must not push out the good ones.
        elif backups.is_scheduled() and User.objects.exists() and _claim():
            self._began, self._errors = timezone.now(), tempfile.TemporaryFile("w+", errors="replace")  # noqa: SIM115
            quiet = subprocess.DEVNULL
            self.process = subprocess.Popen(COMMAND, stdin=quiet, stdout=quiet, stderr=self._errors)

    def _follow(self, process: subprocess.Popen) -> None:
        now = timezone.now()
        if process.poll() is None:
            if now - self._began > _HUNG_AFTER:
                process.kill()
            _put_off(now + _CLAIM_LASTS)
            return
        if process.returncode:
            self._errors.seek(0)
            logger.error("The backup failed: %s", self._errors.read(2000).strip() or f"status {process.returncode}")
            steps = JobStatus.objects.filter(name__in=[backups.MAKING, backups.CHECKING])
            if not steps.filter(failed__gte=self._began).exists():
                backups.record(backups.MAKING, "it was stopped before it had finished")
        _put_off(now + _RETRY_AFTER if process.returncode else _next_due(now))
        self._errors.close()
        self.process = None


def _next_due(now: datetime) -> datetime:
    """At whole multiples of the interval, so that the hour does not drift: a daily one is at midnight UTC."""
    seconds = settings.BACKUP_HOURS * 3600
    return datetime.fromtimestamp((now.timestamp() // seconds + 1) * seconds, UTC)


def _claim() -> bool:
    now = timezone.now()
    row, _ = JobStatus.objects.get_or_create(name=ROW, defaults={"deadline": now})
    # The interval has been shortened, or the clock has gone back.
    if row.deadline > _next_due(now) + _RETRY_AFTER:
        _put_off(now)
    return bool(claims.take_due(JobStatus.objects.filter(name=ROW), _CLAIM_LASTS, field="deadline"))


def _put_off(until: datetime) -> None:
    JobStatus.objects.filter(name=ROW).update(deadline=until)
