"""A backup is a zip file, which may be encrypted as a whole: a manifest, and the database in its own format."""

from bedsite.backups.archive import back_up
from bedsite.backups.checking import check
from bedsite.backups.restoring import restore

__all__ = ["back_up", "check", "restore"]
