"""Import beds, devices or users from a spreadsheet: all of it, or none."""

import os
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from analytics.readers import Options
from bedsite.commands import CommandError, failures_as_command_errors, start_django, use_database
from bedsite.commands._files import read_errors_as_command_errors


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("noun", choices=["beds", "devices", "users"], help="what the file lists; begin with beds")
    add("file", type=Path, metavar="FILE", help="CSV or xlsx, with headings")
    add("--dry-run", action="store_true", help="say what would change, and change nothing")
    add("--no-invitations", action="store_true", help="do not email new staff")
    add("--part", metavar="NAME", help="the sheet of a workbook")
    add("--encoding", help="of a text file, such as cp1250")
    parser.epilog = (
        "Columns of beds: ward, bed, time_zone. Of devices: name, kind, ward, bed, use, protocol, source, rate_hz. "
        "Of users: username, first_name, last_name, email, role, wards, admin."
    )


def run(options: Namespace) -> None:
    start_django()
    from django.core.management import call_command
    from django.db import connection
    from django.db.migrations.executor import MigrationExecutor

    from accounts.audit import changes
    from bedsite import database
    from monitoring.lists.kinds import KINDS
    from monitoring.lists.planning import Outcome, Plan

    kind = KINDS[options.noun]
    with read_errors_as_command_errors(options.file):
        sheet = kind.layout.read(options.file, Options(part=options.part, encoding=options.encoding))
    # A new site may begin with its beds, but only in a folder that was named for it.
    use_database(may_create="BEDSITE_DATA_DIR" in os.environ)
    with failures_as_command_errors():
        database.refuse_half_restored()
        if not database.exists():
            call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
        elif (migrations := MigrationExecutor(connection)).migration_plan(migrations.loader.graph.leaf_nodes()):
            raise CommandError("the database is not up to date: run `bedsite migrate`")
        plan = Plan(kind, sheet, invite=not options.no_invitations)
        if not options.dry_run:
            with changes.by_command("import"):
                plan.apply()
    if plan.bad:
        print(*sheet.notes, *(f"Row {step.row}: {step.text}" for step in plan.bad), sep="\n", file=sys.stderr)
        raise CommandError(f"nothing was imported. {options.file} has {plan.summary}.")
    for step in plan.steps:
        if step.outcome != Outcome.UNCHANGED or step.warnings:
            print(f"Row {step.row}, {step.outcome}:", step.text, *step.warnings)
    done = f"Would import {plan.summary}. Nothing was changed." if options.dry_run else f"Imported {plan.summary}."
    print(*plan.notes, done, sep="\n")
