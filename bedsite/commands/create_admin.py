"""Create an admin, as a new installation needs, or let one back in."""

import sys
from argparse import ArgumentParser, Namespace
from getpass import getpass

from bedsite.commands import CommandError, print_contents, start_django, use_database


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("username")
    parser.add_argument("--email", default="", help="for password resets")
    parser.add_argument(
        "--recover",
        action="store_true",
        help="for an existing user: set the password, unlock, remove the authenticator app, and make them an admin",
    )
    parser.epilog = "The password is asked for, or read from standard input when that is not a terminal."


def run(options: Namespace) -> None:
    start_django()
    from django.conf import settings
    from django.contrib.auth.password_validation import validate_password
    from django.core.exceptions import ValidationError
    from django.core.management import call_command
    from django.db import DatabaseError

    from accounts import lockout, totp
    from accounts.audit import changes
    from accounts.audit.trail import Actor
    from accounts.models import Entry, User

    use_database(may_create=not options.recover)
    if settings.EMBEDDED:
        call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
    try:
        existing = User.objects.filter(username__iexact=options.username).first()
    except DatabaseError:
        raise CommandError("the database cannot be reached, or needs `bedsite migrate` first") from None
    if bool(existing) != options.recover:
        raise CommandError(
            "this user exists: add --recover to let them back in" if existing else "there is no such user"
        )
    user = existing or User(username=options.username)
    user.email, user.is_admin, user.is_active = options.email or user.email, True, True
    try:
        user.full_clean(exclude=["password"])
        validate_password(password := _password(), user)
    except ValidationError as error:
        raise CommandError(" ".join(error.messages)) from None
    user.set_password(password)
    user.uses_sso = False
    with changes.by_command("create-admin"):
        user.save()
    lockout.unlock(user)
    totp.remove(user)
    Actor(None, Entry.Channel.SYSTEM, "create-admin").record(
        Entry.Action.CHANGED, detail=f"Made {user.username} an admin"
    )
    print(f"{user.username} is an admin, and can sign in at /accounts/login/")
    print_contents()


def _password() -> str:
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    if (password := getpass("Password: ")) != getpass("Password again: "):
        raise CommandError("the two passwords differ")
    return password
