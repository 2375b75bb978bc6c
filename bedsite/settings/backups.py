"""Scheduled backups are on once BEDSITE_BACKUP_DIR names a folder. docs/backups.md describes them."""

from pathlib import Path

from django.core.exceptions import ImproperlyConfigured

from bedsite.settings.environment import env

_folder = env.str("BEDSITE_BACKUP_DIR", "")
BACKUP_DIR = Path(_folder).expanduser().resolve() if _folder else None
try:
    # 0 says that the site makes its backups in some other way.
    BACKUP_HOURS = int(env.str("BEDSITE_BACKUP_HOURS", "") or 24)
    BACKUP_KEEP = int(env.str("BEDSITE_BACKUP_KEEP", "") or 14)
    if not (0 <= BACKUP_HOURS <= 8760 and BACKUP_KEEP >= 1):
        raise ValueError
except ValueError:
    raise ImproperlyConfigured(
        "BEDSITE_BACKUP_HOURS must be a whole number from 0 to 8760, and BEDSITE_BACKUP_KEEP at least 1"
    ) from None
