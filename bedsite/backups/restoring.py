"""A restored copy must never send before it is held, even if the restore is killed half way.

So nothing may be running as it starts, and nothing starts while the database is marked as half restored.
"""

from pathlib import Path

from django.core.management import call_command
from django.db import connection, transaction

from accounts.models import User
from bedsite import database
from bedsite.backups import archive, databases, postgresql, space
from bedsite.commands import CommandError
from monitoring.outbox.holding import hold
from patients.models import Ward


def restore(path: Path) -> None:
    with space.scratch() as scratch:
        _refuse_if_filled()
        _refuse_if_running()
        with archive.opened(path) as backup:
            if backup.made_on == "postgresql":
                if connection.vendor != "postgresql":
                    raise CommandError("a backup of PostgreSQL can only be restored to PostgreSQL: set DATABASE_URL")
                postgresql.require("pg_restore")
            dump = backup.extract_dump(scratch)
        # Both again, because a large backup takes minutes to unpack.
        _refuse_if_filled()
        databases.mark_half_restored()
        _refuse_if_running()
        databases.load(dump, backup.made_on)
        call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
        with transaction.atomic(), connection.cursor() as cursor:
            hold(f"This copy was restored from a backup made on {backup.made:%Y-%m-%d at %H:%M} UTC.")
            cursor.execute(f"DROP TABLE {database.RESTORING}")


def _refuse_if_filled() -> None:
    present = database.tables()
    filled = (table in present and database.count_rows(table) for table in (User._meta.db_table, Ward._meta.db_table))
    if database.RESTORING not in present and any(filled):
        raise CommandError("this installation holds data already: restore into an empty database or data folder")


def _refuse_if_running() -> None:
    """An embedded server is kept out by the lock on its data folder."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute(
                "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() "
                "AND application_name LIKE 'bedsite process %' "
                "AND application_name <> current_setting('application_name')"
            )
            if cursor.fetchone():
                raise CommandError("Bedsite is running on this database: stop all of its processes first")
