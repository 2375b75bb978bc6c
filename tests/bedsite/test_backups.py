"""The parts of a backup. tests/installed runs the commands."""

import io
import os
import shutil
import sys
from argparse import Namespace
from datetime import timedelta

import pytest
from django.db import connection
from django.utils import timezone
from hypothesis import given
from hypothesis import strategies as st

from accounts import encryption
from accounts.models import Authenticator, User
from bedsite import database, keys
from bedsite.backups import cipher, databases, folder, schedule
from bedsite.commands import CommandError, backup, change_key
from monitoring.backups import backup_status, key_problems
from monitoring.models import JobStatus
from monitoring.outbox.holding import hold

CHUNK = cipher.CHUNK_BYTES


def sealed(data):
    writer = cipher.Writer(out := io.BytesIO())
    writer.write(data)
    writer.finish()
    return out.getvalue()


def opened(data):
    return cipher.Reader(io.BytesIO(data)).read()


@given(st.sampled_from([0, 1, CHUNK - 1, CHUNK, CHUNK + 1, 3 * CHUNK]), st.floats(0, 1, exclude_max=True))
def test_a_file_comes_back_and_any_change_or_cut_is_noticed(size, share):
    whole = sealed(data := os.urandom(size))
    assert opened(whole) == data
    at = int(share * len(whole))
    for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :], whole[: -CHUNK - 16]):
        with pytest.raises((ValueError, CommandError)):
            opened(damaged)


def test_a_file_opens_with_a_former_key_and_names_a_missing_one(settings):
    whole, former = sealed(b"beds"), settings.ENCRYPTION_KEYS[0]
    settings.ENCRYPTION_KEYS = ["new", former]
    assert opened(whole) == b"beds"
    settings.ENCRYPTION_KEYS = ["new"]
    with pytest.raises(CommandError, match=encryption.key_id(former)):
        opened(whole)


@pytest.fixture
def kept(transactional_db, settings, tmp_path, monkeypatch):
    """Two old backups and a stranger, in a folder that keeps two."""
    monkeypatch.setattr(backup, "give_way_to_live_work", lambda: None)
    settings.BACKUP_DIR, settings.BACKUP_KEEP = tmp_path, 2
    User.objects.create(username="findable-name")
    names = ["bedsite-20200101T000000Z.backup", "bedsite-20200102T000000Z.backup", "notes.backup"]
    for name in names:
        (tmp_path / name).touch()
    return names


def back_up():
    backup.run(Namespace(file=None, encrypt=False))


def test_a_scheduled_backup_is_encrypted_checked_and_replaces_the_oldest(kept, tmp_path, capsys):
    back_up()
    newest = folder.backups()[-1]
    assert sorted(os.listdir(tmp_path)) == [kept[1], newest.name, kept[2]]  # noqa: PTH208
    assert newest.read_bytes().startswith(cipher.SIGNATURE)
    assert "Checked: it holds 1 user, 0 wards" in capsys.readouterr().out
    assert backup_status().summary.endswith("ago and checked.")
    assert backup_status().problems == []


def test_a_restored_copy_deletes_no_backup(kept):
    hold("Restored.")
    assert folder.prune(folder.new_path()) == 0
    assert len(folder.backups()) == 2


def test_a_disk_that_fills_leaves_the_old_backups_and_admins_are_told(kept, tmp_path, monkeypatch):
    def usage(path, real=shutil.disk_usage):
        full = path == tmp_path and any(tmp_path.glob("*.part"))
        return real(path)._replace(free=1000) if full else real(path)

    monkeypatch.setattr(shutil, "disk_usage", usage)
    with pytest.raises(CommandError, match="too full"):
        back_up()
    assert sorted(path.name for path in tmp_path.iterdir()) == kept
    assert "failed: the disk is too full" in backup_status().problems[0]


def test_a_backup_that_fails_its_check_replaces_none(kept, monkeypatch):
    monkeypatch.setattr(databases, "dump", lambda out, scratch: out.write(b"not a database" * 100))
    with pytest.raises(CommandError):
        back_up()
    assert [path.name for path in folder.backups()] == kept[:2]
    assert "failed its check" in backup_status().problems[0]


@pytest.mark.parametrize("status", [0, 9])
def test_one_of_two_schedulers_starts_a_backup_and_a_dead_one_is_tried_again(kept, monkeypatch, status):
    monkeypatch.setattr(schedule, "COMMAND", [sys.executable, "-S", "-c", f"raise SystemExit({status})"])
    first, second = schedule.Schedule(), schedule.Schedule()
    first.tick()
    second.tick()
    assert second.process is None
    first.process.wait()
    first.tick()
    first.tick()
    assert first.process is None
    assert bool(backup_status().failure) == bool(status)
    due = JobStatus.objects.get(name=schedule.ROW).deadline
    assert due - timezone.now() < timedelta(hours=1) if status else (due.hour, due.minute) == (0, 0)


def test_nothing_starts_on_a_half_restored_database(db):
    database.refuse_half_restored()
    databases.mark_half_restored()
    with pytest.raises(CommandError, match="has not finished"):
        database.refuse_half_restored()
    with connection.cursor() as cursor:
        cursor.execute(f"DROP TABLE {database.RESTORING}")


def test_the_key_is_changed_only_once_the_site_has_it_and_a_lost_one_is_reported(db, settings):
    Authenticator.objects.create(user=User.objects.create(username="ada"), key="ab" * 20)
    keys.announce()
    former, settings.ENCRYPTION_KEYS = settings.ENCRYPTION_KEYS, ["new"]
    with pytest.raises(CommandError, match="1 stored secret cannot be read"):
        change_key.run(Namespace(check=True))
    settings.ENCRYPTION_KEYS = ["new", *former]
    with pytest.raises(CommandError, match="Restart every process"):
        change_key.run(Namespace(check=False))
    keys.announce()
    change_key.run(Namespace(check=False))
    settings.ENCRYPTION_KEYS = ["new"]
    assert (Authenticator.objects.get().key, key_problems()) == ("ab" * 20, [])
