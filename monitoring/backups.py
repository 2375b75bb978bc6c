"""How the last backup and its check went, and what an admin should know of them. `bedsite.backups` does the work."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice

from django.conf import settings
from django.utils import timezone
from django.utils.timesince import timesince

from accounts import encryption
from monitoring.models import JobStatus

# Rows of `JobStatus`.
MAKING, CHECKING = "backup", "backup check"
# For a site that makes its backups by hand or by cron.
_OLD_WITHOUT_SCHEDULE = timedelta(days=8)


@dataclass(frozen=True)
class BackupStatus:
    scheduled: bool
    # When the last good backup was made, and when one last passed its check.
    made: datetime | None
    checked: datetime | None
    # Why the last attempt failed. Empty if it did not.
    failure: str
    check_failure: str

    @property
    def summary(self) -> str:
        if not self.made:
            return "No backup has been made."
        checked = self.checked and self.checked >= self.made and not self.check_failure
        return f"The last backup was made {timesince(self.made, depth=1)} ago{' and checked' if checked else ''}."

    @property
    def problems(self) -> list[str]:
        found = [f"The last backup failed: {self.failure}."] if self.failure else []
        if self.check_failure:
            found.append(f"The last backup failed its check: {self.check_failure}.")
        old = timedelta(hours=1.5 * settings.BACKUP_HOURS + 1) if self.scheduled else _OLD_WITHOUT_SCHEDULE
        if self.made and timezone.now() - self.made > old:
            found.append(f"The last backup is {timesince(self.made, depth=1)} old.")
        if not (self.made or self.scheduled or settings.BACKUP_HOURS == 0):
            found.append("No backup has been made, and none is scheduled. Set BEDSITE_BACKUP_DIR on the server.")
        return found


def backup_status() -> BackupStatus:
    rows = JobStatus.objects.in_bulk([MAKING, CHECKING])
    making, checking = (rows.get(name) or JobStatus() for name in (MAKING, CHECKING))
    failures = (row.error if row.failing_since else "" for row in (making, checking))
    return BackupStatus(is_scheduled(), making.finished, checking.finished, *failures)


def is_scheduled() -> bool:
    return bool(settings.BACKUP_DIR and settings.BACKUP_HOURS)


def record(step: str, failure: str = "") -> None:
    """`failure` is a short phrase for admins. It must not quote the database."""
    now = timezone.now()
    row = {"failed": now, "failing_since": now, "error": failure[:80]}
    changes = row if failure else {"finished": now, "failing_since": None}
    JobStatus.objects.update_or_create(name=step, defaults=changes, create_defaults={"deadline": now, **changes})


def key_problems(most: int | None = 1000) -> list[str]:
    """A sentence for each kind of stored secret that the server's keys cannot open, among the newest `most` of it."""
    found = []
    for field in encryption.encrypted_fields():
        values = islice(encryption.stored_values(field), most)
        if count := sum(encryption.decrypt(stored) is None for _, stored in values):
            found.append(
                f"{count} stored secret{'s' * (count != 1)} cannot be read ({field.model._meta.verbose_name}: "
                f"{field.verbose_name}). Put the former key in BEDSITE_OLD_ENCRYPTION_KEYS, or set them up again."
            )
    return found
