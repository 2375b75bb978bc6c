import json
import sqlite3
import tomllib
import zipfile
from collections import Counter
from contextlib import closing, contextmanager
from pathlib import Path

import psycopg
import pytest
from django.apps import apps
from packaging.version import Version

from benchmarks.site.processes import program, site
from tests.installed.releases import ENCRYPTION_KEY
from tests.needs import need

RELEASES = sorted(Path(__file__).with_name("releases").glob("*.zip"), key=lambda path: Version(path.stem))


@contextmanager
def keyed_site(*, embedded):
    """An empty one that has the key to the releases' secrets."""
    need(embedded or (program("postgres") and program("redis-server")), "PostgreSQL's and Redis's server programs")
    with site(embedded=embedded) as installation:
        installation.environment["BEDSITE_OLD_ENCRYPTION_KEYS"] = ENCRYPTION_KEY
        yield installation


def bedsite(installation, *arguments):
    return installation.run("-m", "bedsite", *arguments)


def read(installation):
    found = json.loads(installation.run("-m", "tests.installed.releases.read"))
    assert found.pop("held").startswith("This copy was restored from a backup made on 20")
    return found


def lasting(found):
    """Without the rows that a backup or a restore adds."""
    passing = ("outbox.hold", "monitoring.jobstatus")
    return found | {"rows": [row for row in found["rows"] if json.loads(row)["model"] not in passing]}


def rows_by_table(backup, folder):
    with zipfile.ZipFile(backup) as archive, closing(sqlite3.connect(archive.extract("database", folder))) as database:
        tables = [name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        return {table: database.execute(f"SELECT count(*) FROM {table}").fetchone()[0] for table in tables}


def assert_whole(found, backup, folder):
    assert (found["seconds"], set(found["statuses"])) == (190, {200})
    assert found["beats"] > 100
    assert found["unreadable"] == []
    assert any("their secret" in row for row in found["rows"])
    stored = rows_by_table(backup, folder)
    opened = Counter(apps.get_model(json.loads(row)["model"])._meta.db_table for row in found["rows"])
    tables = {model._meta.db_table for model in apps.get_models()} & stored.keys()
    assert [table for table in tables if opened[table] < stored[table]] == []


def test_this_release_has_its_backup():
    stated = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]["version"]
    assert RELEASES[-1].stem == stated


@pytest.mark.parametrize("embedded", [True, False], ids=["embedded", "postgresql"])
@pytest.mark.parametrize("backup", RELEASES[:-1], ids=lambda path: path.stem)
def test_what_each_earlier_release_stored_opens_whole(backup, embedded, tmp_path):
    with keyed_site(embedded=embedded) as installation:
        bedsite(installation, "restore", backup)
        assert_whole(read(installation), backup, tmp_path)


@pytest.mark.timeout(600)
def test_what_this_release_stored_opens_whole_and_moves_to_postgresql_and_is_backed_up_there(tmp_path):
    with keyed_site(embedded=True) as embedded, keyed_site(embedded=False) as production:
        bedsite(embedded, "restore", RELEASES[-1])
        # This file is encrypted with the embedded site's own key.
        bedsite(embedded, "backup", "--encrypt", tmp_path / "embedded.backup")
        key = Path(embedded.environment["BEDSITE_DATA_DIR"], "secret-key").read_text()
        production.environment["BEDSITE_OLD_ENCRYPTION_KEYS"] += f",{key}"
        assert_whole(found := read(embedded), RELEASES[-1], tmp_path)
        before = lasting(found)
        address = production.environment["DATABASE_URL"]
        with (
            psycopg.connect(address, application_name="bedsite process 1"),
            pytest.raises(RuntimeError, match="stop all"),
        ):
            bedsite(production, "restore", tmp_path / "embedded.backup")
        bedsite(production, "restore", tmp_path / "embedded.backup")
        printed = bedsite(production, "backup", "--encrypt", tmp_path / "postgresql.backup")
        assert "Database: PostgreSQL, postgres on 127.0.0.1" in printed
        assert "Checked: it holds 6 users, 2 wards, 2 beds, 2 patients, 2 devices" in printed
        assert lasting(read(production)) == before

        with psycopg.connect(address, autocommit=True) as connection:
            connection.execute("CREATE DATABASE postgres_again")
        production.environment["DATABASE_URL"] += "_again"
        bedsite(production, "restore", tmp_path / "postgresql.backup")
        assert lasting(read(production)) == before


def test_a_running_server_is_backed_up_but_never_restored_over(tmp_path):
    with keyed_site(embedded=True) as installation:
        (tmp_path / "cut.zip").write_bytes(RELEASES[-1].read_bytes()[:-1000])
        with pytest.raises(RuntimeError, match="is damaged"):
            bedsite(installation, "restore", tmp_path / "cut.zip")
        bedsite(installation, "restore", RELEASES[-1])
        installation.start_parts()
        bedsite(installation, "backup", tmp_path / "new.zip")
        installation.stop("web")
        with pytest.raises(RuntimeError, match="holds data already"):
            bedsite(installation, "restore", RELEASES[-1])
    old, new = (rows_by_table(backup, tmp_path) for backup in (RELEASES[-1], tmp_path / "new.zip"))
    assert new["monitoring_reading"] == old["monitoring_reading"] > 0
