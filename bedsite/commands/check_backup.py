"""Read a backup to its last row, and say what it holds. Nothing is changed, and no database is needed."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from bedsite.commands import CommandError, failures_as_command_errors, start_django


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, nargs="?", metavar="FILE", help="default: the newest in BEDSITE_BACKUP_DIR")


def run(options: Namespace) -> None:
    start_django()
    from bedsite.backups import check, folder

    with failures_as_command_errors():
        if not (found := [options.file] if options.file else folder.backups()):
            raise CommandError("there is no backup in BEDSITE_BACKUP_DIR")
        print(f"{found[-1]} is whole. It holds {check(found[-1])}.")
