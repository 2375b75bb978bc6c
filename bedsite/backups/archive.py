"""Writes and opens a backup's file."""

import io
import json
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import IO, Any

from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone

from bedsite import database
from bedsite.backups import cipher, databases, space
from bedsite.commands import CommandError

_FORMAT = 1
_MANIFEST, _DATABASE = "manifest.json", "database"
DRAFT_SUFFIX = ".part"


@dataclass(frozen=True)
class Backup:
    made: datetime
    # The kind of database: sqlite or postgresql.
    made_on: str
    migration_count: int
    archive: zipfile.ZipFile

    def open_dump(self) -> IO[bytes]:
        return self.archive.open(_DATABASE)

    def extract_dump(self, folder: Path) -> Path:
        space.require(folder, self.archive.getinfo(_DATABASE).file_size)
        return Path(self.archive.extract(_DATABASE, folder))


def back_up(path: Path, *, encrypt: bool = False) -> None:
    if path.exists():
        raise CommandError(f"{path} exists already")
    if not path.parent.is_dir():
        raise CommandError(f"there is no folder {path.parent}")
    if not (database.exists() and (migrations := sorted(MigrationLoader(connection).applied_migrations))):
        raise CommandError("there is nothing to back up: is BEDSITE_DATA_DIR or DATABASE_URL set as for the server?")
    database.refuse_half_restored()
    manifest = {
        "format": _FORMAT,
        "release": version("bedsite"),
        "made": timezone.now().isoformat(),
        "database": connection.vendor,
        "migrations": migrations,
    }
    with space.scratch() as scratch, _new_file(path) as file:
        out: Any = cipher.Writer(file) if encrypt else file
        with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr(_MANIFEST, json.dumps(manifest))
            with archive.open(_DATABASE, "w", force_zip64=True) as dump:
                databases.dump(dump, scratch)
        if encrypt:
            out.finish()


@contextmanager
def _new_file(path: Path) -> Iterator[space.Sparing]:
    """Made aside and then moved, so that a file of this name is always a whole backup."""
    draft = path.with_name(path.name + DRAFT_SUFFIX)
    draft.unlink(missing_ok=True)
    try:
        with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            yield space.Sparing(file, path.parent)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def opened(path: Path) -> Iterator[Backup]:
    """Damage that is met while it is open is a CommandError too."""
    with path.open("rb") as file:
        encrypted = file.read(len(cipher.SIGNATURE)) == cipher.SIGNATURE
        file.seek(0)
        try:
            with zipfile.ZipFile(io.BufferedReader(cipher.Reader(file)) if encrypted else file) as archive:
                manifest = json.loads(archive.read(_MANIFEST))
                known = MigrationLoader(None).disk_migrations
                # Released versions had django-axes.
                applied = [tuple(name) for name in manifest["migrations"] if name[0] != "axes"]
                if manifest["format"] != _FORMAT or any(name not in known for name in applied):
                    raise CommandError(f"{path} is from release {manifest['release']}, which is newer: upgrade first")
                made = datetime.fromisoformat(manifest["made"])
                yield Backup(made, manifest["database"], len(manifest["migrations"]), archive)
        except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError) as error:
            raise CommandError(f"{path} is damaged, or is not a Bedsite backup ({error})") from None
