"""Consistent copies of a database that is in use, and the way from SQLite to PostgreSQL."""

import os
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path
from typing import IO

from django.apps import apps
from django.conf import settings
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import connection, connections, transaction
from django.db.models import Model

from bedsite import database
from bedsite.backups import postgresql, space
from bedsite.commands import BEDSITE, CommandError

_SOURCE = "backup"
_MARK = f"CREATE TABLE IF NOT EXISTS {database.RESTORING} (id integer)"


def dump(out: IO[bytes], scratch: Path) -> None:
    """Neither kind of dump makes a writer wait."""
    if connection.vendor == "postgresql":
        with postgresql.running("pg_dump", "--format=custom", "--compress=0") as tool:
            shutil.copyfileobj(tool.stdout, out)
        return
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT (page_count - freelist_count) * page_size "
            "FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
        )
        space.require(scratch, cursor.fetchone()[0])
        cursor.execute("VACUUM INTO %s", [str(path := scratch / "dump")])
    with path.open("rb") as copy:
        shutil.copyfileobj(copy, out)
    path.unlink()


def mark_half_restored() -> None:
    with connection.cursor() as cursor:
        cursor.execute(_MARK)


def load(path: Path, made_on: str) -> None:
    """Replace all that the database holds, but for its mark."""
    if connection.vendor == "sqlite":
        connection.ensure_connection()
        with closing(sqlite3.connect(path)) as source:
            source.execute(_MARK)
            source.backup(connection.connection)
        connection.close()
        return
    with connection.cursor() as cursor:
        # An older dump knows nothing of newer tables, whose keys would stop it from dropping its own.
        for table in [*connection.introspection.django_table_names(only_existing=True), "django_migrations"]:
            cursor.execute(f"DROP TABLE IF EXISTS {connection.ops.quote_name(table)} CASCADE")
    if made_on == "sqlite":
        _copy_rows(_migrated(path))
    else:
        options = ["--single-transaction", "--clean", "--if-exists", "--no-owner", "--no-acl"]
        with postgresql.running("pg_restore", *options, str(path)):
            pass


def _migrated(sqlite_file: Path) -> Path:
    """As an embedded installation of its own, because a data migration may use only the default database."""
    folder = sqlite_file.parent
    path = sqlite_file.replace(folder / "bedsite.sqlite3")
    embedded = {
        **dict.fromkeys(["DATABASE_URL", "REDIS_URL", "BEDSITE_ENV_FILE"], ""),
        "DJANGO_SETTINGS_MODULE": "bedsite.settings",
        "BEDSITE_DATA_DIR": str(folder),
        "BEDSITE_OLD_ENCRYPTION_KEYS": ",".join(settings.ENCRYPTION_KEYS),
    }
    command = [*BEDSITE, "migrate", "--skip-checks", "--no-input"]
    done = subprocess.run(command, env=os.environ | embedded, capture_output=True, text=True)
    if done.returncode:
        raise CommandError(f"cannot bring the backup up to date: {done.stderr.strip()[-2000:]}")
    return path


def _copy_rows(sqlite_file: Path) -> None:
    source = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": sqlite_file}}
    connections.settings[_SOURCE] = connections.configure_settings(source)["default"]
    call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
    models = [model for model in apps.get_models(include_auto_created=True) if not model._meta.proxy]
    with transaction.atomic(), connection.cursor() as cursor:
        # Migrating made some rows, such as content types, under other ids than the source has for them.
        for model in models:
            if model._base_manager.exists():
                cursor.execute(f"DELETE FROM {connection.ops.quote_name(model._meta.db_table)}")
        for model in models:
            _copy_table(model)
        for statement in connection.ops.sequence_reset_sql(no_style(), models):
            cursor.execute(statement)
    connections[_SOURCE].close()


def _copy_table(model: type[Model]) -> None:
    """Values go straight across, so that no default or signal has a say."""
    fields, quote = model._meta.local_concrete_fields, connection.ops.quote_name
    columns = ", ".join(quote(str(field.column)) for field in fields)
    rows = model._base_manager.using(_SOURCE).order_by().values_list(*(field.attname for field in fields))
    with (
        connection.cursor() as cursor,
        cursor.copy(f"COPY {quote(model._meta.db_table)} ({columns}) FROM STDIN") as copy,
    ):
        for row in rows.iterator(chunk_size=200):
            values = zip(fields, row, strict=True)
            copy.write_row(
                [v if v is None or isinstance(v, bytes) else f.get_db_prep_save(v, connection) for f, v in values]
            )
