"""Write all that is stored to one file, while the system runs, and check the file."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bedsite.commands import CommandError, failures_as_command_errors, start_django, use_database
from bedsite.priority import give_way_to_live_work


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        nargs="?",
        metavar="FILE",
        help="a new file, such as monday.zip. Without it, make an encrypted one in BEDSITE_BACKUP_DIR, as scheduled",
    )
    parser.add_argument("--encrypt", action="store_true", help="encrypt FILE with the site's key")


def run(options: Namespace) -> None:
    start_django()
    from django.conf import settings

    from bedsite import keys
    from bedsite.backups import back_up, check, folder
    from monitoring.backups import CHECKING, MAKING

    use_database()
    if not (options.file or settings.BACKUP_DIR):
        raise CommandError("name a file, or set BEDSITE_BACKUP_DIR")
    if options.file and options.file.exists():
        raise CommandError(f"{options.file} exists already")
    give_way_to_live_work()
    encrypt, scheduled = options.encrypt or not options.file, not options.file
    with failures_as_command_errors():
        with _recorded(MAKING, failure_too=scheduled):
            back_up(path := options.file or folder.new_path(), encrypt=encrypt)
        print(f"Wrote {path} ({path.stat().st_size / 1e6:,.1f} MB).", end=" ")
        if encrypt:
            print(f"It opens only with the key whose id is {keys.current_id()}: keep a copy of that key elsewhere.")
        else:
            print("It holds patients' data and is not encrypted. The secrets in it need the site's key.")
        try:
            with _recorded(CHECKING, failure_too=True):
                print(f"Checked: it holds {check(path)}.")
        except Exception:
            if scheduled:
                folder.set_aside(path)
            raise
        if scheduled and (deleted := folder.prune(path)):
            print(f"Deleted {deleted} older than the last {settings.BACKUP_KEEP}.")


@contextmanager
def _recorded(step: str, *, failure_too: bool) -> Iterator[None]:
    """For the admin's first page. Somebody who mistyped a file's name has seen the error, and admins need not."""
    from django.db import DatabaseError

    from monitoring.backups import record

    try:
        yield
    except Exception as error:
        if failure_too:
            with suppress(DatabaseError):
                record(step, _reason(error))
        raise
    with suppress(DatabaseError):
        record(step)


def _reason(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror.lower()}{f' ({error.filename})' if error.filename else ''}"
    return "run `bedsite backup` on the server to see why"
