"""The folder of scheduled backups."""

import re
from pathlib import Path

from django.conf import settings
from django.utils import timezone

from bedsite.backups.archive import DRAFT_SUFFIX
from bedsite.commands import CommandError
from monitoring.outbox.holding import held

_NAME = re.compile(r"bedsite-\d{8}T\d{6}Z\.backup")


def new_path() -> Path:
    # Not its parents: if a mount is missing, that must show.
    _folder().mkdir(mode=0o700, exist_ok=True)
    for draft in _folder().glob(f"bedsite-*.backup{DRAFT_SUFFIX}"):
        # A backup that was killed leaves one. One that is being written has changed lately.
        if timezone.now().timestamp() - draft.stat().st_mtime > 3600:
            draft.unlink()
    return _folder() / f"bedsite-{timezone.now():%Y%m%dT%H%M%SZ}.backup"


def backups() -> list[Path]:
    """Oldest first. Files of any other name are never touched."""
    return sorted(path for path in _folder().iterdir() if _NAME.fullmatch(path.name))


def set_aside(path: Path) -> None:
    """A backup that failed its check must not count among those that are kept. Only the last such is."""
    path.replace(path.with_name("failed-check.backup"))


def prune(newest: Path) -> int:
    """Returns how many it deleted."""
    # A restored copy that has the real site's settings must not delete the real site's backups.
    if held():
        return 0
    # `newest` is spared by name, because the clock may have gone back.
    surplus = [path for path in reversed(backups()) if path != newest][settings.BACKUP_KEEP - 1 :]
    for path in surplus:
        path.unlink()
    return len(surplus)


def _folder() -> Path:
    if not settings.BACKUP_DIR:
        raise CommandError("name a file, or set BEDSITE_BACKUP_DIR")
    return settings.BACKUP_DIR
