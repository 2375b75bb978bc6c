"""Fill an empty installation from a backup. An embedded backup can be restored to PostgreSQL."""

from argparse import ArgumentParser, Namespace
from contextlib import nullcontext
from pathlib import Path

from bedsite.commands import failures_as_command_errors, print_contents, start_django, use_database


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")


def run(options: Namespace) -> None:
    start_django()
    from django.conf import settings

    from bedsite.backups import restore
    from bedsite.server import lock_data_dir

    use_database(may_create=True)
    with failures_as_command_errors(), lock_data_dir() if settings.EMBEDDED else nullcontext():
        restore(options.file)
        print(f"Restored {options.file}.")
        print_contents()
    print(
        "Outgoing messages are held: NO ALERT REACHES A PHONE, PAGER OR INBOX until an admin signs in and releases "
        "them, under Held messages."
    )
