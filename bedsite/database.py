"""Which database is in use and what it holds, in words for whoever runs a command."""

from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path

from django.conf import settings
from django.db import connection

from bedsite.commands import CommandError

_COUNTED = {
    "accounts_user": "user",
    "patients_ward": "ward",
    "patients_bed": "bed",
    "patients_patient": "patient",
    "devices_device": "device",
}
# This table exists from before a restore loads its first row until outgoing messages are held.
RESTORING = "bedsite_restoring"


def name() -> str:
    found = connection.settings_dict
    if settings.EMBEDDED:
        return f"SQLite, {found['NAME']}"
    place = ":".join(str(found[key]) for key in ("HOST", "PORT") if found[key])
    return f"PostgreSQL, {found['NAME']} on {place or 'this machine'}"


def exists() -> bool:
    """To connect to SQLite would create its file."""
    return not settings.EMBEDDED or Path(connection.settings_dict["NAME"]).exists()


def tables() -> list[str]:
    return connection.introspection.table_names() if exists() else []


def count_rows(table: str) -> int:
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT count(*) FROM {connection.ops.quote_name(table)}")
        return cursor.fetchone()[0]


def contents(present: Collection[str], count: Callable[[str], int] = count_rows) -> str:
    """By table and not by model, so that it serves an older schema, and a backup."""
    counts = {noun: count(table) if table in present else 0 for table, noun in _COUNTED.items()}
    return ", ".join(f"{number:,} {noun}{'s' * (number != 1)}" for noun, number in counts.items())


def refuse_half_restored() -> None:
    if RESTORING in tables():
        raise CommandError("a restore into this database has not finished. Wait for it, or run `bedsite restore` again")


def mark_production() -> None:
    with suppress(OSError):
        _production_mark().touch()


def is_production_folder() -> bool:
    return _production_mark().exists()


def _production_mark() -> Path:
    return settings.DATA_DIR / "production"
