"""One module per `bedsite` subcommand, each with `add_arguments(parser)` and `run(options)`.

The first line of a module's docstring is its help. Only the module asked for is imported, so a command that needs
neither Django nor SciPy loads neither.
"""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

# -P keeps the working folder off the import path.
BEDSITE = [sys.executable, "-P", "-m", "bedsite"]


class CommandError(Exception):
    """A failure that the user can mend. It is printed without a traceback."""


def choose_settings() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "bedsite.settings")


def start_django(*, check: bool = False) -> None:
    """Call this before importing a model. A lasting process should `check`, so that bad settings fail at the start."""
    import django
    from django.core import exceptions, management

    choose_settings()
    try:
        django.setup()
        if check:
            management.BaseCommand().check()
            _check_database()
    except (exceptions.ImproperlyConfigured, management.CommandError) as error:
        raise CommandError(error) from None
    # Imported objects are never freed, and a full garbage collection over them would stall every bed.
    gc.freeze()
    # With the default threshold, the collector would scan a pass's rows many times while they are in use.
    gc.set_threshold(20_000)


def start_production() -> None:
    start_django(check=True)
    from django.conf import settings

    if settings.EMBEDDED:
        raise CommandError("this needs DATABASE_URL and REDIS_URL. Without them, `bedsite serve` does everything.")


def use_database(*, may_create: bool = False, out: TextIO | None = None) -> None:
    """Name the database in use. Refuse an embedded one that a shell without the site's settings would make."""
    from bedsite import database

    _refuse_stray_database()
    if not (may_create or database.exists()):
        raise CommandError(
            f"there is no database here ({database.name()}). "
            "Set BEDSITE_ENV_FILE, BEDSITE_DATA_DIR or DATABASE_URL as for the server."
        )
    print(f"Database: {database.name()}{'' if database.exists() else ' (new and empty)'}", file=out, flush=True)


def print_contents() -> None:
    from django.db import DatabaseError

    from bedsite import database
    from monitoring.backups import key_problems

    print(f"It holds {database.contents(database.tables())}.")
    # After a migration to an older state, a column may be missing.
    with suppress(DatabaseError):
        for problem in key_problems():
            print(f"Warning: {problem}", file=sys.stderr)


@contextmanager
def failures_as_command_errors() -> Iterator[None]:
    """Report a missing file, a full disk or an unreachable database without a traceback."""
    from django.db import OperationalError

    try:
        yield
    except OSError as error:
        raise CommandError(error) from None
    except OperationalError as error:
        raise CommandError(f"cannot use the database: {error}") from None


def _refuse_stray_database() -> None:
    from django.conf import settings

    from bedsite import database

    if not (settings.EMBEDDED and database.is_production_folder()):
        return
    fault = f"{settings.DATA_DIR} belongs to a site that runs on PostgreSQL, but DATABASE_URL is not set here"
    if not database.exists():
        raise CommandError(
            f"{fault}. Name the site's settings in BEDSITE_ENV_FILE, or choose another BEDSITE_DATA_DIR."
        )
    print(f"Warning: {fault}. If it is embedded again, delete the file `production` there.", file=sys.stderr)


def _check_database() -> None:
    from django.conf import settings
    from django.db import connection
    from django.db.migrations.executor import MigrationExecutor

    from bedsite import database

    _refuse_stray_database()
    with failures_as_command_errors():
        database.refuse_half_restored()
        if settings.EMBEDDED:
            connection.close()
            return
        migrations = MigrationExecutor(connection)
        if migrations.migration_plan(migrations.loader.graph.leaf_nodes()):
            raise CommandError("the database is not up to date: run `bedsite migrate`")
    database.mark_production()
    connection.close()
