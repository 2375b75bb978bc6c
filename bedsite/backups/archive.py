import json
import tempfile
import zipfile
import zlib
from importlib.metadata import version
from pathlib import Path

from django.conf import settings
from django.core.management import call_command
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone

from accounts.models import User
from bedsite.backups import databases
from bedsite.commands import CommandError
from patients.models import Ward

_FORMAT = 1
_MANIFEST, _DATABASE = "manifest.json", "database"


def back_up(path: Path) -> None:
    if path.exists():
        raise CommandError(f"{path} exists already")
    if not (migrations := sorted(MigrationLoader(connection).applied_migrations)):
        raise CommandError("there is nothing to back up: is BEDSITE_DATA_DIR or DATABASE_URL set as for the server?")
    manifest = {
        "format": _FORMAT,
        "release": version("bedsite"),
        "made": timezone.now().isoformat(),
        "database": connection.vendor,
        "migrations": migrations,
    }
    # Made aside and then moved, so that a file of this name is always a whole backup.
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        draft, dump = Path(scratch, "draft"), Path(scratch, _DATABASE)
        databases.dump(dump)
        draft.touch(mode=0o600)
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr(_MANIFEST, json.dumps(manifest))
            archive.write(dump, _DATABASE)
        draft.replace(path)


def restore(path: Path) -> None:
    if User._meta.db_table in connection.introspection.table_names() and (
        User.objects.exists() or Ward.objects.exists()
    ):
        raise CommandError("this installation holds data already: restore into an empty database or data folder")
    with tempfile.TemporaryDirectory(dir=settings.DATA_DIR) as scratch:
        made_on = _unpack(path, Path(scratch))
        databases.load(Path(scratch, _DATABASE), made_on)
    call_command("migrate", verbosity=0, interactive=False, skip_checks=True)


def _unpack(path: Path, folder: Path) -> str:
    """Returns the kind of database that the backup was made on."""
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = json.loads(archive.read(_MANIFEST))
            known = MigrationLoader(None).disk_migrations
            # Released versions had django-axes.
            applied = [tuple(name) for name in manifest["migrations"] if name[0] != "axes"]
            if manifest["format"] != _FORMAT or any(name not in known for name in applied):
                raise CommandError(f"{path} is from release {manifest['release']}, which is newer: upgrade first")
            archive.extract(_DATABASE, folder)
            return manifest["database"]
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError) as error:
        raise CommandError(f"{path} is damaged, or is not a Bedsite backup ({error})") from None
