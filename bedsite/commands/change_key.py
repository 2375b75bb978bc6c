"""Encrypt every stored secret with the current key, or check that all of them can be read."""

from argparse import ArgumentParser, Namespace

from bedsite.commands import CommandError, failures_as_command_errors, start_django, use_database


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--check", action="store_true", help="change nothing, and fail if a secret cannot be read")
    parser.epilog = (
        "First put the new key in BEDSITE_ENCRYPTION_KEY and the former one in BEDSITE_OLD_ENCRYPTION_KEYS, "
        "and restart every process."
    )


def run(options: Namespace) -> None:
    start_django()
    from django.db import DatabaseError

    use_database()
    try:
        with failures_as_command_errors():
            if not options.check:
                _change()
            _report()
    except DatabaseError:
        raise CommandError("the database is not up to date: run `bedsite migrate`") from None


def _change() -> None:
    from accounts import encryption
    from accounts.audit.trail import Actor
    from accounts.models import Entry
    from bedsite import keys

    if (running := keys.running_id()) not in (None, keys.current_id()):
        raise CommandError(
            f"the running site uses the key {running}, and might not read what {keys.current_id()} encrypts. "
            "Restart every process with the new settings first."
        )
    changed = sum(map(encryption.encrypt_column, encryption.encrypted_fields()))
    done = f"Encrypted {changed} of the stored secrets anew, with the key {keys.current_id()}"
    Actor(None, Entry.Channel.SYSTEM, "change-key").record(Entry.Action.CHANGED, detail=done)
    print(f"{done}. Keep each former key for as long as a backup that was made with it.")


def _report() -> None:
    from collections import Counter

    from accounts import encryption
    from bedsite import keys
    from monitoring.backups import key_problems

    values = (stored for field in encryption.encrypted_fields() for _, stored in encryption.stored_values(field))
    counts = Counter(map(encryption.key_id_of, values))
    print(f"Stored secrets under the current key, {keys.current_id()}: {counts.pop(keys.current_id(), 0)}")
    for key_id, count in counts.items():
        if key_id:
            print(f"Under the {'former' if encryption.key_with_id(key_id) else 'missing'} key {key_id}: {count}")
        else:
            print(f"Not encrypted: {count}")
    if problems := key_problems(most=None):
        raise CommandError(" ".join(problems))
